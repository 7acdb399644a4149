// The table `dvv` has a file for the pairs of two blocks on each day.
import { commitFile, type Succession } from "@seisq/build";
import type { VelocityChange } from "@seisq/dsp";
import type { Archive } from "../stored/archive.js";
import { encodeTableFile } from "../stored/table-file.js";
import { pairFileAt, provenanceOfPairs, type PairFilePlace } from "./pair-file.js";

/** One pair's change of velocity on one day. */
export interface DvvEntry extends Omit<VelocityChange, "coherence"> {
  readonly first: string;
  readonly second: string;
  readonly coherence: number | null;
  readonly windows: number;
  readonly distanceKm: number | null;
  /** Why it has no value. */
  readonly reason: string;
  readonly fingerprint: string;
}

export const readDvvFile = async (archive: Archive, key: string): Promise<DvvEntry[]> =>
  (await archive.tableFile<DvvEntry[]>(key)).content;

export function commitDvv(
  { store }: Archive,
  place: PairFilePlace,
  content: readonly DvvEntry[],
  fingerprint: string,
  succession: Succession,
): Promise<void> {
  const { key } = pairFileAt(place, succession.generation, fingerprint);
  return commitFile(store, key, [encodeTableFile({ provenance: provenanceOfPairs(fingerprint), content })], succession);
}
