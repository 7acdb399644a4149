import { expect, test } from "vitest";
import { MemoryStore } from "../fakes.fixture.js";
import { AccountWriter } from "./account-writer.js";
import { Batches } from "./batches.js";

const FORMAT = {
  prefixOf: ({ partition }) => `account/${partition}/`,
  suffix: ".txt",
  encode: (rows) => Buffer.from(rows.map(({ id, run }) => `${id} of run ${run}\n`).join("")),
  merge: (batches) => Buffer.concat(batches.map(({ bytes }) => bytes)),
};

async function rowsIn(store: MemoryStore, partition: string) {
  const batches = await new Batches(store, `account/${partition}/`, FORMAT.suffix).readAll();
  return [...new Set(batches.flatMap(({ bytes }) => bytes.toString().trim().split("\n")))].sort();
}

test("rows go to their own partitions, with the run's number", async () => {
  const store = new MemoryStore();
  const writer = new AccountWriter(store, FORMAT, 7);
  await writer.record({ partition: "a", id: 1 });
  await writer.record({ partition: "b", id: 2 });
  await writer.close();
  expect([await rowsIn(store, "a"), await rowsIn(store, "b")]).toEqual([["1 of run 7"], ["2 of run 7"]]);
});

test("writers that add and merge batches side by side lose no row, and leave few batches", async () => {
  const store = new MemoryStore();
  const write = async (run: number) => {
    const writer = new AccountWriter(store, FORMAT, run);
    for (let id = 0; id < 50; id++) {
      await writer.record({ partition: "a", id });
      await writer.flush();
    }
    await writer.close();
  };
  await Promise.all([1, 2, 3].map(write));
  expect(await rowsIn(store, "a")).toHaveLength(150);
  expect(store.objects.size).toBeLessThan(10);
});

test("a file is removed only once its row is stored, and rows outlast a write that fails", async () => {
  const store = new MemoryStore();
  await store.put("data/file", []);
  const writer = new AccountWriter(store, FORMAT, 1);
  await writer.record({ partition: "a", id: "removed" });
  await writer.removeAfterRecording(["data/file"]);
  store.fails = (call) => call === "put";
  await expect(writer.flush()).rejects.toThrow("cannot put");
  expect([...store.objects.keys()]).toEqual(["data/file"]);
  store.fails = () => false;
  await writer.close();
  expect([await rowsIn(store, "a"), await store.keys("data/")]).toEqual([["removed of run 1"], []]);
});
