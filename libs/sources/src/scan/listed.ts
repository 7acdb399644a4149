import { DAY_US, daySpan, HOUR_US, splitId } from "@seisq/core";
import type { ObjectInfo } from "@seisq/store";
import { hash } from "node:crypto";
import { ExtentBuilder } from "./extents.js";
import type { FileIndex, Root } from "./file-index.js";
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
 * The index of an object that is known by its name alone, with its ETag for the digest of every hour. Records are not
 * split at midnight, so it may also hold the end of the day before and the start of the day after.
 */
export function listedIndex(root: Root, { key, size, stamp }: ObjectInfo): FileIndex | undefined {
  const named = announcedIn(root, key);
  if (!named || named.station || size === 0) return undefined;
  const digest = hash("sha1", `${named.id} ${stamp}`, "buffer");
  const [builder, { startUs }] = [new ExtentBuilder(), daySpan(named.day)];
  const [rateHz, ...others] = BAND_RATES[splitId(named.id).channel[0] ?? ""] ?? ANY_RATE;
  builder.add(
    builder.stream(named.id, rateHz!),
    startUs - HOUR_US,
    startUs + DAY_US + HOUR_US - 1,
    0,
    0,
    digest.readUInt32LE(0),
    digest.readUInt32LE(4),
  );
  for (const other of others) builder.stream(named.id, other);
  return { key, size, stamp, access: "listed", streams: builder.streams, extents: builder.finish() };
}
