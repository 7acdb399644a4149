import { createHash } from "node:crypto";
import { SeisqError } from "@seisq/core";

/** The fraction of events in each split. Only the ratios matter. */
export type Splits = Readonly<Record<string, number>>;

/**
 * Returns a function that assigns an event to a split. The result depends only on the seed, the fractions and the event
 * id.
 */
export function splitter(seed: string | number, splits: Splits): (eventId: string) => string {
  const shares = Object.entries(splits).sort(([a], [b]) => (a < b ? 1 : -1));
  const total = shares.reduce((sum, [, share]) => sum + share, 0);
  if (!(total > 0 && total < Infinity) || shares.some(([name, share]) => !(share >= 0) || !/^\w+$/.test(name)))
    throw new SeisqError("bad-argument", "splits need plain names and shares, such as train: 0.8, dev: 0.1, test: 0.1");
  const used = shares.filter(([, share]) => share > 0);
  return (eventId) => {
    let point = (createHash("sha256").update(`${seed}\n${eventId}`).digest().readUInt32BE(0) / 2 ** 32) * total;
    return (used.find(([, share]) => (point -= share) < 0) ?? used.at(-1)!)[0];
  };
}
