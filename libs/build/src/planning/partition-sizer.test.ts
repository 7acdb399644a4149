import { expect, test } from "vitest";
import { PartitionSizer } from "./partition-sizer.js";

const folders = (count) => Array.from({ length: count }, (_, index) => index);

/** The sizes of the partitions, if each is planned before the next is made. */
function sizesOf(count, targetsOf) {
  const sizer = new PartitionSizer();
  const sizes = [];
  for (const partition of sizer.partitionsOf(folders(count))) {
    sizes.push(partition.length);
    sizer.learn(
      partition.length,
      partition.reduce((sum, folder) => sum + targetsOf(folder), 0),
    );
  }
  return sizes;
}

test("folders of a thousand targets or more are planned one at a time", () => {
  expect(sizesOf(4, () => 3000)).toEqual([1, 1, 1, 1]);
});

test("smaller folders are joined once the first has been planned", () => {
  expect(sizesOf(9, () => 250)).toEqual([1, 4, 4]);
});

test("however empty folders have been, a partition has eight at most, and shrinks after large ones", () => {
  expect(sizesOf(20, (folder) => (folder < 9 ? 0 : 3000))).toEqual([1, 8, 8, 1, 1, 1]);
});

test("an item of several folders counts as all of them", () => {
  const sizer = new PartitionSizer();
  sizer.learn(1, 250);
  expect([...sizer.partitionsOf([3, 1, 6, 2], (count) => count)]).toEqual([[3, 1], [6], [2]]);
});
