import { DAY_US, SeisChannel } from "@seisq/core";
import { expect, test } from "vitest";
import { DaySorter } from "./day-sorter.js";

test.each([0, Infinity])("samples are sorted by channel and day with room for %d bytes", (limitBytes) => {
  const sorter = new DaySorter(limitBytes);
  sorter.add([new SeisChannel({ id: "B", fs: 1, x: [1, 2, 3], startUs: DAY_US - 1e6 })]);
  sorter.add([new SeisChannel({ id: "A", fs: 1, x: [0.1], startUs: 0 })]);
  sorter.add([new SeisChannel({ id: "B", fs: 1, x: [4], startUs: 0 })]);
  const days = [...sorter.days()].map(({ id, day, channels }) => [id, day, channels.flatMap(({ x }) => [...x])]);
  sorter.dispose();
  expect(days).toEqual([
    ["A", 0, [0.1]],
    ["B", 0, [1, 4]],
    ["B", 1, [2, 3]],
  ]);
});
