import type { Archive } from "@seisq/archive";
import { FolderStore, openStore } from "@seisq/store";
import { noS3, seisqJson, startS3, tempFolder } from "@seisq/test-support";
import { existsSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { commit, contentsOf, emptyArchive, exportArchive, filesIn, piece, prune } from "./fixtures.js";

const [Z, N, E] = ["XX.ONE..BHZ", "XX.ONE..BHN", ".TWO..BHE"];

async function startingArchive() {
  const archive = await emptyArchive();
  await commit(archive, piece(Z, -50, 100, { gain: 1e9 }));
  await commit(archive, piece(Z, 0, 100, { gain: 1e9 }), piece(Z, 50, 100, { gain: 1e9 }));
  await commit(archive, piece(E, 0, 100));
  return { archive, north: await commit(archive, piece(N, 0, 100, { gain: 3e9 })) };
}

/** A gap is filled and its gain corrected, a day is added, and a channel is pruned. */
async function change({ archive, north }: Awaited<ReturnType<typeof startingArchive>>) {
  await commit(archive, piece(Z, 0, 1100, { gain: 2e9 }));
  await commit(archive, piece(E, 86_400, 100));
  await prune(archive, north);
}

async function fresh(archive: Archive, format: string) {
  const to = tempFolder();
  await exportArchive(archive, { format, to });
  return contentsOf(to);
}

const follow = (archive: Archive, format: string, to: string, more = {}) =>
  exportArchive(archive, { format, to, inStep: true, ...more });

afterEach(() => void vi.restoreAllMocks());

test.each(["sds", "mseed", "sac", "seis"])(
  "%s in step equals a fresh export, and writes only what changed",
  async (format) => {
    const start = await startingArchive();
    const { archive } = start;
    const to = tempFolder();
    expect(await follow(archive, format, to)).toMatchObject({ written: 4, unchanged: 0 });
    await change(start);
    // In SAC, a day that ends near midnight is written again when the day after it changes, as they may share a window.
    const written = format === "sac" ? 3 : 2;
    expect(await follow(archive, format, to)).toMatchObject({ written, unchanged: 4 - written, removed: 1, failed: 0 });
    expect(contentsOf(to)).toEqual(await fresh(archive, format));

    const [put, get] = [vi.spyOn(FolderStore.prototype, "put"), vi.spyOn(archive.store, "get")];
    expect(await follow(archive, format, to)).toMatchObject({ written: 0, unchanged: 4, removed: 0 });
    expect(put).not.toHaveBeenCalled();
    expect(get.mock.calls.filter(([key]) => /^(data|account)\//.test(key))).toEqual([]);
  },
);

test("what is missing or altered in the target comes back", async () => {
  const { archive } = await startingArchive();
  const to = tempFolder();
  await follow(archive, "mseed", to);
  rmSync(join(to, "stations.xml"));
  await follow(archive, "mseed", to);
  expect(existsSync(join(to, "stations.xml"))).toBe(true);
  rmSync(join(to, `${N}.2022.001.mseed`));
  writeFileSync(join(to, `${Z}.2022.001.mseed`), "cut");
  expect(await follow(archive, "mseed", to)).toMatchObject({ written: 2 });
  expect(contentsOf(to)).toEqual(await fresh(archive, "mseed"));
});

test("files from elsewhere are neither written over nor removed, but equal ones are adopted", async () => {
  const start = await startingArchive();
  const to = tempFolder();
  await exportArchive(start.archive, { format: "mseed", to });
  const mine = ["notes.txt", `${Z}.2021.365.mseed`, `${N}.2022.001.mseed`];
  for (const name of mine.slice(0, 2)) writeFileSync(join(to, name), "mine");
  expect(await follow(start.archive, "mseed", to)).toMatchObject({ written: 3, failed: 1 });
  writeFileSync(join(to, mine[2]), "mine");
  await change(start);
  const messages: string[] = [];
  await follow(start.archive, "mseed", to, { report: ({ message }) => messages.push(message) });
  expect(mine.map((name) => readFileSync(join(to, name), "utf8"))).toEqual(["mine", "mine", "mine"]);
  expect(messages).toEqual([expect.stringContaining("but stays"), expect.stringContaining("left alone")]);
});

test("a narrower selection removes nothing, and two archives can share a folder", async () => {
  const { archive } = await startingArchive();
  const other = await emptyArchive();
  await commit(other, piece("ZZ.FAR..BHZ", 0, 10, { gain: 5e9 }));
  const to = tempFolder();
  await follow(archive, "sds", to);
  await follow(other, "sds", to);
  const before = filesIn(to);
  expect(before).toHaveLength(5); // The file without a network code is hidden.
  await follow(archive, "sds", to, { channels: [Z], span: { startUs: 0, endUs: 1 } });
  expect(filesIn(to)).toEqual(before);
  expect(readFileSync(join(to, "stations.xml"), "utf8").match(/<Channel /g)).toHaveLength(3);
});

test("a run that stops at any write is completed by the next", async () => {
  const { put } = FolderStore.prototype;
  for (let allowed = 0, stopped = true; stopped; allowed++) {
    const start = await startingArchive();
    const to = tempFolder();
    let left = allowed;
    const spy = vi.spyOn(FolderStore.prototype, "put").mockImplementation(function (this: FolderStore, ...args) {
      return left-- > 0 ? put.apply(this, args) : Promise.reject(new Error("stopped"));
    });
    stopped = await follow(start.archive, "sac", to).then(
      () => false,
      () => true,
    );
    spy.mockRestore();
    await change(start);
    expect(await follow(start.archive, "sac", to)).toMatchObject({ failed: 0 });
    expect(contentsOf(to), `after ${allowed} writes`).toEqual(await fresh(start.archive, "sac"));
  }
});

test("runs at the same time agree", async () => {
  const start = await startingArchive();
  const to = tempFolder();
  const args = ["export", start.archive.store.location, "--format", "sac", "--out", to, "--in-step"];
  await Promise.all([seisqJson(args), seisqJson(args)]);
  await change(start);
  const results = await Promise.all([1, 2, 3].map(() => follow(start.archive, "sac", to, { overlaps: true })));
  expect(results.map(({ failed }) => failed)).toEqual([0, 0, 0]);
  expect(contentsOf(to)).toEqual(await fresh(start.archive, "sac"));
});

test("a file that a slower run wrote over is still removed when its samples go", async () => {
  const start = await startingArchive();
  const to = tempFolder();
  const { put } = FolderStore.prototype;
  let overtaken = false;
  vi.spyOn(FolderStore.prototype, "put").mockImplementation(async function (this: FolderStore, ...args) {
    const written = await put.apply(this, args);
    if (overtaken || !args[0].includes("00.00.50")) return written;
    overtaken = true;
    await follow(start.archive, "sac", to, { overlaps: true });
    utimesSync(join(to, args[0]), 1, 1); // Whatever the clock's step, this copy has a stamp of its own.
    return written;
  });
  await follow(start.archive, "sac", to, { overlaps: true });
  expect(overtaken).toBe(true);
  await change(start);
  await follow(start.archive, "sac", to);
  expect(contentsOf(to)).toEqual(await fresh(start.archive, "sac"));
});

test("one file is written again only when the archive has changed", async () => {
  const start = await startingArchive();
  const to = join(tempFolder(), "all.mseed");
  await follow(start.archive, "mseed", to);
  const { mtimeMs } = statSync(to);
  expect(await follow(start.archive, "mseed", to)).toMatchObject({ written: 0, unchanged: 4 });
  expect(statSync(to).mtimeMs).toBe(mtimeMs);
  await change(start);
  expect(await follow(start.archive, "mseed", to)).toMatchObject({ written: 4 });
});

test("one file goes when the archive is emptied, or it is said to stay", async () => {
  const { archive } = await startingArchive();
  const [plain, edited] = ["plain.mseed", "edited.mseed"].map((name) => join(tempFolder(), name));
  for (const to of [plain, edited]) await follow(archive, "mseed", to);
  writeFileSync(edited, "mine");
  for await (const file of archive.files()) await prune(archive, file);
  const messages: string[] = [];
  for (const to of [plain, edited])
    await follow(archive, "mseed", to, { report: ({ message }) => messages.push(message) });
  expect([existsSync(plain), readFileSync(edited, "utf8")]).toEqual([false, "mine"]);
  expect(messages).toContainEqual(expect.stringMatching(/edited.mseed is no longer in the archive, but stays/));
});

describe.skipIf(noS3())("on S3", () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  beforeAll(async () => {
    s3 = await startS3();
    for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  });
  afterAll(() => s3?.stop());

  async function downloaded(location: string) {
    const [store, folder] = [openStore(location), tempFolder()];
    for (const key of await store.keys("")) await openStore(folder).put(key, [(await store.get(key))!.bytes]);
    return contentsOf(folder);
  }

  test("a target follows the archive", async () => {
    const start = await startingArchive();
    const to = "s3://seisq/followed";
    await follow(start.archive, "sds", to);
    await change(start);
    expect(await follow(start.archive, "sds", to)).toMatchObject({ written: 2, unchanged: 2, removed: 1 });
    expect(await follow(start.archive, "sds", to)).toMatchObject({ written: 0, unchanged: 4 });
    expect(await downloaded(to)).toEqual(await fresh(start.archive, "sds"));
  });

  test("one file is exported, inspected and gathered there", async () => {
    const { archive } = await startingArchive();
    const [file, { env }] = ["s3://seisq/one/all.mseed", s3];
    await seisqJson(["export", archive.store.location, "--format", "mseed", "--out", file], { env });
    const { channels } = await seisqJson(["inspect", file], { env });
    expect(channels.map(({ id, n }) => `${id} ${n}`)).toEqual([`${E} 100`, `${N} 100`, `${Z} 300`]);
    await seisqJson(["convert", "s3://seisq/one/*.mseed", "--format", "sds", "--out", "s3://seisq/tree"], { env });
    expect(await openStore("s3://seisq/tree").keys("")).toHaveLength(4);
  });
});
