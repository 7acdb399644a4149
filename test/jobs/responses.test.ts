// Margins, metadata epochs, orientation and the user's own steps, each through a whole job.
import { filterChannel, removeResponseChannel, resampleChannel } from "@seisq/dsp";
import { openArchive } from "@seisq/seisq";
import { seisq, seisqJson } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import { at, BANDPASS, distance, E, N, noise, peakOf, Project, records, sensorEpoch, signal, Z } from "./kit.js";

const PRE_FILTER = [0.005, 0.01, 0.8, 0.9] as const;
const TO_VELOCITY = { removeResponse: { to: "velocity", preFilter: PRE_FILTER } };
const epoch = (id: string, gain: number, more = {}) => ({ ...sensorEpoch(id, gain, 2), ...more });
const wave = (seconds: number) => Math.sin(2 * Math.PI * 0.4 * seconds);
const within = (channel, from: number, to: number) => channel.cut({ startUs: at(0, from), endUs: at(0, to) }).x;

describe("three days as shards equal one long run within 1e-5 of the peak", () => {
  const channel = noise(Z, at(0, 0.1234), 3 * 86_400 - 1, 2);
  test.each([
    ["filtering", [BANDPASS], () => filterChannel(channel, BANDPASS.filter)],
    [
      "a narrow causal filter",
      [{ filter: { low: 0.01, high: 0.012, zeroPhase: false } }],
      () => filterChannel(channel, { low: 0.01, high: 0.012, zeroPhase: false }),
    ],
    ["resampling", [{ resample: { rate: 0.3 } }], () => resampleChannel(channel, { rate: 0.3 })],
    [
      "response removal",
      [TO_VELOCITY],
      () => removeResponseChannel(channel, { to: "velocity", preFilter: PRE_FILTER, epoch: epoch(Z, 1e9) }),
    ],
  ])("%s", async (_, steps, long) => {
    const project = new Project({ steps }).days(channel).metadata(epoch(Z, 1e9));
    expect(await project.run()).toMatchObject({ done: 3, ok: true, warnings: [] });
    const [joined, whole] = [await project.joined(), long()];
    expect(joined.segments.map(({ startUs }) => startUs)).toEqual([whole.startUs]);
    expect(distance(joined.x, whole.x)).toBeLessThan(1e-5 * peakOf(whole.x));
  });

  test("a taper acts at true gaps only, and each day's own trend is taken out again", async () => {
    const project = new Project({ steps: ["detrend", { taper: { maxSeconds: 60 } }, BANDPASS] }).days(channel);
    await project.run();
    const [joined, whole] = [await project.joined(), filterChannel(channel, BANDPASS.filter)].map((each) =>
      within(each, 3000, 3 * 86_400 - 3000),
    );
    expect(distance(joined, whole)).toBeLessThan(1e-5 * peakOf(whole));
  });

  test("plan warns of a recipe that leaves a seam", async () => {
    expect((await new Project({ steps: ["detrend"] }).days(noise(Z, at(0), 10)).plan()).warnings).toEqual([
      expect.stringContaining("detrend leaves a seam"),
    ]);
  });
});

describe("responses", () => {
  const counts = signal(
    Z,
    at(0),
    40_000,
    2,
    (seconds) => Math.round((seconds < 20_000 ? 1e5 : 4e5) * wave(seconds)) + 0,
  );
  const [early, late] = [epoch(Z, 1e9, { endUs: at(0, 20_000) }), epoch(Z, 4e9, { startUs: at(0, 20_000) })];

  test("a steady motion has the same amplitude on both sides of a change of gain", async () => {
    const project = new Project({ steps: [TO_VELOCITY] }).days(counts).metadata(early, late);
    await project.run();
    const joined = await project.joined();
    for (const from of [9000, 29_000])
      expect(Math.hypot(...within(joined, from, from + 1000)) / Math.sqrt(1000)).toBeCloseTo(1e-4, 7);
    expect(joined).toMatchObject({ units: "m/s", gain: 1, loc: { lat: 46.5 } });
  });

  test("without steps, a change of gain rescales no count, and each part has its own", async () => {
    const project = new Project().days(counts).metadata(early, late);
    await project.run();
    expect((await project.stored()).map(({ gain, startUs }) => [gain, startUs])).toEqual([
      [1e9, at(0)],
      [4e9, at(0, 20_000)],
    ]);
    expect((await project.joined()).x).toEqual(counts.x);
  });

  test.each([
    ["no epoch covers it", [early], /no epoch covers it.*2021-12-30T05:33:20/],
    ["two epochs disagree", [early, late, { ...late, response: early.response }], /epochs that disagree.*4000000000/],
  ])("where %s, that span fails and the rest is partial", async (_, epochs, reason) => {
    const project = new Project({ steps: [TO_VELOCITY] }).days(counts).metadata(...epochs);
    expect(await project.run()).toMatchObject({
      done: 1,
      partial: 1,
      ok: false,
      errors: [expect.stringMatching(reason)],
    });
    expect((await project.joined()).lastUs).toBe(at(0, 19_999.5));
    expect((await project.rows())[0]).toMatchObject({
      state: "partial",
      coverage: expect.closeTo(20_000 / 86_400, 5),
      reason: expect.stringContaining(Z),
    });
  });

  test("counts are never passed off as ground motion, and a final failure waits for --retry", async () => {
    const project = new Project({ steps: [TO_VELOCITY] })
      .days(counts, noise(N, at(0), 9000, 2))
      .metadata(epoch(N, 1e9));
    expect(await project.run()).toMatchObject({ done: 1, failed: 1 });
    expect(await project.stored(Z)).toEqual([]);
    expect(await project.plan()).toMatchObject({ todo: 0, failed: 1 });
    expect(await project.run()).toMatchObject({ done: 0, unchanged: 1, failed: 1, ok: false });
    expect(await project.plan({ retry: true })).toMatchObject({ todo: 1 });
  });

  const inUnits = (inputUnits: string, gain: number) => {
    const { response, ...rest } = epoch(Z, gain);
    return { ...rest, response: { ...response, inputUnits, stages: [{ ...response.stages[0], inputUnits }] } };
  };

  test("a response in nm/s gives what the same in m/s does", async () => {
    const [metres, nanometres] = [inUnits("m/s", 1e9), inUnits("NM/S", 1)].map((each) =>
      new Project({ steps: [TO_VELOCITY] }).days(counts).metadata(each),
    );
    await Promise.all([metres.run(), nanometres.run()]);
    expect(distance((await metres.joined()).x, (await nanometres.joined()).x)).toBeLessThan(1e-9);
  });

  test("a pressure sensor keeps its unit, and cannot give velocity", async () => {
    const project = new Project({ steps: [TO_VELOCITY] }).days(counts).metadata(inUnits("Pa", 100));
    expect(await project.run()).toMatchObject({ failed: 1, errors: [expect.stringMatching(/XX.ONE..BHZ.*Pa/)] });
    await project.run({ replaceRecipe: true }, { steps: [{ removeResponse: { preFilter: PRE_FILTER } }] });
    expect((await project.joined()).units).toBe("Pa");
  });

  test("a corner above Nyquist names the channel, and fails it alone", async () => {
    const project = new Project({ steps: [{ filter: { low: 1, high: 15 } }] }).days(
      noise(Z, at(0), 100, 40),
      noise(N, at(0), 100, 20),
    );
    expect(await project.run()).toMatchObject({
      done: 1,
      failed: 1,
      errors: [expect.stringMatching(/XX.ONE..BHN.*Nyquist/)],
    });
  });

  test("the psd product has a spectrum for each half hour", async () => {
    const project = new Project({ products: ["psd"], steps: [BANDPASS] }).days(counts).metadata(epoch(Z, 1e9));
    await project.run();
    const [{ periodsSeconds, startsUs, decibels, units }] = await (await openArchive(project.path("out"))).spectra({});
    expect([startsUs.length, startsUs[1], units]).toEqual([21, at(0, 1800), "m/s2"]);
    // 4 times the amplitude is 12 dB, at the period of the wave. The filter came later, and would have removed it.
    const band = periodsSeconds.findIndex((period) => period >= 2.5);
    expect(decibels[0][band]).toBeGreaterThan(-200);
    expect(decibels[20][band]).toBeGreaterThan(decibels[0][band]);
  });
});

describe("rotation", () => {
  const motion = { up: wave, north: (seconds) => 2 * wave(seconds + 0.3), east: (seconds) => 3 * wave(seconds + 0.9) };
  const component = (id, value) => signal(id, at(1, -500), 1000, 2, value);
  const [ONE, TWO] = ["XX.ONE..BH1", "XX.ONE..BH2"];
  const sensor = [
    component(Z, (seconds) => -motion.up(seconds)),
    component(ONE, (seconds) => -motion.east(seconds)),
    component(TWO, motion.north),
  ];
  const epochs = [
    epoch(Z, 1, { dip: 90 }),
    epoch(ONE, 1, { azimuth: 270, dip: 0 }),
    epoch(TWO, 1, { azimuth: 0, dip: 0 }),
  ];

  test("it follows azimuth and dip, not the letter, and a sibling's change redoes the sensor", async () => {
    const project = new Project({ steps: ["rotate"] }).days(...sensor).metadata(...epochs);
    expect(await project.run()).toMatchObject({ done: 6, absent: 0, ok: true });
    for (const [id, value] of [
      [Z, motion.up],
      [N, motion.north],
      [E, motion.east],
    ] as const)
      expect(distance((await project.joined(id)).x, component(id, value).x)).toBeLessThan(1e-5);
    expect(await project.run()).toMatchObject({ done: 0, unchanged: 6 });
    project.write("in/late", records(signal(ONE, at(1, 7200), 500, 2, wave)));
    expect(await project.run()).toMatchObject({ done: 3, unchanged: 3 });
  });

  test.each([
    [0, -1e-4],
    [-1e-4, 0],
    [1e-4, 0],
  ])("horizontals that are %f and %f s off the vertical's grid lose no sample at midnight", async (one, two) => {
    const turned = [epochs[0], { ...epochs[1], azimuth: 30 }, { ...epochs[2], azimuth: 120 }];
    const steady = (id, offset, value) => signal(id, at(1, offset - 500), 1000, 2, () => value);
    const project = new Project({ steps: ["rotate"] })
      .days(sensor[0], steady(ONE, one, 2), steady(TWO, two, 0))
      .metadata(...turned);
    expect(await project.run()).toMatchObject({ done: 6, errors: [] });
    for (const [id, value] of [
      [N, Math.sqrt(3)],
      [E, 1],
    ] as const)
      expect(distance((await project.joined(id)).x, Array(2000).fill(value))).toBeLessThan(1e-6);
  });

  test("one component can be asked for, and its siblings are read", async () => {
    const project = new Project({ steps: ["rotate"], channels: [E] }).days(...sensor).metadata(...epochs);
    expect(await project.run()).toMatchObject({ done: 2, absent: 0, warnings: [] });
    expect(await project.archive.ids()).toEqual([E]);
  });

  test("a missing angle fails that sensor alone", async () => {
    const other = "XX.TWO..BHZ";
    const project = new Project({ steps: ["rotate"] })
      .days(...sensor, component(other, wave))
      .metadata(epochs[0], { ...epochs[1], azimuth: undefined }, epochs[2], epoch(other, 1));
    expect((await project.run()).errors.join()).toMatch(/BH1.*azimuth/);
    expect([(await project.stored(other)).length, (await project.stored(N)).length]).toEqual([2, 0]);
  });
});

describe("a module", () => {
  const times = (factor: number) =>
    `export default (channel) => { for (const { samples } of channel.segments) samples.forEach((value, index) => (samples[index] = ${factor} * value)); };`;
  const steps = [{ module: { path: "own.mjs" } }];

  test("runs on each channel, and its content is part of the fingerprint", async () => {
    const channel = noise(Z, at(0), 100);
    const project = new Project({ steps }).days(channel);
    for (const factor of [2, 3]) {
      expect(await project.write("own.mjs", times(factor)).run()).toMatchObject({ done: 1 });
      expect((await project.joined()).x).toEqual(channel.x.map((value) => factor * value));
    }
  });

  test.each([
    ["throws", 'throw new Error("no good")', "no good"],
    ["ends its thread", "process.exit(3)", "crashed its thread"],
    ["hangs", "for (;;);", "did not end within"],
  ])("that %s fails its own shard", async (_, statement, reason) => {
    const project = new Project({ steps }).write(
      "own.mjs",
      `export default ({ id }) => { if (id === "XX.S3..BHZ") ${statement} };`,
    );
    project.days(...Array.from({ length: 40 }, (_, index) => noise(`XX.S${index}..BHZ`, at(0), 10)));
    expect(
      await seisqJson(["run", project.file(), "--threads", "1", "--task-timeout", "3"], { status: 1 }),
    ).toMatchObject({ done: 39, failed: 1 });
    expect((await seisq(["report", project.path("out"), "--state", "failed"])).stdout).toMatch(
      new RegExp(`XX.S3..BHZ.*${reason}`),
    );
  });
});

test("a location that records spell as -- has the metadata and fits the patterns of a blank one", async () => {
  const id = Z.replace("..", ".--.");
  const project = new Project({ channels: Z, steps: ["unscale"] }).days(noise(id, at(0), 100, 2)).metadata(epoch(Z, 4));
  expect(await project.run()).toMatchObject({ done: 1, ok: true, warnings: [] });
  const [stored] = await project.stored(id);
  expect([stored.id, stored.units, ...stored.x]).toEqual([id, "m/s", ...noise(id, at(0), 100, 2).x.map((x) => x / 4)]);
});
