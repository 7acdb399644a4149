import type { Samples } from "@seisq/core";

/** Samples at the positions start, start + step, and so on. */
export interface Placed {
  readonly samples: Samples;
  readonly start: number;
  readonly step: number;
}

const TILE = 1024;

/**
 * A least-squares polynomial, as a sum of polynomials that are orthogonal over the actual sample positions (Forsythe's
 * method). This avoids the ill-conditioned system that gaps and high degrees would otherwise cause.
 */
export class PolynomialFit {
  /** Basis polynomial k + 1 is (u − centre)·p[k] − ratio·p[k − 1]; the fit has p[k] with `weight`. */
  readonly #terms: { centre: number; ratio: number; weight: number }[] = [];
  readonly #fitted = new Float64Array(TILE);
  readonly #basis = new Float64Array(TILE);
  readonly #lower = new Float64Array(TILE);

  /** The samples must be finite, with positions from −1 to 1. With too few distinct positions the degree is lowered. */
  constructor(runs: readonly Placed[], degree: number) {
    let lastNorm = 1;
    while (this.#terms.length <= degree) {
      const sums = { norm: 0, moment: 0, projection: 0 };
      for (const run of runs) {
        for (let first = 0; first < run.samples.length; first += TILE) this.#accumulate(sums, run, first);
      }
      const { norm, moment, projection } = sums;
      if (!(norm > 1e-22 * lastNorm)) break;
      this.#terms.push({ centre: moment / norm, ratio: norm / lastNorm, weight: projection / norm });
      lastNorm = norm;
    }
  }

  /** Writes the samples minus the polynomial to `target`. */
  subtract(target: Samples, run: Placed): void {
    const { samples } = run;
    const fitted = this.#fitted;
    for (let first = 0; first < samples.length; first += TILE) {
      const count = this.#evaluate(run, first);
      for (let at = 0; at < count; at++) target[first + at] = samples[first + at]! - fitted[at]!;
    }
  }

  #accumulate(sums: { norm: number; moment: number; projection: number }, run: Placed, first: number): void {
    const { samples, start, step } = run;
    const fitted = this.#fitted;
    const basis = this.#basis;
    const count = this.#evaluate(run, first);
    let norm = 0;
    let moment = 0;
    let projection = 0;
    for (let at = 0; at < count; at++) {
      const value = basis[at]!;
      norm += value * value;
      moment += value * value * (start + (first + at) * step);
      projection += value * (samples[first + at]! - fitted[at]!);
    }
    sums.norm += norm;
    sums.moment += moment;
    sums.projection += projection;
  }

  /** Evaluates the fit so far and the next basis polynomial on one tile, and gives its length. */
  #evaluate({ samples, start, step }: Placed, first: number): number {
    const count = Math.min(TILE, samples.length - first);
    const fitted = this.#fitted.fill(0, 0, count);
    const basis = this.#basis.fill(1, 0, count);
    const lower = this.#lower.fill(0, 0, count);
    for (const { centre, ratio, weight } of this.#terms) {
      for (let at = 0; at < count; at++) {
        const value = basis[at]!;
        fitted[at]! += weight * value;
        basis[at] = (start + (first + at) * step - centre) * value - ratio * lower[at]!;
        lower[at] = value;
      }
    }
    return count;
  }
}
