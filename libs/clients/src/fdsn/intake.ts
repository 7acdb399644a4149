import { idMatcher, type Finding, type SeisqError } from "@seisq/core";
import type { RecordIndex } from "@seisq/formats";
import { HttpError } from "../http/errors.js";
import { Holding } from "./coverage.js";
import type { Want } from "./fetch-covered.js";
import { hasWildcard } from "./selection.js";

/** A reply may hold this much more of what is not kept than of what is, or as much as is already held. */
const SPARE_BYTES = 2 ** 25;

export interface Target {
  readonly want: Want;
  readonly holding: Holding;
  /** Of a pattern: the channels that it has turned out to match. */
  readonly found: Map<string, Target>;
  error?: SeisqError;
}

export const targetOf = (want: Want, id = want.id): Target => ({
  want,
  holding: new Holding(id, want, want.held, want.rateHz),
  found: new Map(),
});

/** Deals the records of one request out to its targets. */
export class Intake {
  keptBytes = 0;
  foundChannels = false;
  readonly #targets: Target[];
  readonly #holdings = new Map<string, Holding[]>();
  readonly #report: (finding: Finding) => void;
  readonly #allowedBytes: number;
  #seenBytes = 0;

  constructor(targets: readonly Target[], report: (finding: Finding) => void) {
    this.#targets = [...new Set(targets)];
    this.#report = report;
    const holders = this.#targets.flatMap((target) => [target, ...target.found.values()]);
    const held = holders.flatMap(({ holding }) => holding.records);
    this.#allowedBytes = held.reduce((sum, run) => sum + run.length, SPARE_BYTES);
  }

  readonly take = (bytes: Uint8Array, index: RecordIndex): void => {
    const holdings = index.streams.map(({ id }) => this.#holdingsOf(id));
    for (let record = 0; record < index.count; record++) {
      const stream = index.stream[record]!;
      let kept = false;
      for (const holding of holdings[stream]!)
        kept = holding.offer(bytes, index, record, index.streams[stream]!.rateHz) || kept;
      if (kept) this.keptBytes += index.length[record]!;
    }
    if (index.count > 0 || index.findings.some(({ id }) => id)) index.findings.forEach(this.#report);
    this.#seenBytes += index.consumedBytes;
    if (this.#seenBytes - 2 * this.keptBytes > this.#allowedBytes)
      throw new HttpError("too-large", `the reply goes on for over ${SPARE_BYTES} bytes that were not asked for`);
  };

  #holdingsOf(id: string): Holding[] {
    let holdings = this.#holdings.get(id);
    if (holdings) return holdings;
    holdings = this.#targets.flatMap(({ holding, want, found }) => {
      if (!hasWildcard(holding.id)) return holding.id === id.toUpperCase() ? holding : [];
      if (!/^[\w-]+\.[\w-]+\.[\w-]*\.[\w-]+$/.test(id) || !idMatcher([holding.id])(id)) return [];
      this.foundChannels ||= !found.has(id);
      if (!found.has(id)) found.set(id, targetOf(want, id.toUpperCase()));
      return found.get(id)!.holding;
    });
    if (holdings.length === 0)
      this.#report({ kind: "skipped", id, message: `records of ${id} were not asked for, and were left out` });
    this.#holdings.set(id, holdings);
    return holdings;
  }
}
