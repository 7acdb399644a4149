// `rm`, `run --redo`, and a job from standard input.
import { CLI, seisq } from "@seisq/test-support";
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { filesIn, N, Project, sensorEpoch, slowNoise, threeDays, twoEvents, Z } from "./kit.js";

const exported = (project: Project) => filesIn(project.path("copy")).filter((name) => name.endsWith(".mseed"));
const daysOf = (rows) => [...new Set(rows.map(({ id, day }) => `${id} ${day}`))];

async function exportedProject() {
  const project = threeDays({ export: { format: "mseed", to: "copy" }, products: ["psd"] })
    .days(slowNoise(N, 0, 3, 2))
    .metadata(sensorEpoch(Z, 2, 0.1), sensorEpoch(N, 2, 0.1));
  expect(await project.runCommand()).toMatchObject({ status: 0, done: 6, tables: { psd: { done: 6 } } });
  return project;
}

describe("rm", () => {
  const selection = ["--channels", Z, "--start", "2021-12-31"];
  const LEFT = [`${N} 2021-12-30`, `${N} 2021-12-31`, `${N} 2022-01-01`, `${Z} 2021-12-30`];

  test("it removes files, rows, tables and exported copies, and a job that still asks makes them again", async () => {
    const project = await exportedProject();
    const [content, files] = [await project.content(), filesIn(project.folder)];
    expect(await project.command("rm", "out", ...selection, "--dry-run")).toMatchObject({ status: 0, removed: 2 });
    expect(filesIn(project.folder)).toEqual(files);

    const removal = await project.command("rm", "out", ...selection);
    expect(removal).toMatchObject({ status: 0, removed: 2, files: 2, tables: { psd: 2 }, removedCopies: 2 });
    expect([(await project.keys()).length, exported(project).length]).toEqual([4, 4]);
    expect([daysOf(await project.report()), daysOf(await project.report("--table", "psd"))]).toEqual([LEFT, LEFT]);
    expect(await project.command("verify", "out")).toMatchObject({ status: 0 });

    expect(await project.runCommand("--channels", N)).toMatchObject({ status: 0, done: 0 });
    expect(daysOf(await project.report())).toEqual(LEFT);
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 2, exported: { written: 2 } });
    expect(await project.content()).toEqual(content);
  });

  test("a retired channel whose source is gone leaves no row", async () => {
    const project = await exportedProject();
    await project.command("rm", "out", "--channels", Z);
    for (const day of [0, 1, 2]) project.remove(project.sds(Z, day));
    expect(await project.runCommand()).toMatchObject({ status: 0, unchanged: 3, orphaned: 0, absent: 0 });
    expect(daysOf(await project.report())).toEqual(LEFT.slice(0, 3));
  });

  test("it refuses to run without a selection, and keeps a day that the times cut through", async () => {
    const project = await exportedProject();
    for (const flags of [[], ["--channels", ""], ["--channels", ","], ["--start", ""]])
      expect(await seisq(["rm", project.path("out"), ...flags])).toMatchObject({ status: 2 });
    expect(await project.command("rm", "out", "--end", "2021-12-31T12:00")).toMatchObject({
      removed: 2,
      warnings: [expect.stringContaining("only whole days")],
    });
    expect(await project.keys()).toHaveLength(4);
  });

  test("events go by their origin time, and not by channel", async () => {
    const project = twoEvents({ export: { format: "mseed", to: "copy" } });
    await project.runCommand();
    expect(await seisq(["rm", project.path("out"), "--channels", Z])).toMatchObject({ status: 2 });
    expect(await project.command("rm", "out", "--start", "2021-12-31")).toMatchObject({ status: 0, removed: 1 });
    expect([await project.keys(), [...new Set((await project.report()).map(({ event }) => event))]]).toEqual([
      [expect.stringContaining("first")],
      ["first"],
    ]);
    expect(exported(project).filter((name) => !name.includes("first"))).toEqual([]);
  });
});

describe("run --redo", () => {
  test("it makes the selected shards anew, with the same content", async () => {
    const project = await exportedProject();
    const [content, keys] = [await project.content(), await project.keys()];
    const summary = await project.runCommand("--redo", "--channels", Z, "--start", "2021-12-31");
    expect(summary).toMatchObject({ status: 0, done: 2, tables: { psd: { done: 2 } } });
    expect((await project.keys()).filter((key) => !keys.includes(key))).toHaveLength(2);
    expect([await project.content(), (await project.keys()).length]).toEqual([content, 6]);
  });

  test("it keeps a shard whose source has shrunk", async () => {
    const project = threeDays();
    await project.runCommand();
    const content = await project.content();
    project.days(slowNoise(Z, 0, 0.5)).remove(project.sds(Z, 1));
    expect(await project.runCommand("--redo")).toMatchObject({ done: 1, orphaned: 2 });
    expect(await project.content()).toEqual(content);
  });

  test("it makes events anew", async () => {
    const project = twoEvents();
    await project.runCommand();
    expect(await project.runCommand("--redo", "--start", "2021-12-31")).toMatchObject({ status: 0, done: 1 });
  });
});

test("a job from standard input has its paths from the working folder, and its mistakes by line", () => {
  const project = threeDays();
  const piped = (command: string, input: string) =>
    spawnSync(process.execPath, [CLI, command, "-", "--json"], { cwd: project.folder, input, encoding: "utf8" });
  const job = "source: { files: in }\noutput: out\n";
  expect(JSON.parse(piped("plan", job).stdout)).toMatchObject({ todo: 3 });
  expect(JSON.parse(piped("run", job).stdout)).toMatchObject({ done: 3 });
  expect(JSON.parse(piped("run", JSON.stringify(project.job)).stdout)).toMatchObject({ done: 0, unchanged: 3 });
  expect(piped("run", `${job}steps: [detrent]\n`)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/standard input.*3/),
  });
  expect(piped("run", "")).toMatchObject({ status: 2, stderr: expect.stringContaining("standard input") });
});
