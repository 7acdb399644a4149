import { expect, test } from "vitest";
import { summarizeEvents, summarizePicks } from "../events/summary.js";
import { readContents } from "../read.js";

async function read(...lines) {
  const { events, picks, findings } = await readContents(Buffer.from(lines.join("\n")), { file: "t.csv" });
  return {
    events: summarizeEvents(events),
    picks: summarizePicks(events, picks),
    messages: findings.map(({ message }) => message),
  };
}

const TIME = "2021-03-04T12:00:30.250000Z";

test.each([
  ["Lat,NS,Lon,EW", "33.5,S,70.25,W"],
  ["Lat,Lon,N/S,E/W", "33.5,70.25,S,W"],
  ["Lat,Hem,Lon,Hem", "33.5,South,70.25,west"],
  ["Lat (S),Lon (W)", "33.5,70.25"],
  ["Latitude °S,West longitude", "33.5,70.25"],
  ["Lat (N),Lon (E)", "-33.5,-70.25"],
  ["lat_deg,lat_min,lon_deg,lon_min", "-33,30,-70,15"],
  ["Lat,Min,,Lon,Min,", "33,30,S,70,15,W"],
  ["lat,lon,lat", "-33.5,-70.25,-33.5"],
])("the position under %s", async (titles, cells) => {
  expect(await read(`time,${titles}`, `${TIME},${cells}`)).toMatchObject({
    events: [{ lat: -33.5, lon: -70.25 }],
    messages: [],
  });
});

test.each([
  ["Date,Time,UTC Date,UTC Time", "2021-03-03,23:00:30.25,2021-03-04,12:00:30.25"],
  ["time,time_utc", "2021-03-04 06:00:30.25,2021-03-04 12:00:30.25"],
  ["Year,Month,Day,Hour,Min,Sec,UTC", "2021,3,4,6,0,30.25,2021-03-04 12:00:30.25"],
  ["time,timezone", "2021-03-04 17:30:30.25,+05:30"],
  ["time,UTC offset", "2021-03-04 06:00:30.25,-6"],
  ["time,tz", "2021-03-04 04:00:30.25,America/Los_Angeles"],
  ["time,tz", "2021-03-04T12:00:30.25Z,-480"],
  ["Time (UTC+8)", "2021-03-04 20:00:30.25"],
  ["time,msec", "2021-03-04 12:00:30,250"],
  ["yr,mon,day,hr,min,sec,ms", "2021,3,4,12,0,30,250"],
  ["date,time,microsecond", "2021-03-04,12:00:30,250000"],
  ["date,time,sec", "2021-03-04,12:00,30.25"],
  ["date,time,AM/PM", "2021-03-04,12:00:30.25,PM"],
  ["Year,Mo,Da,Ho,Mi,Se", "2021,3,4,12,0,30.25"],
  ["YYYY,MM,DD,HH,MM,SS", "2021,03,04,12,00,30.25"],
  ["Y,M,D,H,M,S", "2021,3,4,12,0,30.25"],
  ["year,doy,hour,minute,second", "2021.0,63.0,12.0,0.0,30.25"],
  ["date,Mo", "2021-03-04 12:00:30.25,1.5e17"],
])("the time under %s", async (titles, cells) => {
  expect(await read(`${titles},lat,lon`, `${cells},1,2`)).toMatchObject({
    events: [{ time: TIME, mag: null }],
    messages: [],
  });
});

test.each([
  ["Mw,sigmaMw,Ms,mb,ML", ",,,4.2,4.1", 4.1, "ML"],
  ["MD,ML,Mw", "3.1,0.0,-.-", 3.1, "MD"],
  ["Ms", "6", 6, "Ms"],
  ["mag,magType,mag,magType", ",,4.2,mb", 4.2, "mb"],
  ["mag1,mag1_type,mag2,mag2_type", ",,4.2,mb", 4.2, "mb"],
  ["Mag (ML)", "4.1", 4.1, "ML"],
  ["mag", "8.300000190734863", 8.3, null],
])("the magnitude under %s", async (titles, cells, mag, magType) => {
  expect((await read(`lat,lon,time,${titles}`, `1,2,${TIME},${cells}`)).events).toMatchObject([
    { time: TIME, mag, magType },
  ]);
});

test.each([
  ["time,lat,Lon (W)", `${TIME},1,-2`, /Lon \(W\) is -2, and its title names a hemisphere too/],
  ["time,lat,lon,NS", `${TIME},1,2,X`, /NS is "X", which names no hemisphere/],
  ["time,lat,lon,lat", `${TIME},1,2,3`, /line 1: several columns are titled "lat"/],
  [
    "Date,Time,UTC Time,lat,lon",
    "2021-03-04,06:00:30,12:00:30,1,2",
    /"Date" and "UTC Time" may be in different time zones/,
  ],
  [
    "Date,Time,Hora UTC,lat,lon",
    "2021-03-04,06:00:30,12:00:30,1,2",
    /"Time" may be local time, since there is also "Hora UTC"/,
  ],
  ["time,zone,lat,lon", "2021-03-04 06:00:30,CST,1,2", /zone is "CST"; write a time zone as/],
  ["time,tz,lat,lon", "2021-10-31 02:30:00,Europe/Zurich,1,2", /tz is "Europe\/Zurich", where the clocks were changed/],
  ["time,frac,lat,lon", "2021-03-04 06:00:30,25,1,2", /frac is 25, which is no fraction of a second/],
  ["time,lat,depth,mag", `${TIME},1,2,3`, /no column is titled longitude/],
  ["Local time,lat,lon", `${TIME},1,2`, /no column is titled time; "Local time" is not understood/],
  ["station,time,probability", `XX.A.,${TIME},0.5`, /no column is titled phase/],
  [
    "event_id,time,lat,lon,station,phase,pick_time",
    `a,${TIME},1,2,A,P,${TIME}\na,${TIME},5,2,B,P,${TIME}`,
    /line 3: "lat" differs/,
  ],
])("the table %s is refused by the column's name", async (titles, cells, message) => {
  await expect(read(titles, cells)).rejects.toThrow(message);
});

test("a depth in an unknown unit is reported", async () => {
  expect((await read("time,lat,lon,Depth (ft)", `${TIME},1,2,3`)).messages).toEqual([
    't.csv, line 1: "Depth (ft)" is not understood, so the events have no depth',
  ]);
});

test.each([
  [
    "PhaseNet",
    "file_name,begin_time,station_id,phase_index,phase_time,phase_score,phase_type",
    `f,2021-03-04T00:00:00,XX.STA..BH,9,${TIME},0.9,P`,
    { id: "XX.STA..BH", weight: 0.9, mode: "automatic" },
  ],
  [
    "GaMMA",
    "id,timestamp,prob,type,event_idx,prob_gamma",
    `XX.STA.,${TIME},0.9,p,3,0.1`,
    { id: "XX.STA..", weight: 0.9, event: "3" },
  ],
  [
    "SeisBench",
    ",index,station,time,start_time,end_time,probability,phase",
    `0,4,XX.STA.00,${TIME},2021-03-04 12:00:29,2021-03-04 12:00:31,0.9,P`,
    { id: "XX.STA.00." },
  ],
  [
    "EQTransformer",
    "network,station,station_lat,p_arrival_time,p_probability,s_arrival_time",
    `NA,STA,46,${TIME},0.9,`,
    { id: "NA.STA.." },
  ],
  ["seisq", "id,time,phase", `XX.STA..BHZ,${TIME},P`, { id: "XX.STA..BHZ" }],
  [
    "an analyst",
    "event_id,net,sta,loc,cha,phase,date,time,weight,onset,polarity,status",
    "e1,XX,STA,0,BHZ,P,2021-03-04,12:00:30.25,0.5,I,-,manual",
    { id: "XX.STA.00.BHZ", event: "e1", weight: 0.5, quality: "i", polarity: "D", mode: "manual" },
  ],
])("the picks of %s", async (_, titles, cells, pick) => {
  expect(await read(titles, cells)).toMatchObject({
    events: [],
    picks: [{ ...pick, phase: "P", time: TIME }],
    messages: [],
  });
});

const ISC_TITLES =
  "EVENTID,TYPE,REPORTER,STA,NET,LAT,LON,ELEV,CHN,DIST,BAZ,ISCPHASE,REPPHASE,DATE,TIME,RES,TDEF,AMPLITUDE,PER,AUTHOR,DATE,TIME,LAT,LON,DEPTH,AUTHOR,TYPE,MAG";

test.each([
  [
    "event_id,origin_time,latitude,longitude,depth,mag,network,station,phase,pick_time",
    (station, phase, clock) => `7,${TIME},1,2,8,4.3,IR,${station},${phase},2021-03-04T${clock}`,
  ],
  [
    "id,origin_time,lat,lon,depth,mag,station,phase,time",
    (station, phase, clock) => `pick${station},${TIME},1,2,8,4.3,IR.${station},${phase},2021-03-04T${clock}`,
  ],
  [
    ISC_TITLES,
    (station, phase, clock) =>
      `7,ke,ZUR,${station},IR,46,8,500,???,0.3,0,,${phase},2021-03-04,${clock},0.1,True,,,ISC,2021-03-04,12:00:30.25,1,2,8,ISC,mb,4.3`,
  ],
])("rows of picks that repeat their origin are one event (%#)", async (titles, row) => {
  expect(await read(titles, row("A", "Pg", "12:00:37.5"), row("B", "Sn", "12:00:49.1"))).toMatchObject({
    events: [{ time: TIME, lat: 1, lon: 2, depthKm: 8, mag: 4.3 }],
    picks: [
      { id: "IR.A..", phase: "Pg", time: "2021-03-04T12:00:37.500000Z" },
      { id: "IR.B..", phase: "Sn", time: "2021-03-04T12:00:49.100000Z" },
    ],
    messages: [],
  });
});
