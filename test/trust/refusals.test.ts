// What cannot be done is refused before any work, with its cause. A hang here would end in the test's time-out.
import { encodeSac } from "@seisq/formats";
import { runJob } from "@seisq/seisq";
import { openStore } from "@seisq/store";
import { noS3, seisq, startS3 } from "@seisq/test-support";
import { existsSync, readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { at, N, noise, Project, records, slowNoise, threeDays, twoEvents, Z } from "./kit.js";

async function refusalOf(project: Project, ...args: string[]) {
  const { status, stderr } = await seisq(args, { cwd: project.folder, env: project.env });
  expect([status, /^\s+at /m.test(stderr), existsSync(project.path("out/seisq.json"))]).toEqual([2, false, false]);
  return stderr;
}

describe("a glob", () => {
  const withLongName = (files: string) =>
    new Project({ source: { files } }).write(`in/${"a".repeat(200)}`, records(slowNoise(Z, 0, 1)));

  test.each([
    [`in/${"*a".repeat(12)}b`, 0],
    [`in/${"*a".repeat(12)}`, 1],
    [`in/${"**/".repeat(40)}${"*[a-c]".repeat(40)}b`, 0],
  ])("of many stars is matched at once: %s", async (files, done) => {
    expect(await withLongName(files).runCommand()).toMatchObject({ status: 0, done });
  });

  test.each([`in/${"{a,b}".repeat(30)}`, "in/{1..999999999}", "in/*(+(a))b", `in/@(a)${"*a".repeat(12)}b`])(
    "that cannot be matched quickly is refused: %s",
    async (files) => {
      const project = withLongName(files);
      expect(await refusalOf(project, "run", project.file())).toContain("the glob");
    },
  );
});

describe("a job file", () => {
  const JOB = "source: { files: in }\noutput: out\n";
  const many = (count: number, line: (index: number) => string) =>
    Array.from({ length: count }, (_, index) => line(index)).join("");

  test.each([
    ["60,000 keys", JOB + many(60_000, (index) => `key${index}: 1\n`), "up to 10000 keys"],
    [
      "60,000 keys in JSON",
      JSON.stringify(Object.fromEntries(Array.from({ length: 60_000 }, (_, index) => [index, 1]))),
      "up to 10000 keys",
    ],
    ["9,000 unknown keys", JOB + many(9000, (index) => `key${index}: 1\n`), "line 3: key0: unknown key"],
    ["60,000 unknown steps", `${JOB}steps:\n${many(60_000, () => "  - nothing\n")}`, "unknown step"],
    [
      "a circular alias",
      `${JOB}steps: &all\n  - module: { path: a.mjs, options: { again: *all } }\n`,
      "line 4: the alias *all",
    ],
    ["a circular merge", "source: &own\n  <<: *own\n", "line 2: the alias *own"],
    [
      "aliases that multiply",
      `a0: &a0 [1, 1]\n${many(40, (index) => `a${index + 1}: &a${index + 1} [*a${index}, *a${index}]\n`)}`,
      "alias",
    ],
    ["deep nesting", `${JOB}steps: ${"[".repeat(20_000)}${"]".repeat(20_000)}\n`, "nested"],
  ])("of %s is refused", async (_, text, cause) => {
    expect(await refusalOf(new Project().write("job.yaml", text), "run", "job.yaml")).toContain(cause);
  });

  test("that is a value and contains itself is refused", async () => {
    const job = { source: { files: "in" }, output: "out", steps: [] as unknown[] };
    job.steps.push({ module: { path: "a.mjs", options: { job } } });
    await expect(runJob(job)).rejects.toMatchObject({ code: "bad-job" });
  });
});

describe("a few samples that span thousands of days", () => {
  /** A record of 4,096 bytes of a constant, whose header says 1e-5 Hz. */
  function slowRecord(count: number) {
    const record = Buffer.from(
      records(noise(N, at(0), count).with({ x: new Float32Array(count), startUs: at(0) }), { recordLength: 4096 }),
    );
    record.writeInt16BE(-1000, 32);
    record.writeInt16BE(-100, 34);
    return record;
  }

  test("are left out of a miniSEED file as damage, and its other records are read", async () => {
    const project = new Project().write(
      "in/slow",
      Buffer.concat([slowRecord(2), slowRecord(6000), slowRecord(6000), records(slowNoise(Z, 0, 1))]),
    );
    const { status, done, errors } = await project.runCommand();
    expect([status, done, errors[0]]).toEqual([1, 3, expect.stringContaining("limit of 1000 days")]);
  });

  test("are refused when they are spread over many short records", async () => {
    const project = new Project().write("in/slow", records(noise(N, at(0), 2.7e9, 1e-5)));
    expect(await project.runCommand()).toMatchObject({
      status: 1,
      done: 0,
      errors: [expect.stringContaining("up to 1000 days")],
    });
  });

  test("are refused in another format, by a job and by convert", async () => {
    const project = new Project().write("in/slow.sac", encodeSac(noise(N, at(0), 2e9, 1e-5))[0].bytes);
    const refusal = { status: 1, errors: [expect.stringContaining("up to 1000 days")] };
    expect(await project.runCommand()).toMatchObject({ ...refusal, done: 0 });
    for (const format of ["sds", "mseed"]) {
      const { status, stderr } = await project.command("convert", "in", "--format", format, "--out", format);
      expect([status, stderr]).toEqual([1, refusal.errors[0]]);
    }
  });
});

describe("an export that cannot be made", () => {
  test.each([
    ["to a file, where a folder is needed", { format: "sds", to: "quakes.txt" }],
    ["below a file", { format: "mseed", to: "quakes.txt/copy" }],
    ["into the archive", { format: "mseed", to: "out/data/copy" }],
  ])("is refused before any work: %s", async (_, exported) => {
    const project = threeDays({ export: exported }).write("quakes.txt", "");
    for (const command of ["plan", "run"])
      expect(await refusalOf(project, command, project.file())).toContain("export: ");
  });

  test.each([
    [{ to: "set", splits: { train: 0 } }, "splits"],
    [{ to: "theirs" }, "not written by seisq"],
  ])("is refused before any work: SeisBench with %j", async (options, cause) => {
    const project = twoEvents({ export: { format: "seisbench", ...options } }).write("theirs/metadata.csv", "a,b\n");
    expect(await refusalOf(project, "run", project.file())).toContain(cause);
  });
});

describe.skipIf(noS3())("on S3", () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  beforeAll(async () => {
    s3 = await startS3();
    for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  });
  afterAll(() => s3.stop());

  test("a SeisBench dataset equals that in a folder, and is kept in step", async () => {
    const project = Object.assign(twoEvents({ export: { format: "seisbench", to: "s3://seisq/set" } }), {
      env: s3.env,
    });
    expect(await project.runCommand()).toMatchObject({ status: 0, exported: { written: 2 } });
    expect(await project.runCommand()).toMatchObject({ status: 0, exported: { written: 0, unchanged: 2 } });
    expect(await project.days(slowNoise(Z, 0, 1, 9)).runCommand()).toMatchObject({
      status: 0,
      exported: { written: 2 },
    });
    await project.command("export", "out", "--format", "seisbench", "--out", "set");
    const store = openStore("s3://seisq/set");
    expect(await store.keys("")).toEqual(["metadata.csv", "waveforms.hdf5"]);
    for (const { key, size } of await store.list("")) expect(size).toBe(readFileSync(project.path("set", key)).length);
    expect(Buffer.from((await store.get("metadata.csv")).bytes)).toEqual(
      readFileSync(project.path("set/metadata.csv")),
    );
  });

  test("an export to a bucket that is not there is refused before any work", async () => {
    const project = Object.assign(threeDays({ export: { format: "sds", to: "s3://nowhere/copy" } }), { env: s3.env });
    expect(await refusalOf(project, "run", project.file())).toContain("s3://nowhere/copy");
  });

  test("an archive or export under the source's prefix is not read, and an empty prefix is not pruned", async () => {
    const project = Object.assign(new Project({ source: { files: "s3://seisq/all" } }), { env: s3.env });
    const store = openStore("s3://seisq/all");
    await store.put("cards/day", [records(slowNoise(Z, 0, 1))]);
    const sibling = {
      steps: ["demean"],
      output: "s3://seisq/all/archive",
      export: { format: "sds", to: "s3://seisq/all/copy" },
    };
    await project.command("run", project.file(sibling, "sibling.json"));
    expect((await project.runCommand()).passedOver.folders).toEqual(["s3://seisq/all/archive", "s3://seisq/all/copy"]);
    expect((await project.joined()).x).toEqual(slowNoise(Z, 0, 1).x);
    await store.delete("cards/day");
    expect(await project.runCommand("--prune")).toMatchObject({ status: 1, removed: 0 });
  });
});

test("a dash is never taken for the name of a file or folder", async () => {
  const project = threeDays({ output: "archive" });
  await project.runCommand();
  for (const args of [
    ["export", "archive", "--format", "mseed", "--out", "-"],
    ["convert", "in", "--format", "mseed", "--out", "-"],
    ["convert", "in", "--format", "stationxml", "--out", "-"],
    ["stream", "127.0.0.1:1", "--channels", Z, "--out", "-"],
    ["fetch", Z, "--fdsn", "http://127.0.0.1:1", "--start", "-1d", "--out", "z.mseed", "--stations", "-"],
    ["run", project.file({ output: "-" })],
  ])
    expect(await refusalOf(project, ...args)).toContain("standard input or output");
  expect((await seisq(["report", "archive", "--html", "-"], { cwd: project.folder })).stdout).toContain("<html");
  expect(existsSync(project.path("-"))).toBe(false);
});
