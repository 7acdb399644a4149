import { expect, test } from "vitest";
import { MemoryStore } from "../fakes.fixture.js";
import { CommitGroup } from "./commit-group.js";

const FIRST = { generation: 1, replaces: [] };

test("every file is stored as it was when handed over, and one that fails is reported alone", async () => {
  const store = new MemoryStore();
  store.fails = (_call, key) => key === "file 70";
  const group = new CommitGroup();
  const failed: number[] = [];
  const reused = new Uint8Array(1);
  for (let index = 0; index < 200; index++)
    await group.committer(() => failed.push(index))(store, `file ${index}`, [reused.fill(index)], FIRST);
  await group.finish();
  expect([failed, store.objects.size]).toEqual([[70], 199]);
  for (const [key, [value]] of store.objects) expect(key).toBe(`file ${value}`);
});

test("a large file is committed at once, and an error that is thrown on ends the task after all others are stored", async () => {
  const store = new MemoryStore();
  store.fails = (_call, key) => key === "bad";
  const group = new CommitGroup();
  const commit = group.committer((error) => {
    throw error;
  });
  for (const key of ["bad", "small"]) await commit(store, key, [new Uint8Array(1)], FIRST);
  await commit(store, "large", [new Uint8Array(1_000_000)], FIRST);
  expect([...store.objects.keys()]).toEqual(["large"]);
  await expect(group.finish()).rejects.toThrow("cannot put bad");
  expect([...store.objects.keys()]).toEqual(["large", "small"]);
});
