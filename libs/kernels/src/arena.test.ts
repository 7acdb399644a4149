import { expect, test } from "vitest";
import { allocate, copyInto, isInHeap, release, withArena } from "./index.js";

test("outside an arena, arrays are ordinary ones", () => {
  expect(isInHeap(allocate(Float32Array, 8))).toBe(false);
});

test("consecutive tasks use the same memory", async () => {
  const address = () => withArena(() => allocate(Float32Array, 1000).byteOffset);
  expect(await address()).toBe(await address());
});

test("arrays keep their content when the memory grows", () =>
  withArena(() => {
    const small = allocate(Float32Array, 3);
    small.set([1, 2, 3]);
    const large = allocate(Float32Array, 20_000_000);
    copyInto(large, small, large.length - 3);
    expect([...large.subarray(-3)]).toEqual([1, 2, 3]);
  }));

test("a released array's space is used again, but a part of an array is never released", () =>
  withArena(() => {
    const first = allocate(Float64Array, 1000);
    release(first.subarray(0, 10));
    expect(allocate(Float64Array, 1000).byteOffset).not.toBe(first.byteOffset);
    release(first);
    expect(allocate(Float64Array, 1000).byteOffset).toBe(first.byteOffset);
  }));

test("a day's samples get the same pages, whatever smaller blocks are held beside them", async () => {
  const addressBeside = (fileBytes) =>
    withArena(() => {
      allocate(Uint8Array, fileBytes);
      return allocate(Float32Array, 8_640_000).byteOffset;
    });
  expect(await addressBeside(9e6)).toBe(await addressBeside(100));
});
