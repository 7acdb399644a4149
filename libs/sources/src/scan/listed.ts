import { DAY_US, daySpan, HOUR_US, splitId } from "@seisq/core";
import type { ObjectInfo } from "@seisq/store";
import { hash } from "node:crypto";
import { ExtentBuilder } from "./extents.js";
import type { Access, FileIndex, Root } from "./file-index.js";
import { announcedBy, type Announced } from "./layouts.js";

/** The least and the usual rate of SEED's band codes. Margins are worked out for both. */
const BAND_RATES: Readonly<Record<string, readonly number[]>> = {
  ...{ F: [1000], G: [1000], D: [250, 500], C: [250, 500], E: [80, 100], H: [80, 100], S: [10, 50], B: [10, 40] },
  ...{ M: [2, 10], L: [1], V: [0.1], U: [0.01] },
};
const ANY_RATE = [0.01, 1, 100];

export const announcedIn = (root: Root, key: string): Announced | undefined =>
  root.listed ? announcedBy(`${root.location}/${key}`) : undefined;

/**
 * The index of a file that is known by its name alone, with its stamp for the digest of every hour. Records are not
 * split at midnight, so it may also hold the end of the day before and the start of the day after.
 */
function indexByName(
  { key, size, stamp }: ObjectInfo,
  { id, day }: Announced,
  [rateHz, ...others]: readonly number[],
  access: Access,
): FileIndex {
  const digest = hash("sha1", `${id} ${stamp}`, "buffer");
  const builder = new ExtentBuilder();
  const { startUs } = daySpan(day);
  builder.add(
    builder.stream(id, rateHz!),
    startUs - HOUR_US,
    startUs + DAY_US + HOUR_US - 1,
    0,
    0,
    digest.readUInt32LE(0),
    digest.readUInt32LE(4),
  );
  for (const other of others) builder.stream(id, other);
  return { key, size, stamp, access, streams: builder.streams, extents: builder.finish() };
}

/** The index of an object in a bucket whose names are trusted, so that it is never scanned. */
export function listedIndex(root: Root, info: ObjectInfo): FileIndex | undefined {
  const named = announcedIn(root, info.key);
  if (!named || named.station || info.size === 0) return undefined;
  return indexByName(info, named, BAND_RATES[splitId(named.id).channel[0] ?? ""] ?? ANY_RATE, "listed");
}

/** What a file that is yet to be scanned is expected to hold. */
export const expectedIndex = (info: ObjectInfo, named: Announced, rateHz: number): FileIndex =>
  indexByName(info, named, [rateHz], "unscanned");
