// SeisComP XML, Nordic and NDK.
import { readContents, summarizeEvents, summarizePicks } from "@seisq/formats";
import {
  corpusBytes,
  corpusJson,
  NDK,
  noCorpus,
  noPython,
  NORDIC,
  nordicOrigin,
  python,
  SCML_EVENTS,
} from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import { Project } from "./kit.js";

async function read(content: string | Uint8Array) {
  const { format, events, findings } = await readContents(Buffer.from(content), { file: "f" });
  return {
    format: format.name,
    events,
    summaries: summarizeEvents(events),
    picks: summarizePicks(events),
    messages: findings.map(({ message }) => message),
  };
}

test.each([
  ["old", [".ONE..BZ", ".ONE..BN", ".TWO..BZ"]],
  ["new", ["XX.ONE.00.BHZ", "XX.ONE.00.BHN", "XX.TWO..BHZ"]],
])("the %s layout of Nordic gives its picks", async (layout, ids) => {
  const { summaries, picks, events, messages } = await read(NORDIC[layout]);
  expect([messages, picks.map(({ id }) => id)]).toEqual([[], ids]);
  expect(summaries).toMatchObject([
    {
      id: "20191231235955",
      time: "2019-12-31T23:59:55.500000Z",
      lat: -12.25,
      lon: 45.125,
      depthKm: 7.5,
      mag: 2.4,
      magType: "ML",
      errors: [2.5, 1.5, 3.5, 0.25],
    },
  ]);
  expect(picks).toMatchObject([
    {
      phase: "Pg",
      time: "2019-12-31T23:59:58.250000Z",
      polarity: "D",
      quality: "i",
      residual: 0.12,
      mode: "manual",
      weight: 1,
    },
    { phase: "Sg", time: "2020-01-01T00:00:01.500000Z", quality: "e", residual: -0.3, mode: "automatic", weight: 0.5 },
    { phase: "PKiKP", time: "2020-01-01T00:17:10.000000Z", weight: 0 },
  ]);
  expect(events[0].picks.map(({ isUsed }) => isUsed)).toEqual([true, true, false]);
});

describe("Nordic events without a blank line between them", () => {
  const [first, second, third] = [
    nordicOrigin("1200", "ABC", "10.000"),
    nordicOrigin("1201", "ABC", "11.000"),
    nordicOrigin("1500", "DEF", "12.000"),
  ];
  const otherSolution = nordicOrigin("1201", "DEF", "13.000");
  const moreMagnitudes = nordicOrigin("1200", "ABC", undefined, "3.3W");

  test.each([
    ["a compact file", first + second + third, [10, 11, 12]],
    ["one without a last line end", (first + second + third).trimEnd(), [10, 11, 12]],
    ["one that ends in a blank line", `${first}${second}${third}\n`, [10, 11, 12]],
    ["one that begins with a blank line", `\n${first}${second}\n\n`, [10, 11]],
    ["two with a blank line between them", `${first}${second}\n${third}${otherSolution}`, [10, 11, 12, 13]],
    ["one with a title and a total", `# December\n${first}${second}Total: 2\n\n`, [10, 11]],
    ["one with close events of two agencies", first + otherSolution, [10, 13]],
    ["two events at the same time", first + nordicOrigin("1200", "ABC", "14.000"), [10, 14]],
    ["an S-file that has only the origins of two agencies", `${first}${moreMagnitudes}${otherSolution}\n`, [10]],
    ["a whole S-file with two origins of one agency", first + second + NORDIC.old.slice(81), [10]],
    ["S-files whose blank lines are lost", (NORDIC.old + NORDIC.new).replaceAll("\n\n", "\n"), [-12.25, -12.25]],
    ["a compact file before an S-file", third + NORDIC.old, [12, -12.25]],
  ])("%s", async (_, content, latitudes) => {
    expect((await read(content)).summaries.map(({ lat }) => lat)).toEqual(latitudes);
  });

  test("a line without a position adds its magnitudes to the origin before it", async () => {
    expect((await read(`${first}${moreMagnitudes}${second}\n`)).summaries).toMatchObject([
      { lat: 10, mag: 3.3, magType: "MW" },
      { lat: 11, mag: 2.1, magType: "Mc" },
    ]);
  });
});

test("NDK gives the centroid, and the tensor in newton-metres", async () => {
  expect((await read(NDK)).summaries).toMatchObject([
    {
      id: "C202002292359A",
      time: "2020-03-01T00:00:01.500000Z",
      lat: 10.25,
      lon: -60.5,
      depthKm: 25,
      depthFixed: true,
      mag: 6.13,
      momentTensor: { mrr: 2e18, mtt: 0, mpp: -2e18, scalarMoment: 2e18 },
      planes: [
        [0, 45],
        [180, 45],
      ],
      pAxis: [90, 0],
      tAxis: [0, 90],
    },
  ]);
});

test("SeisComP's events gather what they refer to", async () => {
  const { format, summaries, events } = await read(SCML_EVENTS);
  expect([format, summaries]).toMatchObject([
    "scml-events",
    [{ id: "abc2020aaaa", depthKm: 12.5, mag: 3.3, magType: "MLv" }],
  ]);
  expect(events[0].picks).toMatchObject([
    { phase: "P", weight: 0.8, isUsed: true },
    { phase: "S", isUsed: false },
  ]);
});

test.each([
  [NDK.replace(/CENTROID.*\n/, ""), NDK, /line 6: an event has 5 lines/],
  [NDK.replace("02/29", "02/30"), NDK, /line 6: .* are not a date/],
  [NORDIC.old.replace("-12.25", "-92.25"), NORDIC.new, /line 9: the latitude -92.25 is outside/],
])("a damaged event costs only itself (%#)", async (damaged, whole, message) => {
  const { events, messages } = await read(whole + damaged + whole);
  expect([events.length, messages[0]]).toEqual([2, expect.stringMatching(message)]);
});

test.skipIf(noPython())("ObsPy reads the same from the files that these tests make", async () => {
  const project = new Project();
  const files = Object.entries({ ...NORDIC, NDK, SCML_EVENTS });
  const found = await python(
    `
    import obspy
    def summary(event):
        origin = event.preferred_origin()
        return [str(origin.time), origin.latitude, origin.depth / 1000, (event.preferred_magnitude() or event.magnitudes[0]).mag, [str(pick.time) for pick in event.picks]]
    print(json.dumps([summary(obspy.read_events(path)[0]) for path in args]))`,
    files.map(([name, text]) => project.write(name, text).path(name)),
  );
  const own = await Promise.all(files.map(([, text]) => read(text)));
  expect(
    own.map(({ summaries: [{ time, lat, depthKm, mag }], picks }) => [
      time,
      lat,
      depthKm,
      mag,
      picks.map((pick) => pick.time),
    ]),
  ).toEqual(found);
});

describe.skipIf(noCorpus())("the catalogues of the field corpus", () => {
  const entries = corpusJson("field/manifest.json").filter(({ events }) => events);
  /** ObsPy, from which the manifest comes, leaves out this file's second event, because QuakeML has no type "quarry". */
  const SECOND_EVENT = {
    "field/scml-events/usgs_event.sc3ml": [{ time: "2014-11-14T21:07:48.200000Z", mag: 1.6, pickCount: 0 }],
  };

  test.each(entries)("$file reads as its manifest says", async (entry) => {
    const { format, events, summaries, messages } = await read(corpusBytes(entry.file));
    expect([format, messages]).toEqual([entry.format, []]);
    const found = summaries.map((summary, index) => ({ ...summary, pickCount: events[index].picks.length }));
    expect(found).toMatchObject([...entry.events, ...(SECOND_EVENT[entry.file] ?? [])]);
  });
});
