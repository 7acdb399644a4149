// Which pick becomes a label, and which origin an event has.
import { seisqJson } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import {
  after,
  at,
  EPOCHS,
  labelOf,
  noise,
  originXml,
  pickedProject,
  pickedXml,
  quakeMl,
  RATE_HZ,
  rowsOf,
  sensorEpoch,
  sensorProject,
} from "./kit.js";

test.each([
  [
    "one that the origin uses",
    [
      { seconds: 20, mode: "manual" },
      { seconds: 21, mode: "automatic", used: true },
    ],
    21,
  ],
  [
    "not one of weight 0",
    [
      { seconds: 20, used: 0 },
      { seconds: 21, used: 0.5 },
    ],
    21,
  ],
  [
    "a manual one",
    [
      { seconds: 20, id: "XX.ONE..BHZ", mode: "automatic" },
      { seconds: 21, mode: "manual" },
    ],
    21,
  ],
  [
    "one on this sensor",
    [
      { seconds: 20, id: "XX.ONE..HNZ" },
      { seconds: 20.5, id: "XX.ONE.10.BHZ" },
      { seconds: 21, id: "XX.ONE..BHN" },
    ],
    21,
  ],
  ["the earliest", [{ seconds: 21 }, { seconds: 20 }], 20],
  [
    "the analyst's Pg before a stray P",
    [
      { seconds: 20, mode: "automatic" },
      { seconds: 21, phase: "Pg", used: 1 },
    ],
    21,
  ],
  [
    "Pn before Pg, on any sensor",
    [
      { seconds: 20, phase: "Pn", id: "XX.ONE..HNZ" },
      { seconds: 21, phase: "Pg", id: "XX.ONE..BHZ" },
    ],
    20,
  ],
])("the label, and the window's anchor, is %s", async (_, picks, seconds) => {
  const project = pickedProject(picks);
  await project.run();
  expect(rowsOf(project).map((row) => [labelOf(row), row.trace_p_arrival_sample])).toEqual([[seconds, "200"]]);
});

describe("a pick's network", () => {
  test.each(["IR", "NA", ""])("%j stands for that of the one station of its name", async (network) => {
    const project = pickedProject([{ seconds: 21, id: `${network}.ONE..` }]);
    expect((await project.run()).warnings).toEqual([]);
    expect(labelOf(rowsOf(project)[0])).toBe(21);
  });

  test("is not guessed if it is a real one, or if two stations had the name at the time", async () => {
    const picks = [
      { seconds: 21, id: "IR.ONE.." },
      { seconds: 22, id: "GE.ONE.." },
      { seconds: 33, phase: "S", id: "GE.ONE.." },
    ];
    const twin = sensorEpoch("YY.ONE..BHZ", 1);
    const project = pickedProject(picks).metadata(...EPOCHS, twin);
    expect((await project.run()).warnings).toEqual([
      "3 picks matched no station: GE.ONE (2), IR.ONE, which may be XX.ONE or YY.ONE (1)",
    ]);
    expect(rowsOf(project)[0].trace_p_status).toBe("predicted");
    await project.metadata(...EPOCHS, { ...twin, endUs: at(0) }).run();
    expect(labelOf(rowsOf(project)[0])).toBe(21);
  });
});

test("a rejected origin or magnitude gives way, even if it is preferred", async () => {
  const magnitude = (mag: number, more: string) =>
    `<magnitude publicID="smi:local/m${mag}"><mag><value>${mag}</value></mag>${more}</magnitude>`;
  const body = [
    "<preferredOriginID>smi:local/bad</preferredOriginID><preferredMagnitudeID>smi:local/m7</preferredMagnitudeID>",
    originXml("bad", { lat: 47, status: "rejected" }) + originXml("good", { status: "final" }),
    magnitude(7, "<evaluationStatus>rejected</evaluationStatus>") +
      magnitude(6, "<originID>smi:local/bad</originID>") +
      magnitude(8.3, ""),
  ];
  const project = sensorProject({ catalog: "quakes.xml" }).write("quakes.xml", quakeMl({ a: body.join("") }));
  await project.run();
  expect(rowsOf(project)).toMatchObject([{ source_latitude_deg: "45.5", source_magnitude: "8.3" }]);
  // The archive holds the magnitude in single precision.
  await seisqJson(["export", project.path("out"), "--format", "asdf", "--out", project.path("all.h5")]);
  expect((await seisqJson(["inspect", project.path("all.h5")])).events[0].mag).toBe(8.3);
});

test("a retracted event is left out and accounted for, and one that was stored stays until it is pruned", async () => {
  const events = {
    a: originXml("o"),
    b: `<type>not existing</type>${originXml("o")}`,
    c: originXml("o", { status: "rejected" }),
  };
  const project = sensorProject({ catalog: "quakes.xml" }).write("quakes.xml", quakeMl(events));
  expect(await project.run()).toMatchObject({ done: 1, absent: 2, ok: true });
  expect(
    (await project.rows()).filter(({ state }) => state === "absent").map(({ event, reason }) => [event, reason]),
  ).toEqual([
    ["b", "the catalogue marks it as not existing"],
    ["c", "the catalogue has only rejected origins of it"],
  ]);
  expect(await project.write("quakes.xml", quakeMl({ ...events, a: events.b })).run()).toMatchObject({ orphaned: 1 });
  expect(await project.run({ prune: true })).toMatchObject({ removed: 1 });
  expect(rowsOf(project)).toEqual([]);
});

describe("tables of picks", () => {
  const QUAKES = `time,magnitude,event_index,longitude,latitude,depth_km\n${after(0)},999,7,-121.25,45.5,10\n${after(900)},2,8,-121.25,45.5,10\n`;
  const withTable = (table: string) =>
    sensorProject({ catalog: ["quakes.csv", "picks.csv"], picksOnly: true })
      .write("quakes.csv", QUAKES)
      .write("picks.csv", table);

  test("go to the events that they name, and the rest is counted", async () => {
    const rows = [
      [21, "P", 7],
      [35, "S", "7.0"],
      [500, "P", -1],
      [600, "P", 99],
      [50_000, "P", 8],
    ];
    const project = withTable(
      `station_id,phase_time,phase_score,phase_type,event_index\n${rows.map(([seconds, phase, event]) => `XX.ONE..BH,${after(Number(seconds))},0.9,${phase},${event}\n`).join("")}`,
    );
    expect((await project.run()).warnings).toEqual([
      expect.stringContaining("magnitude is 999, which is taken to mean that it is not known"),
      "left out: 1 pick for which the table names no event",
      "left out: 2 picks of events that no catalogue has at that time: 99, 8",
    ]);
    expect(
      rowsOf(project).map((row) => [labelOf(row), labelOf(row, "s"), row.trace_p_status, row.trace_p_weight]),
    ).toEqual([[21, 35, "automatic", "0.9"]]);
  });

  test("that name no events are matched to predicted arrivals, which is said", async () => {
    const rows = [17, 20, 400, 919.5].map((seconds) => `XX.ONE..BHZ,${after(seconds)},P\n`);
    const project = withTable(`id,time,phase\n${rows.join("")}`);
    expect((await project.run()).warnings.at(-1)).toMatch(/matched by time: 2 of 4 picks/);
    expect(rowsOf(project).map((row) => labelOf(row))).toEqual([20, 19.5]);
    await expect(project.run({}, { events: { catalog: "picks.csv", window: { after: 9 } } })).rejects.toThrow(
      /have only picks/,
    );
  });

  test("join their events in a conversion too", async () => {
    const project = withTable(`event_index,station,phase,time\n8,ONE,P,${after(921)}\n`);
    await seisqJson(["convert", project.path("*.csv"), "--format", "quakeml", "--out", project.path("all.xml")]);
    expect(await seisqJson(["inspect", project.path("all.xml")])).toMatchObject({
      eventCount: 2,
      picks: [{ time: after(921) }],
    });
  });

  test("include a dataset's own metadata, without its predictions", async () => {
    const first = pickedProject([{ seconds: 21, phase: "Pg", mode: "manual", used: 0.5 }]);
    await first.run();
    const second = sensorProject({ catalog: first.path("set/metadata.csv") });
    await second.run();
    const cells = ({
      trace_p_phase,
      trace_p_status,
      trace_p_weight,
      trace_s_status,
      trace_start_time,
    }: Record<string, string>) => [trace_p_phase, trace_p_status, trace_p_weight, trace_s_status, trace_start_time];
    expect(rowsOf(second).map(cells)).toEqual([["Pg", "manual", "0.5", "predicted", after(11)]]);
  });
});

test("a reading of an amplitude is no pick", async () => {
  const other = "XX.TWO..BHZ";
  const project = sensorProject({ catalog: "quakes.xml", picksOnly: true })
    .metadata(...EPOCHS, sensorEpoch(other, 1))
    .days(noise(other, at(1), 4000, RATE_HZ));
  await project
    .write("quakes.xml", quakeMl({ a: pickedXml([{ seconds: 21 }, { seconds: 40, phase: "IAML", id: other }]) }))
    .run();
  expect(rowsOf(project).map((row) => row.station_code)).toEqual(["ONE"]);
});
