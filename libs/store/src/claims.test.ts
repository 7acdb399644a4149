import { tempFolder } from "@seisq/test-support";
import { readdirSync, readFileSync, renameSync, utimesSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { replaceIf, revokeClaimsOn } from "./claims.js";
import { fileCalls } from "./file-calls.js";
import { FolderStore } from "./folder-store.js";

function folderWith(...names: string[]) {
  const folder = tempFolder();
  for (const name of names) writeFileSync(join(folder, name), name);
  return [folder, ...names.map((name) => join(folder, name))];
}

test("a writer that is overtaken between its check and its rename loses, and nothing is left behind", () => {
  const [folder, path, slow, quick] = folderWith("day", "slow", "quick");
  expect(replaceIf(slow, path, () => replaceIf(quick, path, () => true))).toBe(false);
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["day"], "quick"]);
});

test("a writer whose claim is revoked loses", () => {
  const [, path, slow] = folderWith("day", "slow");
  expect(replaceIf(slow, path, () => (revokeClaimsOn(path), true))).toBe(false);
  expect(readFileSync(path, "utf8")).toBe("day");
});

test("an append within one tick of the clock changes the stamp", async () => {
  const [folder, path] = folderWith("day");
  const store = new FolderStore(folder);
  utimesSync(path, 1, 1);
  const before = await store.head("day");
  expect(await store.append(before, Buffer.from("+"))).toEqual(await store.head("day"));
  utimesSync(path, 1, 1);
  await expect(store.put("day", [], { ifStamp: before.stamp })).rejects.toMatchObject({ code: "conflict" });
  expect([await store.append(before, Buffer.from("-")), readFileSync(path, "utf8")]).toEqual([undefined, "day+"]);
});

test("an append to a file that is replaced meanwhile does not count", async () => {
  const [folder, path, other] = folderWith("day", "other");
  const store = new FolderStore(folder);
  vi.spyOn(fileCalls, "write").mockImplementationOnce((fd, bytes) => {
    renameSync(other, path);
    return writeSync(fd, bytes);
  });
  expect(await store.append(await store.head("day"), Buffer.from("+"))).toBeUndefined();
});
