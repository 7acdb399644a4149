// --prune removes samples only on good evidence that the source is whole and no longer has them.
import { encodeQuakeMl, encodeSac } from "@seisq/formats";
import { mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import {
  at,
  DAY,
  EVENTS,
  N,
  noise,
  Project,
  quake,
  RATE,
  records,
  sensorEpoch,
  slowNoise,
  threeDays,
  timed,
  twoEvents,
  unmountedAt,
  Z,
} from "./kit.js";

const zeroStart = (count: number) => (bytes: Buffer) => bytes.fill(0, 0, count);

describe("a damaged source", () => {
  test.each(["cards", "cards-incomplete"])("in %s/ costs the archive nothing, and is an error", async (folder) => {
    const project = new Project({ source: { files: folder } }).write(`${folder}/day`, records(slowNoise(Z, 0, 1)));
    await project.runCommand();
    const content = await project.content();
    project.edit(`${folder}/day`, (bytes) => bytes.fill(0x55, 512 * 10));
    expect(await project.runCommand("--prune")).toMatchObject({ status: 1, done: 0, orphaned: 1 });
    expect(await project.content()).toEqual(content);
  });

  test("whose records fail only when they are decoded is an error too", async () => {
    const project = threeDays();
    await project.runCommand();
    const content = await project.content();
    project.edit(project.sds(Z, 1), (bytes) => bytes.fill(0, 512 + 64, 1024));
    expect(await project.runCommand("--prune")).toMatchObject({
      status: 1,
      errors: [expect.stringContaining("byte 512")],
    });
    expect(await project.content()).toEqual(content);
  });

  test.each([
    ["a day file", 4, 2 ** 17],
    ["a file too large to read at once", 1, 2 ** 25 + 2 ** 17],
  ])("%s whose start is zeroed gives its good records", async (_, rate, zeros) => {
    const whole = records(noise(Z, at(0), DAY, rate));
    const lost = Math.min(zeros, (2 ** 16 * rate) / 2);
    const project = new Project().write("in/day", Buffer.concat([Buffer.alloc(zeros), whole.subarray(lost)]));
    const good = new Project().write("in/day", whole.subarray(lost));
    await good.runCommand();
    expect(await project.runCommand()).toMatchObject({ status: 1, done: 1, files: { damaged: 1, passedOver: 0 } });
    expect((await project.joined()).x).toEqual((await good.joined()).x);
    expect((await project.command("inspect", "in/day")).format).toBe("mseed");
  });

  test.each([
    ["zeroed", (bytes: Buffer) => bytes.fill(0)],
    ["emptied", () => ""],
    ["overwritten by text", () => "<html>404</html>"],
  ])("a file that held waveforms and is %s is damage, even once the source index is deleted", async (_, spoil) => {
    const project = threeDays();
    await project.runCommand();
    const content = await project.content();
    project.write(project.sds(Z, 1), spoil(readFileSync(project.path(project.sds(Z, 1)))));
    const refused = { status: 1, removed: 0, errors: [expect.stringContaining("held waveforms before")] };
    expect(await project.runCommand("--prune")).toMatchObject(refused);
    expect(await project.runCommand("--prune")).toMatchObject(refused);
    project.remove("out/catalog");
    expect(await project.runCommand("--prune")).toMatchObject(refused);
    expect(await project.content()).toEqual(content);
    project.remove(project.sds(Z, 1));
    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, removed: 1 });
  });

  test("a SAC file whose header is zeroed is damage", async () => {
    const project = threeDays().write("in/n.sac", encodeSac(noise(N, at(0), 100))[0].bytes);
    await project.runCommand();
    project.edit("in/n.sac", zeroStart(632));
    expect(await project.runCommand("--prune")).toMatchObject({ status: 1, removed: 0 });
  });

  test("a file that ends within a record may be half copied, so what it held stays", async () => {
    const project = new Project().write("in/all", records(slowNoise(Z, 0, 3)));
    await project.runCommand();
    const content = await project.content();
    truncateSync(project.path("in/all"), 512 * 10 + 100);
    expect(await project.runCommand("--prune")).toMatchObject({ removed: 0, done: 0, orphaned: 3 });
    expect(await project.content()).toEqual(content);
  });
});

describe("a source that holds nothing", () => {
  const refusal = { status: 1, removed: 0, errors: [expect.stringMatching(/--prune is refused.*not mounted/)] };

  test.each([
    ["empty", {}, []],
    ["left with a note and empty folders", {}, ["in/README", "in/lost+found/.keep"]],
    ["a glob that matches nothing", { source: { files: "in/*/*" } }, []],
    ["a tree with a layout", { source: { files: "in", layout: "sds" } }, []],
  ])("is not pruned when it is %s", async (_, job, leftovers) => {
    const project = threeDays(job);
    await project.runCommand();
    project.remove("in/2021");
    project.remove("in/2022");
    for (const name of leftovers) project.write(name, "not mounted");
    expect(await project.runCommand("--prune")).toMatchObject(refusal);
    expect(await project.keys()).toHaveLength(3);
  });

  test("is not pruned when it is one of several entries, although the others are", async () => {
    const project = threeDays({ source: { files: ["in", "disk"] } }).write("disk/n", records(slowNoise(N, 0, 1)));
    await project.runCommand();
    project.remove("disk/n");
    project.remove(project.sds(Z, 0));
    expect(await project.runCommand("--prune")).toMatchObject({ ...refusal, removed: 1 });
    expect(Object.keys(await project.content())).toEqual([`${N} 0`, `${Z} 1`, `${Z} 2`]);
  });

  test.each([undefined, "sds"])(
    "is not pruned when it is a link within the source, with the layout %s",
    async (layout) => {
      const project = threeDays({ source: { files: "in", layout } });
      renameSync(project.path("in/2021"), project.path("disk"));
      symlinkSync("../disk", project.path("in/2021"));
      await project.runCommand();
      project.remove("disk/XX");
      expect(await project.runCommand("--prune")).toMatchObject(refusal);
    },
  );

  test.each([
    ["day", () => threeDays()],
    ["event", () => twoEvents()],
  ])("is the entry that the files of a %s job were last seen in", async (_, make) => {
    const project = make();
    project.job.source = { files: ["in", "disk"] };
    mkdirSync(project.path("disk"));
    await project.runCommand();
    renameSync(project.path("in/2021"), project.path("disk/2021"));
    await project.days(slowNoise(Z, 5, 1)).runCommand();
    project.remove("disk/2021");
    expect(await project.runCommand("--prune")).toMatchObject(refusal);
  });

  test("is told from one that has nothing within the job's days", async () => {
    const project = threeDays({ source: { files: "in", layout: "sds" } }).days(slowNoise(Z, 400, 1));
    await project.runCommand("--end", "2022-01-02");
    for (const day of [0, 1, 2]) project.remove(project.sds(Z, day));
    expect(await project.runCommand("--prune", "--end", "2022-01-02")).toMatchObject({ status: 0, removed: 3 });
  });

  test.each(["in", "catalogues"])("costs an event job nothing when it is %s/", async (folder) => {
    const project = twoEvents({ events: { ...EVENTS, catalog: "catalogues" } });
    project.write("catalogues/quakes.xml", readFileSync(project.path("quakes.xml")));
    await project.runCommand();
    project.remove(folder);
    mkdirSync(project.path(folder));
    expect(await project.runCommand("--prune")).toMatchObject(refusal);
    expect(await project.keys()).toHaveLength(2);
  });

  test("costs an fdsn job nothing when the raw file is gone and the download fails", async () => {
    const centre = await startCentre({ records: [records(slowNoise(Z, 0, 3))], epochs: [sensorEpoch(Z, 1, RATE)] });
    const project = new Project({
      source: { fdsn: centre.url, raw: "in" },
      channels: Z,
      start: "2021-12-30",
      end: "2022-01-02",
    });
    await project.runCommand();
    project.remove(project.sds(Z, 1));
    centre.settings.faultFor = ({ service }) =>
      service === "dataselect" ? { kind: "status", status: 400 } : undefined;
    expect(await project.runCommand("--prune")).toMatchObject({ status: 1, removed: 0 });
    expect((await project.joined()).x).toEqual(slowNoise(Z, 0, 3).x);
  });

  test("costs nothing when it is an archive that has lost a file", async () => {
    const first = threeDays();
    await first.runCommand();
    const second = new Project({ source: { archive: first.path("out") } });
    await second.runCommand();
    first.remove(`out/${(await first.keys())[0]}`);
    expect(await second.runCommand("--prune")).toMatchObject({ status: 1, removed: 0 });
  });
});

describe("a source that is unmounted during a run", () => {
  async function expectNothingPruned(project: Project, env: Record<string, string>) {
    const keys = await project.keys();
    project.env = { ...project.env, ...env };
    const { removed, warnings } = await project.runCommand("--prune");
    expect([removed, await project.keys()]).toEqual([0, keys]);
    expect(warnings).toContainEqual(expect.stringContaining("vanished during the run"));
    expect(warnings).toContainEqual(expect.stringContaining("nothing is pruned"));
  }

  test.each([
    ["day", () => threeDays()],
    ["event", () => twoEvents()],
  ])("costs a %s job nothing when a changed file is about to be scanned", async (_, make) => {
    const project = make();
    await project.runCommand();
    for (const id of project.job.events ? [Z, N] : [Z]) project.days(slowNoise(id, 1, 1, 9));
    await expectNothingPruned(project, unmountedAt(project, "in", "openSync", project.path("in/")));
  });

  test.each([
    ["a folder", { files: "in" }, "readdirSync", "in/2022/XX/ONE/BHZ.D"],
    ["a glob", { files: "in/*/XX" }, "readdirSync", "in/2022/XX/ONE/BHZ.D"],
    ["a tree with a layout", { files: "in", layout: "sds" }, "statSync", "BHZ.D.2022.001"],
    ["a folder's files", { files: "in" }, "statSync", "BHZ.D.2021.365"],
  ])("costs nothing in the middle of the listing of %s", async (_, source, call, pathPart) => {
    const project = threeDays({ source });
    await project.runCommand();
    await expectNothingPruned(project, unmountedAt(project, "in", call, pathPart));
  });

  test("costs nothing in the middle of the listing of an archive", async () => {
    const project = threeDays().days(slowNoise(N, 0, 1));
    await project.runCommand();
    renameSync(project.path("out"), project.path("first"));
    project.job.source = { archive: "first" };
    await project.runCommand();
    await expectNothingPruned(project, unmountedAt(project, "first", "readdirSync", "BHZ/2022"));
  });

  test.each([undefined, "sds"])("costs nothing when a link leads nowhere, with the layout %s", async (layout) => {
    const project = threeDays({ source: { files: "in", layout } });
    renameSync(project.path("in/2021"), project.path("disk"));
    symlinkSync("../disk", project.path("in/2021"));
    await project.runCommand();
    project.remove("disk");
    expect(await project.runCommand("--prune")).toMatchObject({
      status: 1,
      removed: 0,
      errors: [expect.stringContaining("in/2021")],
    });
  });
});

test("an event whose origin moves after its source has rolled off keeps its file", async () => {
  const project = twoEvents();
  await project.runCommand();
  const keys = await project.keys();
  for (const id of [Z, N]) project.remove(project.sds(id, 0));
  project.write("quakes.xml", encodeQuakeMl([quake("first", at(0.6)), quake("second", at(1.5))]));
  expect([await project.runCommand(), await project.keys()]).toMatchObject([{ orphaned: 1, removed: 0 }, keys]);
});

describe("names that are not UTF-8", () => {
  const latin1 = (project: Project, name: string) =>
    Buffer.concat([Buffer.from(`${project.folder}/`), Buffer.from(name, "latin1")]);

  test.each(["in", "in/*/*.ms", "in/Z?rich"])("are read from %s, and never pruned", async (files) => {
    const project = new Project({ source: { files } });
    const channels = [slowNoise(Z, 0, 1), slowNoise(N, 0, 1, 2)];
    for (const [index, folder] of ["in/Z\xfcrich", "in/Z\xe4rich"].entries()) {
      mkdirSync(latin1(project, folder));
      writeFileSync(latin1(project, `${folder}/d\xeda.ms`), records(channels[index]));
    }
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 2 });
    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, unchanged: 2, files: { scanned: 0 } });
    for (const channel of channels) expect(timed(await project.stored(channel.id))).toEqual(timed([channel]));
  });

  test("are read through a link, and by convert", async () => {
    const project = new Project();
    mkdirSync(latin1(project, "K\xf6ln"));
    writeFileSync(latin1(project, "K\xf6ln/day"), records(slowNoise(Z, 0, 1)));
    symlinkSync(latin1(project, "K\xf6ln"), project.path("in/link"));
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 1 });
    expect(await project.command("convert", "K*ln", "--format", "sac", "--out", "sac")).toMatchObject({
      status: 0,
      read: 1,
    });
  });
});

describe("two jobs with different sources and one output", () => {
  async function pair(project = threeDays()) {
    await project.runCommand();
    const second = (...flags: string[]) =>
      project.command("run", project.file({ source: { files: "other" } }, "second.json"), ...flags);
    return { project, second };
  }

  test("leave each other's shards and rows alone, also with --prune", async () => {
    const { project, second } = await pair();
    project.write("other/n", records(slowNoise(N, 0, 1))).write("other/z", records(slowNoise(Z, 3, 1)));
    const rows = await project.report();
    expect(await second()).toMatchObject({ status: 0, done: 2, orphaned: 0, spared: 3 });
    expect(await second("--prune")).toMatchObject({ status: 0, removed: 0, orphaned: 0 });
    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, unchanged: 3, removed: 0, orphaned: 0 });
    expect(await project.report()).toEqual(expect.arrayContaining(rows));
    expect(await project.keys()).toHaveLength(5);
  });

  test("do so when the other's source is not mounted, or the account is lost", async () => {
    const { project, second } = await pair();
    project.write("other/z", records(slowNoise(Z, 3, 1)));
    project.remove("in");
    expect(await second("--prune")).toMatchObject({ status: 0, removed: 0 });
    project.remove("out/account");
    expect(await second("--prune")).toMatchObject({ status: 0, removed: 0 });
  });

  test("do so when both are given as values", async () => {
    const project = threeDays().write("other/z", records(slowNoise(Z, 3, 1)));
    await project.run();
    expect(await project.run({ prune: true }, { source: { files: "other" } })).toMatchObject({
      removed: 0,
      orphaned: 0,
    });
  });

  test("name both sources when one replaces the other's day, and never replace it by less", async () => {
    const { project, second } = await pair();
    const before = await project.content();
    project.write("other/whole", records(slowNoise(Z, 0, 1, 7))).write("other/half", records(slowNoise(Z, 1, 0.5, 7)));
    const { done, warnings } = await second("--prune");
    const both = (day: string, verb: string) => expect.stringMatching(new RegExp(`${day}.*/in\\b.*${verb}.*/other\\b`));
    expect([done, warnings]).toEqual([
      1,
      expect.arrayContaining([both("2021-12-30", "replaced"), both("2021-12-31", "kept")]),
    ]);
    expect((await project.content())[`${Z} 1`]).toBe(before[`${Z} 1`]);
    expect(await project.states()).toEqual(["complete", "complete", "complete"]);
  });

  test("leave each other's events alone", async () => {
    const project = twoEvents();
    await project.runCommand();
    project.write("more.xml", encodeQuakeMl([quake("third", at(0.7))]));
    const second = project.file({ events: { ...EVENTS, catalog: "more.xml" } }, "second.json");
    expect(await project.command("run", second, "--prune")).toMatchObject({
      done: 1,
      removed: 0,
      orphaned: 0,
      spared: 2,
    });
  });

  test("are told from one job whose source has moved", async () => {
    const project = threeDays().days(slowNoise(N, 0, 1));
    await project.runCommand();
    rmSync(project.path(project.sds(N, 0)));
    renameSync(project.path("in"), project.path("moved"));
    project.job.source = { files: "moved" };
    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, unchanged: 3, removed: 1 });
  });
});
