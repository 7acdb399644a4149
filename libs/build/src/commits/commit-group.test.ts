import { setImmediate as nextTurn } from "node:timers/promises";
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

test("the task goes on once the store has taken a large file, until too much is on its way", async () => {
  const arrivals: (() => void)[] = [];
  const store = {
    put(key, _parts, { onTaken }) {
      onTaken();
      return new Promise((arrive, fail) =>
        arrivals.push(key === "1" ? () => fail(new Error("lost")) : () => arrive({})),
      );
    },
  };
  const group = new CommitGroup();
  const events: string[] = [];
  const commit = (key: string) =>
    group.committer(() => events.push(`${key} failed`))(store as never, key, [new Uint8Array(40_000_000)], FIRST);
  await commit("0");
  await commit("1");
  const third = commit("2").then(() => events.push("went on"));
  for (let turn = 0; turn < 5; turn++) await nextTurn();
  expect([arrivals.length, events]).toEqual([3, []]);
  arrivals[1]();
  await third;
  const finishing = group.finish().then(() => events.push("finished"));
  await nextTurn();
  expect(events).toEqual(["1 failed", "went on"]);
  for (const arrive of arrivals) arrive();
  await finishing;
});
