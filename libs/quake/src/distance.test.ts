import { expect, test } from "vitest";
import { isWithin } from "./distance.js";

const LONGITUDES = [-180, -175, -160, 0, 160, 175, 180, 185];

test.each([
  { west: -170, east: 170, within: [-160, 0, 160] },
  { west: 170, east: -170, within: [-180, -175, 175, 180, 185] },
  { west: 170, east: 190, within: [-180, -175, 175, 180, 185] },
  { west: 160, east: 180, within: [-180, 160, 175, 180] },
  { west: -180, east: 180, within: LONGITUDES },
  { west: 0, east: 0, within: [0] },
])("a box from $west to $east holds the longitudes $within", ({ west, east, within }) => {
  const box = { minLatitude: -10, maxLatitude: 10, minLongitude: west, maxLongitude: east };
  expect(LONGITUDES.filter((lon) => isWithin(box, [10, lon]))).toEqual(within);
  expect(LONGITUDES.filter((lon) => isWithin(box, [10.1, lon]))).toEqual([]);
});

test("a ring reaches across the date line, and holds no point that is unknown", () => {
  const ring = { latitude: 0, longitude: 178, minRadius: 2.5, maxRadius: 10 };
  expect([...LONGITUDES, NaN].filter((lon) => isWithin(ring, [0, lon]))).toEqual([-175, 175, 185]);
});
