// Several outputs from one read, and the keys that choose an output's channels.
import { Archive, reportRows } from "@seisq/archive";
import { localBudgets } from "@seisq/clients";
import * as formats from "@seisq/formats";
import { jobOf } from "@seisq/job";
import { runOn, runTask } from "@seisq/rules";
import { openArchive } from "@seisq/seisq";
import { describe, expect, test, vi } from "vitest";
import { filesIn } from "../files/fixtures.js";
import { at, BANDPASS, contentOf, E, N, noise, Project, sensorEpoch, Z } from "./kit.js";

vi.mock("@seisq/formats", async (original) => {
  const real = await original<typeof formats>();
  return { ...real, decodeRecords: vi.fn(real.decodeRecords) };
});

const DAY = 86_400;
const [SLOW, PRESSURE] = ["XX.ONE..VMZ", "XX.ONE..BDF"];
const OUTPUTS = [
  { output: "counts", export: { format: "mseed", to: "copy" } },
  { output: "filtered", exclude: ["*.*.*.??E"], steps: ["detrend", BANDPASS, "unscale"] },
  { output: "rotated", steps: ["rotate", { resample: { rate: 0.5 } }], products: ["psd"] },
];

function sensorProject() {
  const angles = { [Z]: {}, [N]: { azimuth: 10, dip: 0 }, [E]: { azimuth: 100, dip: 0 } };
  return new Project({ output: undefined })
    .days(...[Z, N, E].map((id, index) => noise(id, at(0), 2 * DAY, 1, index + 1)))
    .metadata(...[Z, N, E].map((id) => ({ ...sensorEpoch(id, 4, 1), ...angles[id] })));
}

/** An archive's files by key, its samples, and its rows without their dates. */
async function allOf(location: string) {
  const archive = new Archive(location);
  const keys = (await archive.store.keys("")).filter((key) => /^(data|metadata|tables\/psd\/data)\//.test(key));
  const rows = [...reportRows(await archive.account())].map(({ date, ...row }) => row);
  return { keys, rows, samples: await contentOf(location), psd: await (await openArchive(location)).table("psd") };
}

const idsIn = (project: Project, output = "out") => new Archive(project.path(output)).ids();

describe("outputs", () => {
  test.each([false, true])("three equal three separate jobs, file for file (staged: %s)", async (staged) => {
    const [together, apart] = [sensorProject(), sensorProject()];
    const summary = await together.run({ staged }, { outputs: OUTPUTS });
    expect(summary).toMatchObject({ ok: true, done: 16, outputs: [{ done: 6 }, { done: 4 }, { done: 6 }] });
    for (const output of OUTPUTS) {
      await apart.run({}, output);
      expect(await allOf(together.path(output.output))).toEqual(await allOf(apart.path(output.output)));
      expect(await together.run({}, output)).toMatchObject({ done: 0, ok: true });
    }
    const exported = (project: Project) => filesIn(project.path("copy")).filter((name) => name.endsWith(".mseed"));
    expect([exported(together).length, exported(together)]).toEqual([6, exported(apart)]);
  });

  test("each sample is decoded once for all of them, margins aside", async () => {
    const project = sensorProject();
    const inThisThread = { threads: 1, capacity: 1, budgets: localBudgets, submit: runTask, close: async () => {} };
    const { mock } = vi.mocked(formats.decodeRecords);
    mock.results.length = 0;
    const outputs = OUTPUTS.map((output) => ({ ...output, export: undefined }));
    await runOn(inThisThread, await jobOf({ ...project.job, outputs }, project.folder));
    const segments = mock.results.flatMap(({ value }) => value.channels.flatMap(({ segments }) => segments));
    const timesDecoded = segments.reduce((sum, { samples }) => sum + samples.length, 0) / (3 * 2 * DAY);
    expect(timesDecoded).toBeGreaterThanOrEqual(1);
    expect(timesDecoded).toBeLessThan(1.1);
  });

  test("an output that is added is the only one to be built, and one that fails leaves the others whole", async () => {
    const project = sensorProject().write("bad.mjs", `export default () => { throw new Error("no"); };`);
    await project.run({}, { outputs: OUTPUTS.slice(0, 1) });
    const outputs = [...OUTPUTS.slice(0, 2), { output: "bad", steps: [{ module: { path: "bad.mjs" } }] }];
    expect(await project.run({}, { outputs })).toMatchObject({
      ok: false,
      outputs: [
        { done: 0, unchanged: 6 },
        { done: 4, failed: 0 },
        { done: 0, failed: 6 },
      ],
    });
  });

  test("a module may keep and change its arrays, and no other output sees that", async () => {
    const project = sensorProject().write(
      "keep.mjs",
      `const kept = [];
      export default ({ segments: [{ samples }] }) => {
        if (kept.some((earlier) => earlier.length === 0 || earlier.some((value) => value !== 7))) throw new Error("changed");
        kept.push(samples.fill(7));
      };`,
    );
    const outputs = [{ output: "sevens", steps: [{ module: { path: "keep.mjs" } }] }, { output: "counts" }];
    expect(await project.run({}, { outputs })).toMatchObject({ ok: true, done: 12 });
    expect(await contentOf(project.path("counts"))).toEqual(await project.rebuilt());
  });

  test("a task that hides the module of any output from a worker does not run it", async () => {
    const project = sensorProject().write("mark.mjs", `globalThis.hasRunModule = true; export default () => {};`);
    const submit = (task) => runTask({ ...task, runsUserCode: false });
    const hiding = { threads: 1, capacity: 1, budgets: localBudgets, submit, close: async () => {} };
    const outputs = [{ output: "counts" }, { output: "marked", steps: [{ module: { path: "mark.mjs" } }] }];
    const { done, errors } = await runOn(hiding, await jobOf({ ...project.job, outputs }, project.folder));
    expect([done, errors[0], globalThis.hasRunModule]).toEqual([
      0,
      expect.stringContaining("names a module"),
      undefined,
    ]);
  });

  test.each([
    [{ output: "a", outputs: [{ output: "b" }] }, /output/],
    [{ steps: ["detrend"], outputs: [{ output: "b" }] }, /steps/],
    [{ outputs: [{ output: "b" }, { output: "./b/" }] }, /an earlier output/],
    [{ outputs: [{ output: "b" }, { output: "b/inner" }] }, /an earlier output/],
    [{ output: "a", where: { minRate: 20, maxRate: 1 } }, /where/],
    [{ output: "a", where: { measures: "smell" } }, /measures/],
    [{ output: "a", store: false, export: { format: "sds", to: "copy" } }, /store/],
  ])("%j is refused", async (keys, place) => {
    await expect(new Project({ output: undefined }).run({}, keys)).rejects.toMatchObject({
      code: "bad-job",
      message: expect.stringMatching(place),
    });
  });
});

describe("exclude and where", () => {
  const mixed = (job = {}) =>
    new Project(job).days(noise(Z, at(0), 600, 20), noise(PRESSURE, at(0), 600, 20), noise(SLOW, at(0), 6000, 0.1));

  test.each([
    [{ exclude: ["*.*.*.VM?"] }, [PRESSURE, Z]],
    [{ channels: "XX.*.*.B??", exclude: "*.*.*.?D?" }, [Z]],
    [{ where: { minRate: 20 } }, [PRESSURE, Z]],
    [{ where: { maxRate: 1 } }, [SLOW]],
    [{ where: { measures: "motion" } }, [Z]],
    [{ where: { measures: ["pressure", "other"] } }, [PRESSURE, SLOW]],
  ])("%j keeps %j, and accounts for no other", async (keys, ids) => {
    const project = mixed(keys);
    expect(await project.run()).toMatchObject({ done: ids.length, absent: 0, ok: true });
    expect([await idsIn(project), (await project.rows()).map(({ id }) => id)]).toEqual([ids, ids]);
  });

  test("the units of a response count for more than the channel's code", async () => {
    const { response, ...place } = sensorEpoch(Z, 2);
    const barometer = { ...place, response: { ...response, inputUnits: "Pa", stages: [] } };
    const project = mixed({ where: { measures: "pressure" } }).metadata(barometer, sensorEpoch(PRESSURE, 2));
    await project.run();
    expect(await idsIn(project)).toEqual([Z]);
  });

  test("a step passes over the channels that it leaves out", async () => {
    const steps = [{ resample: { rate: 10, where: { minRate: 10 }, exclude: "*.*.*.?D?" } }];
    const project = mixed({ steps });
    expect(await project.run()).toMatchObject({ done: 3, ok: true });
    const rates = await Promise.all([Z, PRESSURE, SLOW].map(async (id) => (await project.stored(id))[0].fs));
    expect(rates).toEqual([10, 20, 0.1]);
  });

  test.each([{ exclude: "*.*.*.VM?" }, { where: { minRate: 1 } }])(
    "a stored channel that %j leaves out stays, even with --prune",
    async (keys) => {
      const project = mixed();
      await project.run();
      expect(await project.run({ prune: true }, keys)).toMatchObject({
        done: 0,
        unchanged: 2,
        removed: 0,
        orphaned: 0,
      });
      expect(await idsIn(project)).toContain(SLOW);
    },
  );
});
