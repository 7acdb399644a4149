import { expect, test } from "vitest";
import { summarizeEvents } from "../events/summary.js";
import { readContents } from "../read.js";

async function read(text, format?) {
  const found = await readContents(Buffer.from(text), { file: "quakes.csv", format });
  return { ...found, summaries: summarizeEvents(found.events), messages: found.findings.map(({ message }) => message) };
}

const QUAKE = { time: "2021-03-14T22:05:09.250000Z", lat: -34.5, lon: -80.25, depthKm: 1.5, mag: 2.3 };

test.each([
  'time,latitude,longitude,depth,mag,magType,net,id,place,type\n2021-03-14T22:05:09.25Z,-34.5,-80.25,1.5,2.3,md,se,a,"N, SC",earthquake',
  "\ufeffsep=;\r\nMy quakes;;\r\n\r\nDate;Time (UTC);Lat (°N);Long;Depth [km];ML\r\n14.03.2021;22:05:09,25;-34,5;-80,25;1,5;2,3\r\n;;;;;\r\n",
  "Year\tMonth\tDay\tHour\tMin\tSec\tLat\tLon\tDepth (m)\tMagnitude\n2021\t3\t14\t22\t5\t9.25\t34.5 S\t80.25°W\t1,500\t2.3",
  "# Origin Time,LAT,LON,DEP,M\n3/14/2021 10:05:09.25 PM,-34.5,-80.25,1.5,2.3",
  "datetime,lat,lon,depth_km,mag\n15 Mar 2021 07:05:09.25+09:00,−34.5,-80.25,１.５,2.3",
  '"#EventID"|"Time"|"Latitude"|"Longitude"|"Depth/km"|"Magnitude"\n"a"|"2021-03-14T22:05:09.25"|"-34.5"|"-80.25"|"1.5"|"2.3"',
  "timestamp,lat,lng,depth,mag\n1615759509250,-34.5,-80.25,1.5,2.3",
  "yr,mo,dy,hr,mn,sc,lat,lon,dep,mag\n2021,3,14,22,5,9.25,-34.5,-80.25,1.5,2.3",
])("reads %j", async (text) => {
  const { format, summaries, messages } = await read(text);
  expect([format.name, messages]).toEqual(["event-csv", []]);
  expect(summaries).toMatchObject([QUAKE]);
});

test("an event without an id has the same one wherever it stands", async () => {
  const rows = ["2021-03-14 22:05:09,1,2", "2021-03-14 22:05:09,1,3"];
  const ids = async (lines) => (await read(`time,lat,lon\n${lines.join("\n")}`)).summaries.map(({ id }) => id);
  expect(await ids(rows)).toEqual(["20210314T220509.000000Z_1.0000_2.0000", "20210314T220509.000000Z_1.0000_3.0000"]);
  expect(await ids(rows.toReversed())).toEqual((await ids(rows)).toReversed());
});

test("the order of day and month comes from other rows, and is never guessed", async () => {
  const table = "time,lat,lon\n01/02/2021 00:00:01,1,2";
  await expect(read(table)).rejects.toThrow(/line 2: .*day or the month first/);
  expect((await read(`${table}\n13/02/2021 00:00:01,1,2`)).summaries[0].time).toMatch(/^2021-02-01/);
  expect((await read(`${table}\n02/13/2021 00:00:01,1,2`)).summaries[0].time).toMatch(/^2021-01-02/);
});

test.each([
  ["b,2021-01-01 00:00:01,91,2,3,x", /lat is 91, outside/],
  ["b,2021-01-01 00:00:01,,2,3,x", /latitude is missing/],
  ["b,2021-01-01 00:00:01,1 30,2,3,x", /not a decimal number/],
  ["b,2021-01-01 00:00:01,1,2,9000,x", /depth_m/],
  ["b,2021-02-30 00:00:01,1,2,3,x", /not a time/],
  ["b,22:50.2,1,2,3,x", /not a time/],
  ["b,2021-01-01 00:00:01,1,5,2,3,x", /7 fields under 6 titles/],
  ["1.23E+11,2021-01-01 00:00:01,1,2,3,x", /rounded by a spreadsheet/],
])("the row %s is left out, by line and cause", async (row, cause) => {
  const { summaries, messages } = await read(
    `id,time,lat,lon,depth,place\na,2021-01-01 00:00:01,1,2,3,"two\nlines"\n\n${row}`,
  );
  expect(summaries).toHaveLength(1);
  expect(messages).toEqual([expect.stringMatching(/^quakes.csv, line 5: .*left out$/)]);
  expect(messages[0]).toMatch(cause);
});

test("repeated ids, lost seconds and short rows are reported", async () => {
  const { messages } = await read("id,time,lat,lon,mag\na,2021-01-01 10:00,1,2,3\na,2021-01-01 10:00:01,1,2");
  expect(messages.join("\n")).toMatch(/line 2: .*no seconds.*\n.*line 3: .*fewer fields.*\n.*line 3: .*earlier event/);
});

test("a file that is no catalogue says why", async () => {
  await expect(read("time,lat,x\n1,2,3", "csv")).rejects.toThrow(/line 1: no column is titled longitude/);
  await expect(read('time,lat,lon\n"2021,2,3\n', "csv")).rejects.toThrow(/line 2: a quote is never closed/);
  await expect(read("year,month,day,hour,min,sec,lat,lon\n2021,1,1,5,,30,1,2")).rejects.toThrow(/not a time/);
});

test.each([
  ["TYPE,", "ke  ,", "ke"],
  ["", "", ""],
])("the ISC's table gives the first of each event's magnitudes (%j)", async (title, cell, typ) => {
  const { summaries, events, messages } = await read(
    [
      "DATA_TYPE EVENT_CATALOGUE",
      "--EVENT--|--------------------ORIGIN (PRIME HYPOCENTRE)-------------------|------MAGNITUDES-----...",
      `  EVENTID,${title}AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG  `,
      `        1,${cell}ISC      ,2021-03-14,22:05:09.25,-34.5000, -80.2500,  1.5,TRUE  ,IDC      ,mb    , 2.3,ISC      ,MS    , 2.9,`,
      `        2,${cell}ISC      ,2021-03-15,01:00:00.00,  1.0000,   2.0000, 10.0,      ,         ,      ,    `,
      "",
      "STOP",
      "Agencies whose data contributed, with links:",
    ].join("\n"),
  );
  expect(messages).toEqual([]);
  expect(summaries).toMatchObject([
    { ...QUAKE, id: "1", magType: "mb" },
    { id: "2", mag: null },
  ]);
  expect(events[0].hdr).toMatchObject({ typ, mag: { src: "IDC" }, loc: { src: "ISC" } });
});

test("a date is taken as midnight only if the row has no time of day", async () => {
  await expect(read("Date,Time (JST),lat,lon\n2021-03-14,22:05:09,1,2")).rejects.toThrow(
    /line 2: the time of day is under the unknown title "Time \(JST\)"/,
  );
  const { summaries, messages } = await read("Date,lat,lon\n2021-03-14,1,2");
  expect(summaries[0].time).toBe("2021-03-14T00:00:00.000000Z");
  expect(messages).toEqual([expect.stringMatching(/no time of day, so midnight/)]);
});
