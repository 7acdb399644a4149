import { sampleTimeUs, SECOND_US, type Samples, type SeisChannel, type Span } from "@seisq/core";
import type { Curve } from "./shapes.js";

/** Takes a span's samples in order of time, and keeps them all if they are few, or else the extremes of each column. */
export class CurveBuilder {
  readonly gaps: [number, number][] = [];
  readonly #span: Span;
  readonly #least: Float64Array;
  readonly #most: Float64Array;
  #exact: Omit<Curve, "isExact"> | undefined = { timesUs: [], values: [] };
  /** Where the next sample is due. */
  #dueUs: number | undefined;
  #intervalUs = 0;

  constructor(span: Span, columns: number) {
    this.#span = span;
    this.#least = new Float64Array(columns).fill(Infinity);
    this.#most = new Float64Array(columns).fill(-Infinity);
  }

  add({ segments, fs }: SeisChannel): this {
    this.#intervalUs = fs > 0 ? SECOND_US / fs : 0;
    for (const segment of segments) {
      const { startUs, samples } = segment;
      const dueUs = this.#dueUs ?? this.#span.startUs;
      const isGap = fs > 0 && startUs - dueUs > this.#intervalUs * (this.#dueUs === undefined ? 1 : 0.5);
      if (isGap) this.gaps.push([dueUs, startUs]);
      this.#dueUs = sampleTimeUs(segment, fs, samples.length);
      if (this.#exact && this.#exact.values.length + samples.length > 2 * this.#least.length) this.#exact = undefined;
      if (isGap) this.#point(dueUs, null);
      if (this.#exact)
        samples.forEach((value, index) =>
          this.#point(sampleTimeUs(segment, fs, index), Number.isFinite(value) ? value : null),
        );
      this.#reduce(startUs, samples);
    }
    return this;
  }

  #point(timeUs: number, value: number | null): void {
    this.#exact?.timesUs.push(timeUs);
    this.#exact?.values.push(value);
  }

  get #columnUs(): number {
    return (this.#span.endUs - this.#span.startUs) / this.#least.length;
  }

  #reduce(startUs: number, samples: Samples): void {
    const offsetUs = startUs - this.#span.startUs;
    for (let index = 0; index < samples.length;) {
      const column = Math.min(
        this.#least.length - 1,
        Math.floor((offsetUs + index * this.#intervalUs) / this.#columnUs),
      );
      const end = Math.min(
        samples.length,
        Math.max(index + 1, Math.ceil(((column + 1) * this.#columnUs - offsetUs) / this.#intervalUs)),
      );
      let [least, most] = [this.#least[column]!, this.#most[column]!];
      for (; index < end; index++) {
        const value = samples[index]!;
        if (value < least) least = value;
        if (value > most) most = value;
      }
      [this.#least[column], this.#most[column]] = [least, most];
    }
  }

  finish(): Curve {
    const dueUs = this.#dueUs ?? this.#span.startUs;
    if (this.#intervalUs > 0 && this.#span.endUs - dueUs > this.#intervalUs / 2)
      this.gaps.push([dueUs, this.#span.endUs]);
    if (this.#exact) return { ...this.#exact, isExact: true };
    const columns = [...this.#least.keys()];
    const timesUs = columns.flatMap((column) =>
      [0.25, 0.75].map((share) => Math.round(this.#span.startUs + (column + share) * this.#columnUs)),
    );
    const values = columns.flatMap((column) =>
      [this.#least[column]!, this.#most[column]!].map((value) =>
        Number.isFinite(value) ? Number(value.toPrecision(10)) : null,
      ),
    );
    return { timesUs, values, isExact: false };
  }
}
