import { idMatcher, type Finding, type SeisqError } from "@seisq/core";
import type { RecordIndex } from "@seisq/formats";
import { HttpError } from "../http/errors.js";
import { ChannelCoverage } from "./coverage.js";
import type { Want } from "./want.js";
import { hasWildcard } from "./selection.js";

/** A reply is aborted when its discarded bytes exceed the kept and previously received bytes by more than this. */
const MAX_DISCARDED_BYTES = 2 ** 25;

export interface Target {
  readonly want: Want;
  readonly coverage: ChannelCoverage;
  /** For a wildcard pattern, the channels that it has matched so far. */
  readonly found: Map<string, Target>;
  error?: SeisqError;
}

export const targetOf = (want: Want, id = want.id): Target => ({
  want,
  coverage: new ChannelCoverage(id, want, want.held, want.rateHz),
  found: new Map(),
});

/** Distributes the records of one reply to the targets that requested them. */
export class RecordDispatcher {
  keptBytes = 0;
  foundChannels = false;
  readonly #targets: Target[];
  readonly #coveragesById = new Map<string, ChannelCoverage[]>();
  readonly #report: (finding: Finding) => void;
  readonly #allowedBytes: number;
  #seenBytes = 0;

  constructor(targets: readonly Target[], report: (finding: Finding) => void) {
    this.#targets = [...new Set(targets)];
    this.#report = report;
    const allTargets = this.#targets.flatMap((target) => [target, ...target.found.values()]);
    const held = allTargets.flatMap(({ coverage }) => coverage.records);
    this.#allowedBytes = held.reduce((sum, run) => sum + run.length, MAX_DISCARDED_BYTES);
  }

  readonly take = (bytes: Uint8Array, index: RecordIndex): void => {
    const coverages = index.streams.map(({ id }) => this.#coveragesOf(id));
    for (let record = 0; record < index.count; record++) {
      const stream = index.stream[record]!;
      let kept = false;
      for (const coverage of coverages[stream]!)
        kept = coverage.addRecord(bytes, index, record, index.streams[stream]!.rateHz) || kept;
      if (kept) this.keptBytes += index.length[record]!;
    }
    if (index.count > 0 || index.findings.some(({ id }) => id)) index.findings.forEach(this.#report);
    this.#seenBytes += index.consumedBytes;
    if (this.#seenBytes - 2 * this.keptBytes > this.#allowedBytes)
      throw new HttpError("too-large", `the reply contains over ${MAX_DISCARDED_BYTES} bytes that were not asked for`);
  };

  #coveragesOf(id: string): ChannelCoverage[] {
    let coverages = this.#coveragesById.get(id);
    if (coverages) return coverages;
    coverages = this.#targets.flatMap(({ coverage, want, found }) => {
      if (!hasWildcard(coverage.id)) return coverage.id === id.toUpperCase() ? coverage : [];
      if (!/^[\w-]+\.[\w-]+\.[\w-]*\.[\w-]+$/.test(id) || !idMatcher([coverage.id])(id)) return [];
      this.foundChannels ||= !found.has(id);
      if (!found.has(id)) found.set(id, targetOf(want, id.toUpperCase()));
      return found.get(id)!.coverage;
    });
    if (coverages.length === 0)
      this.#report({ kind: "skipped", id, message: `records of ${id} were not asked for, and were left out` });
    this.#coveragesById.set(id, coverages);
    return coverages;
  }
}
