// What is redone, what is kept, and what is refused.
import { SeisChannel } from "@seisq/core";
import { jobOf } from "@seisq/job";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { FakeCentre } from "../fakes/centre.js";
import { holding, projectOn } from "../jobs/download-kit.js";
import {
  A,
  at,
  B,
  besideRebuild,
  C,
  correlationsOf,
  idOf,
  noiseDays,
  noiseNetwork,
  placed,
  Project,
  records,
  SMALL,
  tableOf,
  WINDOWS,
} from "./kit.js";

const DVV = { lagSeconds: [40, 180], reference: ["2021-12-30", "2022-01-01"] };
const ANGLES = { N: { azimuth: 0, dip: 0 }, E: { azimuth: 90, dip: 0 } };
const statesOf = async (project: Project) => (await tableOf(project, "correlations")).map(({ state }) => state);
const filesOf = (project: Project) =>
  project.archive.store.keys("correlations/", { isWanted: (key) => key.includes("/data/") });

async function expectRebuild(project: Project, stacks?: string[]) {
  const [results, rebuilt] = await besideRebuild(project, stacks);
  expect(results).toEqual(rebuilt);
}

/** Gives the ids of the channels that went through the steps since the last call. */
function countingReads(project: Project) {
  project.job.steps = [{ module: { path: "count.mjs" } }];
  project
    .write("reads", "")
    .write(
      "count.mjs",
      `import fs from "node:fs"; export default ({ id }) => fs.appendFileSync(${JSON.stringify(project.path("reads"))}, id + " ");`,
    );
  return () => {
    const ids = readFileSync(project.path("reads"), "utf8").split(" ").slice(0, -1).sort();
    project.write("reads", "");
    return ids;
  };
}

test("each change redoes just its own pairs and stacks, and the result is that of a rebuild", async () => {
  const project = noiseNetwork(3, 5, { stacks: ["all", "2d"], dvv: DVV });
  const reads = countingReads(project);
  expect((await project.plan()).correlations).toMatchObject({
    pairs: 3,
    todo: 15,
    unchanged: 0,
    stacks: 18,
    dvv: 15,
    cpuSeconds: expect.any(Number),
    bytes: expect.any(Number),
  });
  expect(existsSync(project.path("out"))).toBe(false);
  expect(await project.run()).toMatchObject({ ok: true, done: 15, correlations: { done: 15, stacks: 18, dvv: 15 } });
  expect([reads().length, await project.keys(), await project.archive.store.keys("handoff/")]).toEqual([15, [], []]);

  const files = await filesOf(project);
  expect((await project.run()).correlations).toMatchObject({ done: 0, unchanged: 15, stacks: 0, dvv: 0 });
  expect([reads(), await filesOf(project)]).toEqual([[], files]);

  project.days(noiseDays(B, 3, 1, 99));
  expect((await project.plan()).correlations).toMatchObject({ todo: 2, unchanged: 13 });
  expect((await project.run()).correlations).toMatchObject({ done: 2, unchanged: 13, stacks: 2 * 3, dvv: 2 });
  expect(reads()).toEqual([A, B, C]);

  project.days(noiseDays(idOf(3), 0, 5, 4));
  expect((await project.run()).correlations).toMatchObject({ done: 15, unchanged: 15, stacks: 3 * 6, dvv: 15 });

  reads();
  project.job.correlate = {
    ...SMALL,
    stacks: ["3d"],
    stackMethod: "pws",
    dvv: { ...DVV, stack: "3d", method: "mwcs" },
  };
  expect((await project.run()).correlations).toMatchObject({ done: 0, unchanged: 30, stacks: 30, dvv: 30 });
  expect([reads(), (await filesOf(project)).filter((key) => /^correlations\/(all|2d)\//.test(key))]).toEqual([[], []]);
  await expectRebuild(project, ["3d"]);
});

test("a job goes from a centre to stacks, and its plan knows the pairs before anything is downloaded", async () => {
  const centre = await FakeCentre.start(holding(...[A, B, C].map((id, seed) => noiseDays(id, -1, 5, seed))));
  onTestFinished(() => centre.close());
  const project = projectOn(centre.url, { store: false, steps: [{ resample: { rate: 0.05 } }], correlate: SMALL });
  expect(await project.plan()).toMatchObject({ ok: true, correlations: { pairs: 3, todo: 9, stacks: 3 } });
  expect(await project.run()).toMatchObject({ ok: true, correlations: { done: 9, partial: 0 } });
  expect(await correlationsOf(project)).toMatchObject(Array(3).fill({ days: 3, windows: 3 * WINDOWS, rateHz: 0.05 }));
  expect((await project.run()).correlations).toMatchObject({ done: 0, unchanged: 9 });
});

test("a new day reads one day and a few means, however long the span is", async () => {
  const project = noiseNetwork(2, 90, { dvv: DVV });
  await project.run();
  const before = await filesOf(project);
  // A damaged day would fail any stack that reads it.
  for (const key of before.filter((each) => each.startsWith("correlations/1d/")).slice(8, 80))
    project.edit(`out/${key}`, (bytes) => (bytes[bytes.length - 100] ^= 1));
  project.days(noiseDays(A, 90, 1, 7), noiseDays(B, 90, 1, 8));
  expect(await project.run()).toMatchObject({ ok: true, correlations: { done: 1, unchanged: 90, stacks: 1, dvv: 1 } });
  expect((await filesOf(project)).filter((key) => !before.includes(key)).length).toBeLessThanOrEqual(5);
  const [results, rebuilt] = await besideRebuild(project);
  expect([results.all, results.dvv]).toEqual([rebuilt.all, rebuilt.dvv]);
});

test("a reference that has no day gives a warning and no value, until one of its days comes", async () => {
  const project = noiseNetwork(2, 2, { dvv: { ...DVV, reference: ["2022-01-04", "2022-01-05"] } });
  expect((await project.run()).warnings).toEqual([expect.stringContaining("no day of dvv.reference is correlated")]);
  expect(await tableOf(project, "dvv")).toMatchObject(Array(2).fill({ dvvPercent: null, state: "absent" }));
  project.days(noiseDays(A, 5, 1, 7), noiseDays(B, 5, 1, 8));
  expect((await project.run()).warnings).toEqual([]);
  expect((await tableOf(project, "dvv")).at(-1).dvvPercent).toBeCloseTo(0, 3);
});

test("a corrected polarity turns over the pairs of its channel from that day on", async () => {
  const project = noiseNetwork(3, 3, {}, { steps: ["unscale"] });
  await project.run();
  const before = await correlationsOf(project, { stack: "1d", first: A, second: B });
  const { response } = placed(B, 1);
  const turned = {
    ...response,
    sensitivity: -response.sensitivity,
    stages: response.stages.map((stage, index) => (index === 0 ? { ...stage, gain: -stage.gain } : stage)),
  };
  project.metadata(
    placed(A, 0),
    placed(B, 1, 0.1, { endUs: at(2) }),
    placed(B, 1, 0.1, { startUs: at(2), response: turned }),
    placed(C, 2),
  );
  expect((await project.run()).correlations).toMatchObject({ done: 2, unchanged: 7, stacks: 2 });
  const after = await correlationsOf(project, { stack: "1d", first: A, second: B });
  expect(after.map(({ samples }, day) => Math.round(samples[20] / before[day].samples[20]))).toEqual([1, 1, -1]);
});

test("more channels than a block holds give every pair once, within the distances, in any order of arrival", async () => {
  const project = noiseNetwork(35, 1, { distanceKm: [15, 120] });
  for (const station of [0, 17]) project.remove(project.sds(idOf(station), 0));
  await project.run();
  project.days(noiseDays(idOf(0), 0, 1, 1), noiseDays(idOf(17), 0, 1, 18));
  await project.run();
  // Neighbours are 11.1 km apart, so a pair is two to ten stations apart.
  expect(await correlationsOf(project)).toHaveLength(
    [2, 3, 4, 5, 6, 7, 8, 9, 10].reduce((sum, apart) => sum + 35 - apart, 0),
  );
  await expectRebuild(project);

  project.job.correlate = { ...SMALL, distanceKm: [0, 25] };
  expect((await project.run()).correlations).toMatchObject({ done: 34, unchanged: 33, removed: 228 });
  await expectRebuild(project);
});

test("a narrowed or staged run, and one that stores waveforms, give the same correlations", async () => {
  const project = noiseNetwork(3, 2, { stacks: ["all", "2d"] }, { store: true });
  expect(await project.runCommand("--channels", `${A},${B}`, "--end", "2021-12-31")).toMatchObject({
    status: 0,
    correlations: { done: 1 },
  });
  expect(await project.run({ staged: true })).toMatchObject({ done: 4, correlations: { done: 5, unchanged: 1 } });
  project.days(noiseDays(A, 0, 2, 50));
  expect(await project.runCommand("--channels", `${A},${C}`)).toMatchObject({ correlations: { done: 2 } });
  expect(await project.run()).toMatchObject({ done: 0, correlations: { done: 2, unchanged: 4 } });
  expect(await project.run({ redo: true })).toMatchObject({ correlations: { done: 6, stacks: 9 } });
  expect(await project.content()).toEqual(await project.rebuilt());
  project.job.store = false;
  await expectRebuild(project, ["all", "2d"]);
});

test("a correlation outlives a source that shrinks or vanishes, until --prune", async () => {
  const project = noiseNetwork(3, 3);
  await project.run();
  const before = await correlationsOf(project);
  project.write(project.sds(A, 0), records(noiseDays(A, 0, 0.5, 1))).remove(project.sds(C, 1));
  project.remove(project.sds(B, 2));
  for (let run = 0; run < 2; run++)
    expect(await project.run()).toMatchObject({
      ok: true,
      correlations: { done: 0, orphaned: 6, unchanged: 3, stacks: 0 },
    });
  expect(await correlationsOf(project)).toEqual(before);
  expect((await tableOf(project, "correlations"))[0]).toMatchObject({
    state: "orphaned",
    windows: WINDOWS,
    reason: expect.stringContaining(`no longer has ${A} from 2021-12-30T12:00`),
  });

  expect((await project.run({ prune: true })).correlations).toMatchObject({
    done: 2,
    partial: 2,
    absent: 2,
    removed: 4,
  });
  expect(
    (await tableOf(project, "correlations")).filter(({ state }) => state === "absent").map(({ reason }) => reason),
  ).toEqual(Array(2).fill(`${C}: the source has no samples`));
  await expectRebuild(project);
});

test("after a change of method, days that were not redone are flagged and left out of the stacks", async () => {
  const project = noiseNetwork(2, 2);
  await project.run();
  project.job.correlate = { ...SMALL, normalize: "one-bit" };
  expect((await project.run({}, { start: "2021-12-31" })).warnings).toEqual([
    expect.stringContaining("the stacks leave out days"),
  ]);
  expect([await statesOf(project), await correlationsOf(project)]).toMatchObject([
    ["orphaned", "complete"],
    [{ days: 1, state: "partial" }],
  ]);
  await project.run();
  await expectRebuild(project);
});

test("rm takes pairs out of days, stacks and the export, and verify finds damage and loss", async () => {
  const project = noiseNetwork(3, 2, {}, { export: { format: "sac", to: "sac" } });
  expect((await project.run()).exported).toMatchObject({ written: 3 });
  expect((await project.run()).exported).toMatchObject({ written: 0, unchanged: 3 });
  expect(await project.command("rm", "out", "--channels", C)).toMatchObject({
    status: 0,
    correlations: 4,
    removedCopies: 2,
  });
  expect([(await correlationsOf(project)).length, readdirSync(project.path("sac/all/all"))]).toEqual([
    1,
    [`${A}_${B}.sac`],
  ]);
  expect(await project.run()).toMatchObject({
    correlations: { done: 4, unchanged: 2 },
    exported: { written: 2, unchanged: 1 },
  });

  const [first, second] = await filesOf(project);
  project.edit(`out/${first}`, (bytes) => (bytes[bytes.length - 300] ^= 1)).remove(`out/${second}`);
  expect(await project.command("verify", "out", "--repair")).toMatchObject({
    status: 1,
    damaged: [{ key: first }],
    lost: [{ day: "2021-12-31" }],
  });
  expect(await tableOf(project, "correlations")).toMatchObject(
    Array(2).fill({ state: "failed", reason: expect.stringContaining("its file was lost") }),
  );
  expect(await project.run()).toMatchObject({ ok: true, correlations: { done: 6 } });
  expect(await project.command("verify", "out")).toMatchObject({ status: 0, files: 3 });
  await expectRebuild(project);
});

test.each([
  [
    "another rate",
    (project) => project.days(noiseDays(C, 0, 1, 3, 0.2)),
    /S0..LHZ \(0.1 Hz\) and XX.S2..LHZ \(0.2 Hz\).*resample: \{ rate: 0.1 \}/,
  ],
  [
    "another offset",
    (project) => project.days(new SeisChannel({ id: C, fs: 0.1, startUs: at(0, 3), x: noiseDays(C, 0, 1, 3).x })),
    /from 3 s after midnight\) are sampled on different grids.*resample/,
  ],
])(
  "a channel at %s is refused by plan, fails only its own pairs, and is mended by resample",
  async (_, change, message) => {
    const project = noiseNetwork(3, 1);
    change(project);
    expect(await project.command("plan", project.file())).toMatchObject({
      status: 1,
      errors: [expect.stringMatching(message)],
    });
    for (let run = 0; run < 2; run++)
      expect(await project.run()).toMatchObject({
        ok: false,
        errors: [expect.stringMatching(message)],
        correlations: { failed: 2 },
      });
    expect(await statesOf(project)).toEqual(["complete", "failed", "failed"]);
    project.job.steps = [{ resample: { rate: 0.1 } }];
    expect(await project.plan({ replaceRecipe: true })).toMatchObject({ errors: [] });
    expect(await project.run({ replaceRecipe: true })).toMatchObject({ ok: true, correlations: { done: 3 } });
  },
);

test.each([
  [
    { whiten: { low: 0.01, high: 0.06 } },
    {},
    /whiten reaches 0.06 Hz, which is above the Nyquist frequency of 0.05 Hz; lower it/,
  ],
  [{ dvv: { ...DVV, band: [0.01, 0.06] } }, {}, /the band of dvv reaches 0.06 Hz/],
  [
    { components: "RR" },
    { azimuth: undefined },
    /R and T need the azimuth and dip of XX.S1..LHN; add that to the metadata/,
  ],
  [{ components: "TT" }, { latitude: 0, longitude: 0 }, /R and T need its position/],
  [{ distanceKm: [0, 99] }, { latitude: 0, longitude: 0 }, /distanceKm needs its position/],
])("plan refuses %j with %j", async (correlate, lack, message) => {
  const project = new Project({ store: false, correlate: { ...SMALL, ...correlate } });
  const ids = [0, 1].flatMap((station) => ["Z", "N", "E"].map((letter) => [idOf(station, letter), station] as const));
  project.days(...ids.map(([id], seed) => noiseDays(id, 0, 1, seed))).metadata(
    ...ids.map(([id, station]) =>
      placed(id, station, 0.1, {
        ...ANGLES[id.at(-1)],
        ...(station === 1 && ("latitude" in lack || id.endsWith("N")) && lack),
      }),
    ),
  );
  expect(await project.plan()).toMatchObject({ ok: false, errors: [expect.stringMatching(message)] });
  expect((await project.run()).errors).toContainEqual(expect.stringMatching(message));
});

test.each([
  [{ correlate: { maxLagSeconds: 2000 } }, "longer than the window of 1800 s; shorten it, or lengthen windowSeconds"],
  [
    { correlate: { components: ["ZR"] } },
    'R and T need the positions of the sensors and the angles of their components; give the job a "metadata" key',
  ],
  [{ correlate: { components: ["Z1"] } }, "write two of the letters"],
  [{ correlate: { stepSeconds: 0.001 } }, "a day may have up to 20000 windows"],
  [{ correlate: { whiten: { low: 2, high: 1 } } }, "low must lie below high"],
  [{ correlate: { stacks: ["month"] } }, "a number of days such as 10d"],
  [{ correlate: { dvv: { lagSeconds: [20, 300] } } }, "the correlations end at a lag of 200 s"],
  [{ correlate: true, export: { format: "sac", to: "sac", stack: "5d" } }, 'the job makes no stack "5d"'],
  [{ correlate: {}, events: { catalog: "a.xml", window: { after: 1 } } }, "an event job has none"],
])("a job with %j is refused", async (keys, message) => {
  await expect(jobOf({ source: { files: "in" }, output: "out", ...keys })).rejects.toThrow(message);
});
