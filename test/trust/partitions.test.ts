// What a command touches, and building before the whole source is known.
import { sdsKey } from "@seisq/archive";
import { dayOf, DAY_US, yearOfDay } from "@seisq/core";
import { ROOT } from "@seisq/test-support";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { at, DAY0, noise, Project, records, sharedEngine } from "./kit.js";
import { jobOf } from "@seisq/job";
import { runOn } from "@seisq/rules";

/** Makes every thread of the project's commands note the paths that it gives to the file system. */
function tracePaths(project: Project) {
  project.write(
    "trace.cjs",
    `const fs = require("node:fs");
    const { writeSync } = fs;
    const log = fs.openSync(${JSON.stringify(project.path("trace.txt"))}, "a");
    for (const owner of [fs, fs.promises])
      for (const name of Object.keys(owner).filter((name) => /^(open|readdir|opendir|l?stat|readFile)(Sync)?$/.test(name))) {
        const original = owner[name];
        owner[name] = (path, ...rest) => (writeSync(log, path + "\\n"), original(path, ...rest));
      }
    require("node:module").syncBuiltinESMExports();`,
  );
  project.env = { NODE_OPTIONS: `--require ${project.path("trace.cjs")}` };
  return async (work: () => unknown) => {
    project.write("trace.txt", "");
    await work();
    const paths = readFileSync(project.path("trace.txt"), "utf8").split("\n");
    return paths.filter((path) => path.startsWith(project.folder)).map((path) => path.slice(project.folder.length));
  };
}

describe("of two stations with an old year and a recent day", () => {
  const yesterday = dayOf(Date.now() * 1000) - 1;
  const project = new Project({ source: { files: "in", layout: "sds" } });
  const pathsOf = tracePaths(project);
  const ofOtherPartitions = (paths: string[], station: string, year: number) =>
    paths.filter((path) => path.includes(station) || new RegExp(`[/.]${year}\\b`).test(path));

  beforeAll(async () => {
    for (const id of ["XX.ONE..BHZ", "XX.TWO..BHZ"])
      project.days(noise(id, at(-100), 60), noise(id, yesterday * DAY_US, 60));
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 4 });
  });

  test("a nightly run touches nothing of the old year", async () => {
    project.file({ start: "-7d" }, "nightly.json");
    const paths = await pathsOf(async () =>
      expect(await project.command("run", "nightly.json")).toMatchObject({ status: 0, done: 0, unchanged: 2 }),
    );
    expect(paths.join()).toContain(`/out/account/${yearOfDay(yesterday)}/XX.TWO`);
    expect(ofOtherPartitions(paths, "no station", 2021)).toEqual([]);
  });

  test("a narrowed report and a library read touch only their station and year", async () => {
    const selection = { channels: "XX.ONE", start: "2021-09-01", end: "2021-10-01" };
    const flags = Object.entries(selection).flatMap(([name, value]) => [`--${name}`, value]);
    const script = `const { openArchive } = await import(${JSON.stringify(pathToFileURL(`${ROOT}/dist/index.js`))});
      const data = await (await openArchive(${JSON.stringify(project.path("out"))})).read(${JSON.stringify(selection)});
      console.log(data.get(0).x.length);`;
    const env = { ...process.env, ...project.env };
    const paths = await pathsOf(async () => {
      expect((await project.report(...flags)).filter(({ state }) => state === "partial")).toHaveLength(1);
      expect(execFileSync(process.execPath, ["--input-type=module", "-e", script], { env }).toString()).toBe("60\n");
    });
    expect(paths.join()).toContain("/out/account/2021/XX.ONE");
    expect(ofOtherPartitions(paths, "TWO", yearOfDay(yesterday))).toEqual([]);
  });
});

test("new stations are built while the source is still scanned, and a misfiled record still reaches its shard", async () => {
  const [stations, days] = [45, 100];
  const project = new Project();
  const idOf = (station: number) => `XX.S${String(station).padStart(2, "0")}..LHZ`;
  for (let station = 0; station < stations; station++)
    for (let day = 0; day < days; day++)
      project.write(`in/${sdsKey(idOf(station), DAY0 + day + 10)}`, records(noise(idOf(station), at(day + 10), 5)));
  // The files of the first and the last station hold a record of every station, whichever way the scan goes.
  const misfiled = (seconds: number) => Array.from({ length: stations }, (_, n) => noise(idOf(n), at(10, seconds), 5));
  project.append(project.sds(idOf(0), 10), records(misfiled(5)));
  project.append(project.sds(idOf(stations - 1), 10), records(misfiled(10)));

  const engine = await sharedEngine();
  let onBuild;
  const hasBuilt = new Promise((resolve) => (onBuild = resolve));
  let heldScans = 0;
  // The last station is scanned only once days are being built, so a run that first waits for all scans never ends.
  const submit = async (task) => {
    if (task.kind === "days") onBuild();
    if (task.kind === "scan" && task.files.some(({ key }) => key.includes(idOf(stations - 1)))) {
      heldScans++;
      await hasBuilt;
    }
    return engine.submit(task);
  };
  const watched = { threads: 2, capacity: engine.capacity, budgets: engine.budgets, submit, close: async () => {} };
  expect(await runOn(watched, await jobOf(project.job, project.folder))).toMatchObject({ ok: true });
  expect(heldScans).toBeGreaterThan(0);
  const rows = await project.rows();
  expect(rows).toHaveLength(stations * days);
  expect(rows.filter(({ samples }) => samples !== 5).map(({ samples }) => samples)).toEqual(Array(stations).fill(15));
  expect(await project.run()).toMatchObject({ done: 0, unchanged: stations * days });
});
