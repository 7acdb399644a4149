// Evaluates long FIR filters by Chebyshev interpolation. A FIR's response is a sum of delays, and the longest delay
// limits how fast it varies with frequency. Over a narrow band, a short series therefore matches it to rounding error,
// whatever the number of coefficients.
import type { FrequencyResponse } from "./transfer.js";

type Evaluate = (frequenciesHz: Float64Array) => FrequencyResponse;

/** Term n of exp(jwx) on [-1, 1] is the Bessel function J_n(w), which is under 1e-16 from this n on. */
const termsFor = (radians: number): number => Math.ceil(radians + 12 * Math.cbrt(radians) + 6);

/** The Chebyshev series through these values at the nodes, summed at each of `points` by Clenshaw's recurrence. */
function seriesAt(points: Float64Array, nodes: Float64Array, values: Float64Array): Float64Array {
  const sums = new Float64Array(points.length);
  if (values.every((value) => value === 0)) return sums;
  const terms = new Float64Array(nodes.length);
  nodes.forEach((node, index) => {
    let chebyshev = 1;
    let before = node;
    for (let k = 0; k < terms.length; k++) {
      terms[k]! += (2 * values[index]! * chebyshev) / nodes.length;
      const next = 2 * node * chebyshev - before;
      before = chebyshev;
      chebyshev = next;
    }
  });
  for (let index = 0; index < points.length; index++) {
    const x = points[index]!;
    let latest = 0;
    let earlier = 0;
    for (let k = terms.length - 1; k > 0; k--) {
      const next = terms[k]! - earlier + 2 * x * latest;
      earlier = latest;
      latest = next;
    }
    sums[index] = terms[0]! / 2 - earlier + x * latest;
  }
  return sums;
}

/**
 * Wraps `exact`, a sum of `taps` delays within ±`reachSeconds`, so that it is interpolated whenever that is cheaper.
 */
export function interpolated(exact: Evaluate, taps: number, reachSeconds: number): Evaluate {
  return (frequencies) => {
    let low = Infinity;
    let high = -Infinity;
    for (let index = 0; index < frequencies.length; index++) {
      low = Math.min(low, frequencies[index]!);
      high = Math.max(high, frequencies[index]!);
    }
    const middle = (low + high) / 2;
    const half = (high - low) / 2;
    const count = termsFor(2 * Math.PI * half * reachSeconds);
    if (!(half > 0 && 2 * count < taps && 4 * count < frequencies.length)) return exact(frequencies);
    const nodes = Float64Array.from({ length: count }, (_, index) => Math.cos((Math.PI * (index + 0.5)) / count));
    const { re, im } = exact(nodes.map((node) => middle + half * node));
    const points = new Float64Array(frequencies.length);
    for (let index = 0; index < points.length; index++) points[index] = (frequencies[index]! - middle) / half;
    return { re: seriesAt(points, nodes, re), im: seriesAt(points, nodes, im) };
  };
}
