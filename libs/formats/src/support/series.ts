import { counted, FormatError, formatTime, SECOND_US, type Finding, type Place, type Segment } from "@seisq/core";
import { asSamples } from "./samples.js";
import { checkedRun, checkedTime, findingAt, type Faults } from "./traces.js";

/** What a text header says of the values below it. */
export interface SeriesHeader {
  readonly id: string;
  readonly place: Place;
  /** 0 if the sampling is irregular. */
  readonly rateHz: number;
  /** Not needed where each row has its own time. */
  readonly startUs?: number;
  readonly count?: number;
}

/** Gathers the values of a text file's rows into segments. */
export class Series {
  readonly #header: SeriesHeader;
  readonly #faults: Faults;
  #values = new Float64Array(16);
  #length = 0;
  /** Where each run of timed values begins. */
  readonly #runs: { index: number; startUs: number }[] = [];
  readonly #snapped = { count: 0, maxUs: 0 };
  /** For each unreadable cell, the number of values before it. */
  readonly #holes: number[] = [];
  #firstHole: FormatError | undefined;

  constructor(header: SeriesHeader, faults: Faults) {
    this.#header = header;
    this.#faults = faults;
  }

  add(value: number): void {
    if (this.#length === this.#values.length) {
      const grown = new Float64Array(2 * this.#length);
      grown.set(this.#values);
      this.#values = grown;
    }
    this.#values[this.#length++] = value;
  }

  /** A value more than half an interval from its place in the current run begins a new one. */
  addTimed(timeUs: number, value: number): void {
    const { rateHz } = this.#header;
    const run = this.#runs[this.#runs.length - 1];
    const offUs = run && rateHz > 0 ? timeUs - run.startUs - ((this.#length - run.index) * SECOND_US) / rateHz : NaN;
    if (!(Math.abs(offUs) * rateHz <= SECOND_US / 2)) this.#runs.push({ index: this.#length, startUs: timeUs });
    else if (Math.abs(offUs) > 1) {
      this.#snapped.count++;
      this.#snapped.maxUs = Math.max(this.#snapped.maxUs, Math.abs(offUs));
    }
    this.add(value);
  }

  /** Records a cell that is not a number, in a list without times. */
  addUnreadable(place: Place, detail: string): void {
    this.#firstHole ??= new FormatError("malformed", place, detail);
    this.#holes.push(this.#length);
  }

  finish(findings: Finding[]): Segment[] {
    const { id, place, count } = this.#header;
    if (count !== undefined && count !== this.#length && !this.#firstHole) {
      const detail = `the header of ${id} states ${counted(count, "sample")}, but ${this.#length} were read`;
      findings.push(findingAt("warning", place, detail, { id }));
    }
    if (this.#snapped.count > 0) {
      const { count: moved, maxUs } = this.#snapped;
      const detail = `${counted(moved, "sample")} of ${id} moved by up to ${Math.round(maxUs)} µs onto the rate's grid`;
      findings.push(findingAt("snapped", place, detail, { id, count: moved }));
    }
    if (this.#runs.length === 0) return this.#listSegments();
    const { startUs: statedUs = NaN, rateHz } = this.#header;
    const firstUs = checkedTime(this.#runs[0]!.startUs, place, "the first row's time");
    if (Math.abs(firstUs - statedUs) * rateHz > SECOND_US / 2) {
      const detail = `${id} was taken to start with its first row, at ${formatTime(firstUs)}, not as its header states`;
      findings.push(findingAt("warning", place, detail, { id }));
    }
    const samples = asSamples(this.#values.subarray(0, this.#length));
    return this.#runs.map(({ index, startUs }, order) => ({
      startUs: checkedTime(startUs, place, "a row's time"),
      samples: samples.subarray(index, this.#runs[order + 1]?.index),
    }));
  }

  /**
   * An unreadable cell may or may not have been a sample. The header's count shows which, and so fixes the times of
   * later samples.
   */
  #listSegments(): Segment[] {
    const { place, rateHz, startUs = NaN, count } = this.#header;
    const holes = this.#holes;
    let ends = [this.#length];
    if (this.#firstHole) {
      const cells = counted(holes.length, "such cell");
      let outcome = `${cells} skipped`;
      if (count === this.#length + holes.length) {
        ends = [...holes, this.#length];
        outcome = `${cells} left as a gap`;
      } else if (count !== this.#length && holes[0]! < this.#length) {
        ends = [holes[0]!];
        outcome = `the ${counted(this.#length - holes[0]!, "value")} after it could not be timed, and were not read`;
      }
      this.#faults.add(this.#firstHole, outcome);
    }
    const samples = asSamples(this.#values.subarray(0, ends.at(-1)));
    return ends.flatMap((end, order) => {
      const first = ends[order - 1] ?? 0;
      if (first === end) return [];
      return checkedRun(startUs + ((first + order) * SECOND_US) / rateHz, rateHz, samples.subarray(first, end), place);
    });
  }
}
