import type { ListFilter } from "../epochs.js";
import type { FrequencyResponse } from "./transfer.js";

/**
 * Second derivatives of the not-a-knot cubic spline, which ObsPy also uses. With fewer than four points they are zero,
 * which gives linear interpolation.
 */
function curvatures(x: readonly number[], y: readonly number[]): Float64Array {
  const last = x.length - 1;
  const curvature = new Float64Array(x.length);
  if (last < 3) return curvature;
  const width = (index: number): number => x[index + 1]! - x[index]!;
  const slope = (index: number): number => (y[index + 1]! - y[index]!) / width(index);
  const upper = new Float64Array(x.length);
  for (let index = 1; index < last; index++) {
    const left = width(index - 1);
    const right = width(index);
    let below = left;
    let diagonal = 2 * (left + right);
    let above = right;
    if (index === 1) {
      below = 0;
      diagonal = diagonal + left + left ** 2 / right;
      above = right - left ** 2 / right;
    }
    if (index === last - 1) {
      below = left - right ** 2 / left;
      diagonal = diagonal + right + right ** 2 / left;
      above = 0;
    }
    const pivot = diagonal - below * upper[index - 1]!;
    upper[index] = above / pivot;
    curvature[index] = (6 * (slope(index) - slope(index - 1)) - below * curvature[index - 1]!) / pivot;
  }
  for (let index = last - 2; index > 0; index--) curvature[index]! -= upper[index]! * curvature[index + 1]!;
  curvature[0] = curvature[1]! + ((curvature[1]! - curvature[2]!) * width(0)) / width(1);
  curvature[last] =
    curvature[last - 1]! + ((curvature[last - 1]! - curvature[last - 2]!) * width(last - 1)) / width(last - 2);
  return curvature;
}

function spline(x: readonly number[], y: readonly number[]): (at: number) => number {
  const curvature = curvatures(x, y);
  return (at) => {
    let low = 0;
    let high = x.length - 1;
    if (at <= x[low]!) return y[low]!;
    if (at >= x[high]!) return y[high]!;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (x[middle]! <= at) low = middle;
      else high = middle;
    }
    const width = x[high]! - x[low]!;
    const b = (at - x[low]!) / width;
    const a = 1 - b;
    const bend = (a * a - 1) * a * curvature[low]! + (b * b - 1) * b * curvature[high]!;
    return a * y[low]! + b * y[high]! + (bend * width * width) / 6;
  };
}

/** A tabulated response: splines of amplitude and unwrapped phase between its points, and its end values beyond. */
export function responseListAt(frequenciesHz: Float64Array, filter: ListFilter): FrequencyResponse {
  const points = [...filter.points]
    .sort((a, b) => a[0] - b[0])
    .filter(([frequency], index, sorted) => frequency !== sorted[index - 1]?.[0]);
  let previous = 0;
  const listed = points.map(([frequency]) => frequency);
  const amplitudes = points.map(([, amplitude]) => amplitude);
  const phases = points.map(([, , degrees]) => (previous = degrees - 360 * Math.round((degrees - previous) / 360)));
  const amplitudeAt = spline(listed, amplitudes);
  const phaseAt = spline(listed, phases);
  const values = { re: new Float64Array(frequenciesHz.length), im: new Float64Array(frequenciesHz.length) };
  frequenciesHz.forEach((frequency, index) => {
    const amplitude = amplitudeAt(Math.abs(frequency));
    const phase = (phaseAt(Math.abs(frequency)) * Math.PI) / 180;
    values.re[index] = amplitude * Math.cos(phase);
    values.im[index] = amplitude * Math.sin(frequency < 0 ? -phase : phase);
  });
  return values;
}
