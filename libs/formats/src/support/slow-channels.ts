// Limits the days of very slow channels. Each day with a sample becomes a file, so at a very low (usually wrong) rate a
// few kilobytes of samples would create tens of thousands of files.
import { SeisqError, type SeisChannel } from "@seisq/core";
import { MAX_RECORD_DAYS } from "../mseed/header.js";

/** From this rate up, a day has so many samples that a file's size bounds the number of its days. */
const SLOW_RATE_HZ = 0.001;

export const isSlow = (rateHz: number): boolean => rateHz > 0 && rateHz < SLOW_RATE_HZ;

/** Throws if a slow channel has samples on too many days of one file. */
export function checkDaysOfSlowChannel({ id, fs }: Pick<SeisChannel, "id" | "fs">, dayCount: number): void {
  if (!isSlow(fs) || dayCount <= MAX_RECORD_DAYS) return;
  const limit = `below ${SLOW_RATE_HZ} Hz, one file may hold up to ${MAX_RECORD_DAYS} days of a channel`;
  throw new SeisqError("limit", `${id} is sampled at ${fs} Hz; ${limit}`);
}
