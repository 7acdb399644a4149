import { dayOf, parseTime, SeisChannel } from "@seisq/core";
import { encodeMseed } from "@seisq/formats";
import { FolderStore } from "@seisq/store";
import { noiseCounts, tempFolder } from "@seisq/test-support";
import { appendFileSync, readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { parseSdsKey, sdsKey } from "./keys.js";
import { addToSds } from "./union.js";

const ID = "XX.ONE..BHZ";
const MIDNIGHT_US = parseTime("2020-12-31");
const DAY = dayOf(MIDNIGHT_US);
const KEY = "2020/XX/ONE/BHZ.D/XX.ONE..BHZ.D.2020.366";

function record(minute: number, seed = minute, id = ID): Buffer {
  const channel = new SeisChannel({ id, fs: 1, x: noiseCounts(60, seed), startUs: MIDNIGHT_US + minute * 60e6 });
  return Buffer.from(encodeMseed([channel], { recordLength: 512 }));
}
const records = (...minutes: number[]): Buffer => Buffer.concat(minutes.map((minute) => record(minute)));
const held = (store: FolderStore, key = KEY): Buffer => readFileSync(store.pathOf(key));

test("keys follow the SDS layout, and only real days parse", () => {
  expect(sdsKey(ID, DAY)).toBe(KEY);
  expect(parseSdsKey(KEY.replace("2020.366", "2021.366"))).toBeUndefined();
  expect(parseSdsKey(`${KEY}.bak`)).toBeUndefined();
});

test.each(["XX./etc.\\.BHZ", "...", "X.Y..../../..", ".ONE..BHZ", "XX.É 1.%2F.\0"])(
  "the key of %j stays in the tree, is listed, and gives the id back",
  async (id) => {
    const store = new FolderStore(tempFolder());
    await store.put(sdsKey(id, DAY), []);
    expect((await store.keys("2020/")).map(parseSdsKey)).toEqual([{ id, day: DAY }]);
  },
);

test("records are united and sorted, and a new sequence number is nothing new", async () => {
  const store = new FolderStore(tempFolder());
  await addToSds(store, ID, DAY, records(3, 1, 1));
  expect(await addToSds(store, ID, DAY, records(2, 3))).toMatchObject({ added: 1, records: 3 });
  const put = vi.spyOn(store, "put");
  expect(await addToSds(store, ID, DAY, record(2).fill("7", 0, 6))).toMatchObject({ added: 0 });
  expect(put).not.toHaveBeenCalled();
  expect(held(store)).toEqual(records(1, 2, 3));
});

test("what another process writes meanwhile is kept", async () => {
  const store = new FolderStore(tempFolder());
  const other = new FolderStore(store.location);
  vi.spyOn(store, "put").mockImplementationOnce(async (...args) => {
    await other.put(KEY, [record(9)]);
    return other.put(...args);
  });
  await Promise.all([1, 2, 3].map((minute) => addToSds(store, ID, DAY, record(minute))));
  expect(held(store)).toEqual(records(1, 2, 3, 9));
});

test("what a stream appends while the file is being read is kept", async () => {
  const store = new FolderStore(tempFolder());
  await addToSds(store, ID, DAY, record(1));
  vi.spyOn(store, "get").mockImplementationOnce(async () => {
    appendFileSync(store.pathOf(KEY), record(9));
    return { ...(await store.head(KEY))!, bytes: record(1) };
  });
  await addToSds(store, ID, DAY, record(2));
  expect(held(store)).toEqual(records(1, 2, 9));
});

test("replace drops the records of its span alone", async () => {
  const store = new FolderStore(tempFolder());
  await addToSds(store, ID, DAY, records(0, 1, 2, 3));
  const replace = { startUs: MIDNIGHT_US + 60e6, endUs: MIDNIGHT_US + 180e6 };
  expect(await addToSds(store, ID, DAY, record(1, 99), { replace })).toMatchObject({ added: 1, removed: 2 });
  expect(held(store)).toEqual(Buffer.concat([record(0), record(1, 99), record(3)]));
});

test("held bytes that are no records are set aside, and other channels are left out, with a word", async () => {
  const store = new FolderStore(tempFolder());
  const stump = record(2).subarray(0, 100);
  await store.put(KEY, [record(1), stump]);
  const kinds: string[] = [];
  const incoming = Buffer.concat([record(3), record(3, 3, "XX.TWO..BHZ")]);
  const { setAside } = await addToSds(store, ID, DAY, incoming, { report: ({ kind }) => kinds.push(kind) });
  expect([held(store), held(store, setAside), kinds]).toEqual([records(1, 3), stump, ["dropped", "warning"]]);
  expect(await store.keys("")).toEqual([KEY]);
});
