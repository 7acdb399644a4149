// Waveform files whose headers are a little wrong, or say more than their samples.
import { SeisChannel } from "@seisq/core";
import { encodeMseed, encodeSac, readContents } from "@seisq/formats";
import { readData, readMeta } from "@seisq/seisq";
import * as files from "@seisq/test-support";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import {
  about,
  at,
  cosine,
  filesIn,
  fit,
  peakOf,
  Project,
  removal,
  SAC,
  sacWith,
  saying,
  sensorEpoch,
  Z,
} from "./kit.js";

const { LEGACY_START_US, noPython, python } = files;
const STA = "XX.STA..HHZ";

async function read(content: Uint8Array | string) {
  const { channels, findings } = await readContents(Buffer.from(content), { file: "f" });
  return { channels, messages: findings.map(({ message }) => message) };
}

/** The 32-bit float that lies so many steps from a value. */
const stepped = (value: number, steps: number) =>
  new Float32Array(Int32Array.of(new Int32Array(Float32Array.of(value).buffer)[0] + steps).buffer)[0];

describe("an interval in a 32-bit float", () => {
  test.each([0.1, 1, 20, 25, 40, 62.5, 100, 250])("within two steps of that of %d Hz is that rate", async (rateHz) => {
    for (const steps of [-2, -1, 0, 1, 2]) {
      const interval = stepped(1 / rateHz, steps);
      const bottle = files.bottleFile([1, 2]);
      bottle.writeFloatLE(interval, 16);
      for (const bytes of [sacWith([1, 2], [SAC.delta, "f32", interval]), bottle]) {
        const { channels, messages } = await read(bytes);
        expect([channels[0].fs, messages.some((text) => text.includes("rounding error"))]).toEqual([
          rateHz,
          steps !== 0,
        ]);
      }
    }
  });

  test("further away is kept as it is", async () => {
    const { channels } = await read(sacWith([1, 2], [SAC.delta, "f32", stepped(0.04, 3)]));
    expect(Math.fround(1 / channels[0].fs)).toBe(stepped(0.04, 3));
  });
});

test.each([
  ["a millisecond of 518000", sacWith([1], [SAC.nzmsec, "i32", 518_000])],
  ["a day of 367", sacWith([1], [SAC.nzjday, "i32", 367])],
  ["an hour of 24", sacWith([1], [SAC.nzhour, "i32", 24])],
  ["a minute of -1", sacWith([1], [SAC.nzmin, "i32", -1])],
  ["the year 88 without its century, which was taken as 1988", sacWith([1], [SAC.nzyear, "i32", 88])],
  [
    "the year 20 without its century, which was taken as 2020",
    files.segyFile([{ values: [1], fields: [[156, "i16", 20]] }]),
  ],
  ["a minute of 60", files.passcalFile([1], { fields: [[162, "i16", 60]] })],
])("a header with %s gives a warning", async (text, bytes) => {
  expect((await read(bytes)).messages).toEqual(saying(text));
});

describe("samples that say they are ground motion", () => {
  /** 250 nm/s at 2 Hz, beside metadata for counts. */
  function corrected(job: Record<string, unknown>) {
    const [{ bytes }] = encodeSac(cosine(250));
    Buffer.from(bytes.buffer).writeInt32LE(7, SAC.idep);
    return new Project(job).write("in/a.sac", bytes).metadata(sensorEpoch(Z, 6e8));
  }

  test.each([
    [removal("velocity"), "m/s", 2.5e-7],
    [removal("displacement"), "m", 2.5e-7 / (4 * Math.PI)],
    ["unscale", "nm/s", 250],
  ])("are only converted by %j", async (step, units, amplitude) => {
    const project = corrected({ steps: [step] });
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying("ground motion in nm/s already") });
    const stored = await project.joined();
    expect([stored.units, stored.gain, fit(stored).amplitude]).toEqual([units, 1, about(amplitude)]);
  });

  test("stay so through an archive that is the source of another job", async () => {
    const project = corrected({});
    await project.run();
    project.job = { ...project.job, source: { archive: "out" }, output: "second", steps: [removal("velocity")] };
    await project.run();
    expect(fit(await project.joined()).amplitude).toEqual(about(2.5e-7));
  });

  test("get no gain from readMeta", async () => {
    const project = corrected({});
    const into = await readData(project.path("in/a.sac"));
    await readMeta(project.path("stations.xml"), { into, report: () => {} });
    expect(into.channels).toMatchObject([{ gain: 1, units: "nm/s", loc: { lat: 46.5 } }]);
  });

  test("are counts if the source says so", async () => {
    const project = corrected({ source: { files: "in", options: { counts: true } }, steps: [removal("velocity")] });
    await project.run();
    expect(fit(await project.joined()).amplitude).toEqual(about(250 / 6e8));
  });
});

describe.skipIf(noPython())("the origin, picks and event of a SAC file", () => {
  const FIELDS = [
    [SAC.b, "f32", -10],
    [SAC.o, "f32", -3.5],
    [SAC.a, "f32", 2.25],
    [SAC.t0, "f32", 6.5],
    [SAC.evla, "f32", 35.5],
    [SAC.evlo, "f32", -117.25],
    [SAC.mag, "f32", 4.5],
    [SAC.kevnm, "Ridgecrest      "],
    [SAC.kt0, "S       "],
  ];
  const seconds = LEGACY_START_US / 1e6;
  const EXPECTED = [seconds - 3.5, seconds + 2.25, seconds + 6.5, 35.5, -117.25, 4.5, "Ridgecrest", "S"];
  const projectOf = (job = {}) => new Project(job).write("in/a.sac", sacWith(files.noiseCounts(3000, 1), ...FIELDS));

  /** As ObsPy reads them, with each time in seconds since 1970. */
  const fieldsIn = (folder: string) =>
    python(
      `
      import glob
      from obspy.io.sac import SACTrace
      traces = [SACTrace.read(name) for name in sorted(glob.glob(args + "/*.[sS][aA][cC]"))]
      time = lambda t, seconds: None if seconds is None else round((t.reftime + seconds).timestamp, 4)
      print(json.dumps([[time(t, t.o), time(t, t.a), time(t, t.t0), t.evla, t.evlo, t.mag, t.kevnm, t.kt0] for t in traces]))`,
      folder,
    );

  test("are kept by convert", async () => {
    const project = projectOf();
    await project.command("convert", "in/a.sac", "--format", "sac", "--out", "sac/b.sac");
    expect(await fieldsIn(project.path("sac"))).toEqual([EXPECTED]);
  });

  test("are kept through an archive and its steps, each with its own trace", async () => {
    const project = projectOf({ steps: [{ resample: { rate: 20 } }], export: { format: "sac", to: "sac" } });
    project.write("in/later.sac", sacWith(files.noiseCounts(3000, 2), [SAC.b, "f32", 3600], [SAC.a, "f32", 3610]));
    expect(await project.run()).toMatchObject({ ok: true });
    expect(await fieldsIn(project.path("sac"))).toEqual([EXPECTED, [null, seconds + 3610, ...Array(6).fill(null)]]);
  });
});

describe("the least 32-bit integer", () => {
  const values = Array.from({ length: 400 }, (_, index) => (index >= 100 && index < 200 ? -(2 ** 31) : 1000 - index));
  const channel = new SeisChannel({ id: STA, fs: 100, startUs: LEGACY_START_US, x: values });

  test.each(
    Object.entries({
      miniSEED: encodeMseed([channel], { encoding: "int32" }),
      "miniSEED 3": encodeMseed([channel], { version: 3 }),
      SAC: sacWith(values),
      PASSCAL: files.passcalFile(values),
      "SEG Y": files.segyFile([{ values }], { format: 2 }),
      SLIST: `${files.slistHeader(400)}${values.join("\n")}\n`,
      "Reftek 130": files.rt130File([values], { encoding: "32" }),
    }),
  )("is a gap in %s, and is reported", async (_, content) => {
    const { channels, messages } = await read(content);
    const { fs, startUs, segments } = channels[0];
    expect(segments.map((segment) => [((segment.startUs - startUs) * fs) / 1e6, [...segment.samples]])).toEqual([
      [0, values.slice(0, 100)],
      [200, values.slice(200)],
    ]);
    expect(messages).toEqual(saying(/100 samples.*fill value -2147483648/));
  });

  test("is a value like any other among floats", async () => {
    const floats = channel.with({ segments: [{ startUs: at(0), samples: Float32Array.of(0.5, -(2 ** 31)) }] });
    for (const bytes of [encodeMseed([floats]), sacWith(floats.x)])
      expect((await read(bytes)).channels[0].x).toEqual(floats.x);
  });

  test("does not ring through a job's filter", async () => {
    const project = new Project({ steps: [{ filter: { type: "highpass", low: 0.5 } }] });
    project.write("in/a.mseed", encodeMseed([channel], { encoding: "int32" }));
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying("fill value") });
    const stored = await project.joined(STA);
    expect([stored.sampleCount, peakOf(stored.x) < 2000]).toEqual([300, true]);
  });
});

describe("ids that seisq made up", () => {
  const nodes = () =>
    new Project()
      .write("in/a.sgy", files.segyFile([{ values: [0, 0] }]))
      .write("in/b.sgy", files.segyFile([{ values: [5000, 5000] }]));
  const firstSamples = (channels) => channels.map(({ id, x }) => [id, x[0]]);

  test("are not merged by a job, until each sensor is named", async () => {
    const project = nodes();
    expect(await project.run()).toMatchObject({
      done: 0,
      failed: 1,
      errors: saying(/a\.sgy and .*b\.sgy are not merged.*rename/),
    });
    const entries = ["a", "b"].map((name) => ({
      path: `in/${name}.sgy`,
      rename: { "*.*.*.*": `XX.${name.toUpperCase()}..DPZ` },
    }));
    expect(await project.run({}, { source: { files: entries } })).toMatchObject({ ok: true, done: 2 });
    expect(firstSamples([await project.joined("XX.A..DPZ"), await project.joined("XX.B..DPZ")])).toEqual([
      ["XX.A..DPZ", 0],
      ["XX.B..DPZ", 5000],
    ]);
  });

  test("are kept apart by convert, the library and a zip file", async () => {
    const project = nodes();
    const apart = [
      [".1..YYY", 0],
      [".1.02.YYY", 5000],
    ];
    expect(firstSamples((await readData(project.path("in/*"), { report: () => {} })).channels)).toEqual(apart);
    const contentsIn = (folder) =>
      filesIn(project.path(folder)).map((name) => [name, readFileSync(project.path(folder, name))]);
    expect(firstSamples((await read(files.zipFile(Object.fromEntries(contentsIn("in"))))).channels)).toEqual(apart);
    await project.command("convert", "in", "--format", "mseed", "--out", "converted/all.mseed");
    expect(firstSamples((await read(contentsIn("converted")[0][1])).channels)).toEqual(apart);
  });
});
