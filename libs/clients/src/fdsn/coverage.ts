import { SECOND_US, subtractSpans, uniteSpans, type Span } from "@seisq/core";
import { recordKey, type RecordIndex } from "@seisq/formats";

/**
 * Returns the parts of `wanted` that could contain a sample which `held` lacks. A held span runs from its first sample
 * to one interval after its last. Jitter of up to half an interval is not a gap, and neither is less than one interval
 * before the first sample.
 */
export function missingSpans(wanted: Span, held: readonly Span[], rateHz = 0): Span[] {
  const intervalUs = rateHz > 0 ? SECOND_US / rateHz : 0;
  const cover = uniteSpans(held, intervalUs / 2);
  const missing = subtractSpans([wanted], cover);
  const [first] = missing;
  if (first?.startUs !== wanted.startUs || first.endUs - first.startUs > intervalUs - 1) return missing;
  return cover.some(({ startUs }) => startUs === first.endUs) ? missing.slice(1) : missing;
}

/** The records that have arrived for one channel and span, and the time that they cover. */
export class ChannelCoverage implements Span {
  readonly id: string;
  readonly startUs: number;
  readonly endUs: number;
  /** The highest sample rate seen so far. It gives the strictest tolerances. */
  rateHz = 0;
  readonly #held: readonly Span[];
  readonly #spans: { startUs: number; endUs: number }[] = [];
  readonly #runs: { bytes: Uint8Array; from: number; to: number }[] = [];
  readonly #hashes = new Set<number>();
  readonly #statedRateHz: number;
  #takenRuns = 0;

  constructor(id: string, { startUs, endUs }: Span, held: readonly Span[] = [], statedRateHz = 0) {
    this.id = id;
    this.startUs = startUs;
    this.endUs = endUs;
    this.#held = held;
    this.#statedRateHz = statedRateHz;
  }

  get isEmpty(): boolean {
    return (
      this.#runs.length === 0 && !this.#held.some((span) => span.startUs < this.endUs && this.startUs < span.endUs)
    );
  }

  get records(): Uint8Array[] {
    return this.#runs.map(({ bytes, from, to }) => bytes.subarray(from, to));
  }

  /** The records that have been added since the last call. */
  takeNewRecords(): Uint8Array[] {
    const records = this.records.slice(this.#takenRuns);
    this.#takenRuns = this.#runs.length;
    return records;
  }

  get received(): Span[] {
    return uniteSpans(this.#spans, this.halfIntervalUs);
  }

  get halfIntervalUs(): number {
    const rateHz = this.rateHz || this.#statedRateHz;
    return rateHz > 0 ? Math.floor(SECOND_US / rateHz / 2) : 0;
  }

  missing(): Span[] {
    return missingSpans(this, [...this.#held, ...this.#spans], this.rateHz || this.#statedRateHz);
  }

  /** Keeps a record if it has a sample within the span and is not a duplicate. Returns whether it was kept. */
  addRecord(bytes: Uint8Array, index: RecordIndex, record: number, rateHz: number): boolean {
    const startUs = index.startUs[record]!;
    const count = index.sampleCount[record]!;
    if (startUs >= this.endUs || startUs + Math.round(((count - 1) * SECOND_US) / rateHz) < this.startUs) return false;
    const known = this.#hashes.size;
    if (this.#hashes.add(recordKey(index, record)).size === known) return false;

    this.rateHz = Math.max(this.rateHz, rateHz);
    const endUs = startUs + Math.round((count * SECOND_US) / rateHz);
    const span = this.#spans.at(-1);
    if (span && Math.abs(startUs - span.endUs) <= this.halfIntervalUs) span.endUs = endUs;
    else this.#spans.push({ startUs, endUs });

    const from = index.offset[record]!;
    const to = from + index.length[record]!;
    const run = this.#runs.length > this.#takenRuns ? this.#runs.at(-1) : undefined;
    if (run?.bytes === bytes && run.to === from) run.to = to;
    else this.#runs.push({ bytes, from, to });
    return true;
  }
}
