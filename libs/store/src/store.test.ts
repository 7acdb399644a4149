import { noS3, startS3, tempFolder } from "@seisq/test-support";
import { mkdirSync, readdirSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { FolderStore, listMatches, openStore } from "./index.js";

const text = (value) => [new TextEncoder().encode(value)];
const read = async (store, key, options?) => new TextDecoder().decode((await store.get(key, options)).bytes);

function behavesAsAStore(newLocation) {
  test("parts are written end to end and read by range", async () => {
    const store = openStore(newLocation());
    await store.put("a/b #1%.bin", [...text("0123"), ...text("456789")]);
    expect(await read(store, "a/b #1%.bin")).toBe("0123456789");
    expect(await read(store, "a/b #1%.bin", { offset: 3, length: 4 })).toBe("3456");
    expect(await read(store, "a/b #1%.bin", { offset: 8, length: 40 })).toBe("89");
    expect(await store.get("a/b #1%.bin", { offset: 20, length: 4 })).toMatchObject({
      size: 10,
      bytes: new Uint8Array(),
    });
    expect(await store.get("a/none")).toBeUndefined();
  });

  test("listings are sorted, and agree with the stamps of put and get", async () => {
    const store = openStore(newLocation());
    const keys = ["d/ANMO-1/x", "d/ANMO.00/x", "d/ANMO/.STA..BHZ.D.2020.001"];
    const written = [];
    for (const key of [...keys, "d/.hidden", "e/x"]) written.push(await store.put(key, text(key)));
    expect(await store.list("d/")).toEqual(written.slice(0, 3));
    expect(await store.get(keys[0])).toMatchObject(written[0]);
    expect(await store.folders("d/")).toEqual(["ANMO", "ANMO-1", "ANMO.00"]);
    await store.delete(keys[0]);
    await store.delete(keys[0]);
    expect(await store.keys("d/")).toEqual(keys.slice(1));
  });

  test("a conditional put loses to an earlier writer", async () => {
    const store = openStore(newLocation());
    const { stamp } = await store.put("k", text("one"), { ifStamp: null });
    await expect(store.put("k", text("two"), { ifStamp: null })).rejects.toMatchObject({ code: "conflict" });
    await expect(store.put("k", text("two"), { ifStamp: '"0"' })).rejects.toMatchObject({ code: "conflict" });
    await store.put("k", text("three"), { ifStamp: stamp });
    expect(await read(store, "k")).toBe("three");
  });

  test("a name may be a folder, a file or a glob", async () => {
    const location = newLocation();
    for (const key of ["in/2020/a.ms", "in/2020/b.txt", "in/2021/c.ms"]) await openStore(location).put(key, text(key));
    const keys = async (name) => (await listMatches(`${location}/${name}`)).objects.map(({ key }) => key);
    expect(await keys("in/")).toEqual(["2020/a.ms", "2020/b.txt", "2021/c.ms"]);
    expect(await keys("in/2020/b.txt")).toEqual(["b.txt"]);
    expect(await keys("in/*/*.ms")).toEqual(["2020/a.ms", "2021/c.ms"]);
    expect(await keys("in/*1")).toEqual(["2021/c.ms"]);
  });
}

describe("a folder", () => {
  behavesAsAStore(tempFolder);

  test("no key leads outside it", () =>
    expect(new FolderStore(tempFolder()).get("../x")).rejects.toThrow("not a name within"));

  test("a loop of links ends, and a broken link is reported", async () => {
    const folder = tempFolder();
    mkdirSync(join(folder, "a"));
    writeFileSync(join(folder, "a", "f"), "");
    symlinkSync(folder, join(folder, "a", "up"));
    symlinkSync(join(folder, "unmounted"), join(folder, "broken"));
    const errors = [];
    expect(await new FolderStore(folder).keys("", { onError: ({ message }) => errors.push(message) })).toEqual(["a/f"]);
    expect(errors).toEqual([expect.stringContaining("broken")]);
  });

  test("sweeping removes only abandoned temporary files", async () => {
    const folder = tempFolder();
    for (const name of [".seisq-00000000-1-aa.tmp", ".seisq-00000000-1-bb.tmp", ".mine"])
      writeFileSync(join(folder, name), "");
    for (const name of [".seisq-00000000-1-aa.tmp", ".mine"]) utimesSync(join(folder, name), 0, 0);
    mkdirSync(join(folder, ".seisq-0123456789abcdef.claims"));
    writeFileSync(join(folder, ".seisq-0123456789abcdef.claims", ".seisq-00000000-1-cc.tmp"), "");
    await new FolderStore(folder).keys("", { sweep: true });
    expect(readdirSync(folder).sort()).toEqual([".mine", ".seisq-00000000-1-bb.tmp"]);
  });
});

describe.skipIf(noS3())("S3", () => {
  let server;
  let count = 0;
  beforeAll(async () => void Object.assign(process.env, (server = await startS3()).env));
  afterAll(() => server?.stop());
  behavesAsAStore(() => `s3://seisq/case${count++}`);

  test("a missing bucket is an error, not an empty store", () =>
    expect(openStore("s3://nowhere/x").list("")).rejects.toMatchObject({ code: "storage", retryable: false }));
});
