// Whatever a run does to samples, or leaves out, it says. The account does not contradict itself.
import { SeisEvent, type EventTraceData } from "@seisq/core";
import { decodeSeis, encodeQuakeMl } from "@seisq/formats";
import { corpusPath, noCorpus, noPython, python, seisq } from "@seisq/test-support";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import {
  at,
  DAY,
  filesIn,
  N,
  noise,
  Project,
  quake,
  RATE,
  records,
  sensorEpoch,
  slowNoise,
  threeDays,
  twoEvents,
  Z,
} from "./kit.js";

const LHZ = "XX.ONE..LHZ";
const warningsOf = async (project: Project, ...flags: string[]) => [
  (await project.command("plan", project.file(), ...flags)).warnings,
  (await project.runCommand(...flags)).warnings,
];

describe("a step whose channels match nothing", () => {
  test.each([
    ["LH?", "*.*.*.LH?"],
    ["ONE", "*.ONE"],
    ["XX.ONE.LHZ", "XX.ONE.*.LHZ"],
    ["XX.ONE.00.LHZ", "XX.ONE.*.LHZ"],
  ])("is warned of by plan and run: %s for %s", async (channels, likely) => {
    const project = new Project({ steps: [{ taper: { channels: [Z, channels] } }] }).days(
      noise(LHZ, at(0), 10),
      noise(Z, at(0), 10),
    );
    const warning = [
      expect.stringContaining(
        `"${channels}", which match none of the job's; a pattern is NET.STA.LOC.CHA, so did you mean "${likely}"?`,
      ),
    ];
    expect(await warningsOf(project)).toEqual([warning, warning]);
  });

  test("is warned of in an event job, and not in a run that is narrowed to other channels", async () => {
    const warning = [expect.stringContaining('"*.*.*.BH?"')];
    expect(await warningsOf(twoEvents({ steps: [{ unscale: { channels: "BH?" } }] }))).toEqual([warning, warning]);
    const project = new Project({ steps: [{ taper: { channels: LHZ } }] }).days(
      noise(LHZ, at(0), 10),
      noise(Z, at(0), 10),
    );
    expect(await warningsOf(project, "--channels", Z)).toEqual([[], []]);
  });
});

describe("a rate that resample raises", () => {
  const RESAMPLE = { resample: { rate: 20 } };
  const raised = (...steps) =>
    new Project({ steps: [RESAMPLE, ...steps] }).days(noise(LHZ, at(0), 3000)).metadata(sensorEpoch(LHZ, 1, 1));

  test("is warned of by plan and run, and stays in the account", async () => {
    const project = raised().days(noise(Z, at(0), 100, 40));
    delete project.job.metadata;
    const warning = [expect.stringMatching(/^XX.ONE..LHZ: resample raises the rate from 1 Hz to 20 Hz/)];
    expect(await warningsOf(project)).toEqual([warning, warning]);
    expect((await project.report("--channels", LHZ))[0].reason).toContain("from 1 Hz to 20 Hz");
  });

  test.each([
    { removeResponse: { preFilter: [0.01, 0.02, 8, 9] } },
    { filter: { low: 1, high: 5 } },
    { whiten: { low: 0.1, high: 2 } },
  ])("admits no corner above the real Nyquist frequency: %j", async (step) => {
    expect(await raised(step).runCommand()).toMatchObject({
      status: 1,
      errors: [expect.stringContaining("Nyquist frequency of 0.5 Hz")],
    });
  });

  test("admits one below it, and is remembered by a job that reads the archive", async () => {
    const project = raised({ filter: { low: 0.1, high: 0.4 } });
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 1 });
    const next = new Project({ source: { archive: project.path("out") }, steps: [{ filter: { low: 1, high: 5 } }] });
    expect(await next.runCommand()).toMatchObject({ status: 1, failed: 1 });
  });
});

describe("what a job passes over", () => {
  /** A record whose blockette 1000 says that it holds text. */
  const logRecord = (id: string) => Buffer.from(records(noise(id, at(0), 10))).fill(0, 52, 53);

  test("is named: a few in the summary, and all with --json", async () => {
    const project = threeDays({ channels: "XX" }).write(
      "in/log",
      Buffer.concat([logRecord("XX.ONE..LOG"), logRecord("YY.ONE..LOG")]),
    );
    project.append(project.sds(Z, 0), logRecord("XX.TWO..LOG"));
    const notes = Array.from({ length: 150 }, (_, index) => `in/note-${String(index).padStart(3, "0")}.txt`);
    for (const name of notes) project.write(name, "a note");
    const passedOver = {
      files: notes.map((name) => project.path(name)),
      folders: [],
      channels: ["XX.ONE..LOG", "XX.TWO..LOG"],
    };
    expect(await project.command("plan", project.file())).toMatchObject({ passedOver });
    const { stdout } = await seisq(["run", project.file()]);
    expect(stdout).toMatch(/note-000.txt.*and 145 more[^]*XX.ONE..LOG, XX.TWO..LOG/);
    expect(await project.runCommand()).toMatchObject({ status: 0, passedOver, files: { scanned: 0 } });
  });

  test("is named in a tree with a layout", async () => {
    const log = "in/2021/XX/ONE/LOG.L/XX.ONE..LOG.L.2021.364";
    const project = threeDays({ source: { files: "in", layout: "sds" } }).write(log, logRecord("XX.ONE..LOG"));
    expect((await project.runCommand()).passedOver.files).toEqual([project.path(log)]);
  });

  test("is named when a centre has a log channel", async () => {
    const epochs = [sensorEpoch(Z, 1, RATE), sensorEpoch("XX.ONE..LOG", 1, 0)];
    const centre = await startCentre({ records: [records(slowNoise(Z, 0, 1))], epochs });
    const project = new Project({
      source: { fdsn: centre.url },
      channels: "XX.*.*.*",
      start: "2021-12-30",
      end: "2021-12-31",
    });
    expect((await project.runCommand()).passedOver.channels).toEqual(["XX.ONE..LOG"]);
  });
});

describe.skipIf(noPython())("the timing quality of exported miniSEED, as ObsPy reads it", () => {
  const qualitiesOf = (file: string): Promise<number[]> =>
    python(
      `import os
from obspy.io.mseed.util import get_record_information
records, offset = [], 0
while offset < os.path.getsize(args):
    records.append(get_record_information(args, offset))
    offset += records[-1]["record_length"]
print(json.dumps([int(record["timing_quality"]) for record in records if "timing_quality" in record]))`,
      file,
    );
  const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

  test.skipIf(noCorpus()).each([[[]], [[{ resample: { rate: 20 } }]]])(
    "is that of the source, after the steps %j",
    async (steps) => {
      const source = corpusPath("real/days/CICCA__BHN___2022002.ms");
      const project = new Project({ source: { files: source }, steps, export: { format: "mseed", to: "all.mseed" } });
      await project.runCommand();
      const [before, after] = [await qualitiesOf(source), await qualitiesOf(project.path("all.mseed"))];
      expect(mean(before)).toBeCloseTo(99.8, 1);
      expect(mean(after)).toBeCloseTo(mean(before), 1);
    },
  );

  test("changes where the source's does, and survives convert and miniSEED 3", async () => {
    const project = new Project({ export: { format: "mseed3", to: "all.ms3" } });
    await python(
      `import numpy as np, obspy
for hour, quality in enumerate([100, 35, None]):
    trace = obspy.Trace(np.arange(3600, dtype="int32"), dict(network="XX", station="ONE", channel="LHZ", starttime=obspy.UTCDateTime(2022, 1, 1, 2 * hour)))
    if quality: trace.stats.mseed = {"blkt1001": {"timing_quality": quality}}
    trace.write(f"{args}/{hour}", format="MSEED", reclen=512)`,
      project.path("in"),
    );
    await project.runCommand();
    await project.command("convert", "all.ms3", "--format", "mseed", "--out", "back.mseed");
    expect(await qualitiesOf(project.path("back.mseed"))).toEqual([100, 35]);
  });

  test("is none where it is unknown, and no percentage where blockette 1001 is needed for microseconds", async () => {
    const project = new Project({ export: { format: "mseed", to: "copy" } }).days(
      noise(Z, at(0), 10),
      noise(N, at(0, 0.000_037), 10),
    );
    await project.runCommand();
    const [north, vertical] = filesIn(project.path("copy")).map((name) => project.path("copy", name));
    expect([await qualitiesOf(vertical), await qualitiesOf(north)]).toEqual([[], [255]]);
  });
});

test("events that are exported to one .seis file are SeisEvents, with their phases and paths", async () => {
  const project = twoEvents();
  project.write(
    "quakes.xml",
    encodeQuakeMl([quake("first", at(0.5), [{ id: Z, phase: "P", timeUs: at(0.5, 20) }]), quake("second", at(1.5))]),
  );
  await project.runCommand();
  await project.command("export", "out", "--format", "seis", "--out", "all.seis");
  const events = decodeSeis(readFileSync(project.path("all.seis")), { file: "all.seis" }).objects as SeisEvent[];
  expect(events.map((event) => [event instanceof SeisEvent, event.hdr.id, event.data.n])).toEqual([
    [true, "first", 2],
    [true, "second", 2],
  ]);
  // The station lies one degree due north of the event.
  const { pha, dist, az, baz } = events[0].data.get(0);
  expect([pha.get("P").tt, dist, az % 360, baz]).toEqual([
    20,
    expect.closeTo(1, 1),
    expect.closeTo(0, 3),
    expect.closeTo(180, 3),
  ]);
});

test("convert keeps the phases and paths of events' channels in a .seis file", async () => {
  const project = twoEvents();
  await project.runCommand();
  await project.command("convert", "out/events", "--format", "seis", "--out", "all.seis");
  const [windows] = decodeSeis(readFileSync(project.path("all.seis")), { file: "all.seis" })
    .objects as EventTraceData[];
  expect([windows.get(0).dist, windows.get(0).pha.has("P predicted")]).toEqual([expect.closeTo(1, 1), true]);
});

describe("the account", () => {
  test.each([
    [[[0, 2]], 1],
    [[[10, 2]], 2],
    [
      [
        [0, 2],
        [5, 19],
      ],
      1,
    ],
    [[[0, 24]], 0],
  ])("counts as many gaps as its reason names, for the hours %j", async (pieces, gaps) => {
    const project = new Project().write(
      "in/day",
      records(pieces.map(([from, hours]) => slowNoise(Z, from / 24, hours / 24))),
    );
    await project.runCommand();
    const [row] = await project.report();
    expect([row.gaps, Number(/in (\d+) gap/.exec(row.reason)?.[1] ?? 0)]).toEqual([gaps, gaps]);
  });

  test("counts the same overlaps however the records are grouped in files", async () => {
    const all = records(slowNoise(Z, 0, 1));
    const each = Array.from({ length: all.length / 512 }, (_, index) => all.subarray(512 * index, 512 * (index + 1)));
    const again = [...each.slice(3, 9), ...each.slice(12, 14)];
    const groupings = [
      [[...each, ...again]],
      [...each, ...again].map((record) => [record]),
      [each.flatMap((record) => (again.includes(record) ? [record, record] : [record]))],
      [0, 1].map((parity) => [...each, ...again].filter((_, index) => index % 2 === parity)),
    ];
    for (const files of groupings) {
      const project = new Project();
      files.forEach((some, index) => project.write(`in/${index}`, Buffer.concat(some)));
      await project.runCommand();
      expect((await project.report())[0].overlaps).toBe(2);
    }
  });

  test.each([
    [0.5, "archive"],
    [4, "archive"],
    [0.5, "files"],
  ])("calls a complete day that was resampled to %f Hz complete in a job that reads it as %s", async (rate, kind) => {
    const first = new Project({ steps: [{ resample: { rate } }] }).days(noise(Z, at(0, 0.3), DAY));
    await first.runCommand();
    const second = new Project({ source: { [kind]: first.path("out") } });
    await second.runCommand();
    expect([await first.states(), await second.report()]).toMatchObject([
      ["complete"],
      [{ state: "complete", gaps: 0 }],
    ]);
  });

  test.each(["mseed", "mseed3", "sac", "asdf"])(
    "keeps apart stations whose codes differ in a letter that is not ASCII, also as %s",
    async (format) => {
      const project = new Project({ export: { format, to: "copy" } });
      for (const letter of [0xd6, 0xc4])
        project.write(
          `in/${letter}`,
          Buffer.from(records(noise("XX.KOLN..BHZ", at(0), 10, 1, letter))).fill(letter, 9, 10),
        );
      expect(await project.runCommand()).toMatchObject({ status: 0, done: 2 });
      expect((await project.report()).map(({ id }) => id)).toEqual(["XX.KÄLN..BHZ", "XX.KÖLN..BHZ"]);
      const again = new Project({ source: { files: project.path("copy") } });
      expect(await again.runCommand()).toMatchObject({ status: 0, done: 2 });
    },
  );
});
