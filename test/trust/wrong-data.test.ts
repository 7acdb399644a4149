// What is stored is what the source holds, made by the steps that the archive claims.
import { encodeSac } from "@seisq/formats";
import { noPython, python, seisq } from "@seisq/test-support";
import { readFileSync, renameSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import { serve } from "../serve/kit.js";
import { at, N, noise, Project, RATE, records, sensorEpoch, slowNoise, threeDays, timed, twoEvents, Z } from "./kit.js";

const FILTER = { filter: { type: "highpass", low: 0.01 } };

describe("archives and exports inside a source folder", () => {
  const counts = timed([slowNoise(Z, 0, 3)]);

  test.each(["in", "in/*"])("are not read from %s, and are named", async (files) => {
    const project = threeDays({ source: { files } });
    const sibling = { steps: [FILTER], output: "in/filtered", export: { format: "sds", to: "in/exported" } };
    await project.command("run", project.file(sibling, "sibling.json"));
    await project.command("export", "in/filtered", "--format", "sac", "--out", "in/once");
    const { passedOver } = await project.runCommand();
    expect(timed(await project.stored())).toEqual(counts);
    expect(passedOver.folders.sort()).toEqual(["exported", "filtered", "once"].map((name) => project.path("in", name)));
  });

  test("are not read from a tree with a layout", async () => {
    const project = threeDays({ source: { files: "in", layout: "sds" } });
    await project.command(
      "run",
      project.file({ steps: [FILTER], output: "other", export: { format: "sds", to: "in/exported" } }, "sibling.json"),
    );
    await project.runCommand();
    expect(timed(await project.stored())).toEqual(counts);
  });

  test.each(["in/copy", "in/all.mseed"])(
    "are not read when they are the job's own and it names its source through a link: %s",
    async (to) => {
      const project = threeDays({
        source: { files: "link" },
        steps: [FILTER],
        output: "in/out",
        export: { format: "mseed", to },
      });
      symlinkSync("in", project.path("link"));
      await project.runCommand();
      expect(await project.runCommand()).toMatchObject({ done: 0, unchanged: 3, passedOver: { folders: [] } });
    },
  );

  test("are not read through a link into their middle", async () => {
    const project = threeDays();
    await project.command("run", project.file({ steps: [FILTER], output: "filtered" }, "sibling.json"));
    symlinkSync("../filtered/data", project.path("in/link"));
    await project.runCommand();
    expect(timed(await project.stored())).toEqual(counts);
  });

  test.each(["out", "out/data", "copy", "copy/2021/*"])("are read when the job names them: %s", async (files) => {
    const project = new Project({ export: { format: "sds", to: "copy" } }).days(slowNoise(Z, 0, 1));
    await project.runCommand();
    expect(
      await project.command("run", project.file({ source: { files }, output: "again", export: undefined }, "b.json")),
    ).toMatchObject({ done: 1 });
  });

  test("still give the raw tree of a download", async () => {
    const centre = await startCentre({ records: [records(slowNoise(Z, 0, 3))], epochs: [sensorEpoch(Z, 1, RATE)] });
    const project = new Project();
    const download = {
      source: { fdsn: centre.url },
      channels: Z,
      start: "2021-12-30",
      end: "2022-01-02",
      steps: [FILTER],
      output: "in/downloaded",
    };
    await project.command("run", project.file(download, "download.json"));
    await project.runCommand();
    expect(timed(await project.stored())).toEqual(counts);
  });

  test("give no metadata either", async () => {
    const project = threeDays({ steps: ["unscale"], export: { format: "sds", to: "meta/copy" } }).metadata(
      sensorEpoch(Z, 5, RATE),
    );
    project.write("meta/stations.xml", readFileSync(project.path("stations.xml"))).job.metadata = "meta";
    await project.runCommand();
    expect(await project.runCommand()).toMatchObject({ status: 0, unchanged: 3 });
  });
});

describe("--replace-recipe on a part of an archive", () => {
  const OUTDATED = { outdated: true, reason: expect.stringContaining("earlier recipe") };

  async function mixed() {
    const project = threeDays().metadata(sensorEpoch(Z, 1000, RATE));
    await project.runCommand();
    Object.assign(project.job, { steps: ["unscale"], start: "2022-01-01" });
    const plan = await project.command("plan", project.file(), "--replace-recipe");
    return { project, plan, run: await project.runCommand("--replace-recipe") };
  }

  test("counts the days that keep the earlier one, until they are redone", async () => {
    const { project, plan, run } = await mixed();
    const counted = { outdated: 2, warnings: [expect.stringContaining("2 shards still made with an earlier recipe")] };
    expect([plan, run, await project.runCommand()]).toMatchObject([counted, counted, counted]);
    delete project.job.start;
    expect(await project.runCommand()).toMatchObject({ done: 2, outdated: 0, warnings: [] });
  });

  test("leaves them flagged by ls, report, verify and export", async () => {
    const { project } = await mixed();
    const [holdings, rows] = [await project.command("ls", "out"), await project.report()];
    expect([...holdings]).toMatchObject([{ flag: "orphaned", ...OUTDATED }, OUTDATED, {}]);
    expect(rows).toMatchObject([{ state: "orphaned", ...OUTDATED }, OUTDATED, { state: "complete", reason: "" }]);
    expect(holdings[2].flag).toBeUndefined();
    expect((await project.command("verify", "out")).outdated).toHaveLength(2);
    expect(await project.command("export", "out", "--format", "sds", "--out", "copy")).toMatchObject({ flagged: 2 });
  });

  test("leaves them flagged by an export in step that has them already", async () => {
    const { project } = await mixed();
    for (const written of [3, 0])
      expect(await project.command("export", "out", "--format", "sds", "--out", "copy", "--in-step")).toMatchObject({
        written,
        flagged: 2,
        warnings: Array(2).fill(expect.stringContaining("is outdated")),
      });
  });

  test("counts and flags a day whose source has rolled off", async () => {
    const project = threeDays();
    await project.runCommand();
    project.remove(project.sds(Z, 0));
    project.job.steps = ["demean"];
    expect(await project.runCommand("--replace-recipe")).toMatchObject({ done: 2, orphaned: 1, outdated: 1 });
    expect((await project.report())[0]).toMatchObject(OUTDATED);
  });

  test("leaves them flagged by serve, which describes each day as it is stored", async () => {
    const { project } = await mixed();
    const { url, stop } = await serve(project.path("out"));
    onTestFinished(stop);
    const flagged = async (start: string) =>
      (await fetch(`${url}/fdsnws/dataselect/1/query?start=${start}&end=2022-01-02`)).headers.get("x-seisq-flagged");
    expect([await flagged("2021-12-30"), await flagged("2022-01-01")]).toEqual(["2", null]);
    const text = await (await fetch(`${url}/fdsnws/station/1/query?level=channel&format=text`)).text();
    expect(
      text
        .trim()
        .split("\n")
        .slice(1)
        .map((line) => Number(line.split("|")[11])),
    ).toEqual([1000, 1]);
  });

  test.skipIf(noPython())("leaves each day tagged in ASDF as it is stored", async () => {
    const { project } = await mixed();
    await project.command("export", "out", "--format", "asdf", "--out", "all.h5");
    const script =
      "import h5py\nprint(json.dumps(sorted(n for n in h5py.File(args)['Waveforms/XX.ONE'] if '__' in n)))";
    const tags = (await python(script, project.path("all.h5"))).map((name) => name.split("__").at(-1));
    expect([tags[0], tags.at(-1)]).toEqual(["raw_recording", "processed"]);
  });

  test("flags no channel that the change does not concern, and flags events", async () => {
    const project = threeDays().days(slowNoise(N, 0, 3));
    await project.runCommand();
    project.job.steps = [{ demean: { channels: N } }];
    expect(await project.runCommand("--replace-recipe", "--channels", Z)).toMatchObject({ done: 0, outdated: 3 });
    expect(await project.report("--state", "orphaned")).toMatchObject(Array(3).fill({ id: N }));

    const events = twoEvents();
    await events.runCommand();
    events.job.steps = ["unscale"];
    expect(await events.runCommand("--replace-recipe", "--start", "2021-12-31")).toMatchObject({
      done: 1,
      outdated: 1,
    });
    expect((await events.command("ls", "out")).map(({ id, outdated }) => [id, outdated])).toEqual([
      ["first", true],
      ["second", undefined],
    ]);
  });
});

test.each(["written over", "renamed over"])(
  "a file that is %s by one of the same size and time is seen",
  async (how) => {
    const [before, after] = [1, 2].map((seed) => noise(Z, at(0), 100, 1, seed));
    const project = new Project().write("in/z.sac", encodeSac(before)[0].bytes);
    utimesSync(project.path("in/z.sac"), 1e9, 1e9);
    await project.runCommand();
    const name = how === "written over" ? "in/z.sac" : "new.sac";
    utimesSync(project.write(name, encodeSac(after)[0].bytes).path(name), 1e9, 1e9);
    renameSync(project.path(name), project.path("in/z.sac"));
    expect(statSync(project.path("in/z.sac")).mtimeMs).toBe(1e12);
    expect(await project.runCommand()).toMatchObject({ done: 1 });
    expect(timed(await project.stored())).toEqual(timed([after]));
  },
);

describe("an event whose records cannot be read", () => {
  test.each([
    [
      "their payloads are zeroed",
      (bytes: Buffer) => bytes.forEach((_, index) => index % 512 >= 64 && (bytes[index] = 0)),
    ],
    ["the second half of their files is zeroed", (bytes: Buffer) => bytes.fill(0, 512 * 5)],
  ])("has failed, in every run, when %s", async (_, spoil) => {
    const project = twoEvents();
    for (const id of [Z, N]) project.edit(project.sds(id, 0), spoil);
    for (let round = 0; round < 2; round++)
      expect(await project.runCommand()).toMatchObject({ status: 1, failed: 1, absent: 0 });
    expect((await project.report()).filter(({ event }) => event === "first").map(({ state }) => state)).toEqual(
      Array(3).fill("failed"),
    );
  });
});

test("an archive that claims another version of a step is refused, until its recipe is replaced", async () => {
  const project = threeDays({ steps: ["demean"] });
  await project.runCommand();
  project.write(
    "out/seisq.json",
    readFileSync(project.path("out/seisq.json"), "utf8").replace('"version":1', '"version":7'),
  );
  const keys = await project.keys();
  const { status, stderr } = await seisq(["run", project.days(slowNoise(Z, 3, 1)).file()]);
  expect([status, stderr, await project.keys()]).toEqual([
    2,
    expect.stringContaining("version 7 of the step demean"),
    keys,
  ]);
  expect(await project.runCommand("--replace-recipe")).toMatchObject({ status: 0, done: 1, unchanged: 3, outdated: 0 });
});

describe.each([
  ["day", () => new Project().days(slowNoise(Z, 0, 1)), 1],
  ["event", twoEvents, 2],
])("a fault of the surroundings in a %s job is tried again by the next run", (_, make, count) => {
  test.each([
    ["a missing import", 'import "./needed.mjs"; export default () => {};', []],
    [
      "a missing file",
      'import { readFileSync } from "node:fs"; export default () => void readFileSync("needed.mjs");',
      [],
    ],
    [
      "a time-out",
      'import { existsSync } from "node:fs"; export default () => { while (!existsSync("needed.mjs")); };',
      ["--task-timeout", "0.5"],
    ],
  ])("%s", async (_, code, flags) => {
    const project = make().write("step.mjs", code);
    project.job.steps = [{ module: { path: "step.mjs" } }];
    expect(await project.runCommand(...flags)).toMatchObject({ status: 1, failed: count });
    expect(await project.write("needed.mjs", "").runCommand()).toMatchObject({ status: 0, done: count });
  });
});

test("a module's own error is final, and a missing import is tried again by threads that live on", async () => {
  const project = new Project({ steps: [{ module: { path: "step.mjs" } }] }).days(slowNoise(Z, 0, 2));
  await project.write("step.mjs", 'export default () => { throw new Error("no"); };').run();
  expect(await project.plan()).toMatchObject({ todo: 0, failed: 2 });
  await project.write("step.mjs", 'import "./needed.mjs"; export default () => {};').run();
  expect(await project.write("needed.mjs", "").run()).toMatchObject({ done: 2 });
});

describe.each([
  ["a day", () => new Project()],
  ["an event", () => twoEvents({ source: { files: "in/*.mseed*" } })],
])("damage next to the unchanged records of %s", (_, start) => {
  const good = Buffer.from(records(noise(Z, at(0.5, -200), 1000, RATE)));
  const damaged = Buffer.concat([Buffer.alloc(512), good]);
  const namesDamage = async (project: Project) => (await project.report()).some((row) => /byte 0/.test(row.reason));

  test.each([
    ["in/a.mseed", (bytes: Buffer) => bytes],
    ["in/a.mseed.gz", gzipSync],
  ])("enters the account when it appears in %s, and leaves it when the file is mended", async (name, stored) => {
    const project = start().write(name, stored(good));
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 1 });
    expect(await project.write(name, stored(damaged)).runCommand()).toMatchObject({ status: 1, done: 1 });
    expect(await namesDamage(project)).toBe(true);
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 0, unchanged: 1 });
    expect(await project.write(name, stored(good)).runCommand()).toMatchObject({ status: 0, done: 1 });
    expect(await namesDamage(project)).toBe(false);
  });
});
