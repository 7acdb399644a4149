// Computes the inverse of a response, as a factor for each bin of a Fourier transform.
import type { BinValues, ComplexValues } from "@seisq/kernels";
import { smoothValues, type Transfer } from "./smooth-values.js";

/** Four rising corners in Hz: 0 outside the outer two, 1 between the inner two, and half cosines between. */
export type PreFilter = readonly [number, number, number, number];

/** The output quantity of response removal. "native" is whatever the sensor measures. */
export type Quantity = "displacement" | "velocity" | "acceleration" | "native";

/** The parameters for dividing a spectrum by `transfer`. */
export interface Inversion {
  readonly transfer: Transfer;
  readonly rateHz: number;
  /** The water level, as a fraction of the peak amplitude; 0 for none. */
  readonly level: number;
  readonly preFilter?: PreFilter;
  /** The response to simulate. The quotient is multiplied by it. */
  readonly target?: Transfer;
}

/** The half-length of the kernel that removes a response, which is how far input can affect an output sample. */
export function responseMarginSeconds([f1, f2, f3, f4]: PreFilter, to: Quantity): number {
  return Math.max((to === "displacement" ? 50 : 20) / (f2 - f1), 20 / (f4 - f3));
}

export function bandWeight(corners: PreFilter, frequencyHz: number): number {
  if (frequencyHz >= corners[1] && frequencyHz <= corners[2]) return 1;
  const outer = frequencyHz < corners[1] ? corners[0] : corners[3];
  const inner = frequencyHz < corners[1] ? corners[1] : corners[2];
  const share = (frequencyHz - outer) / (inner - outer);
  return share > 0 ? (1 - Math.cos(Math.PI * share)) / 2 : 0;
}

/** The peak amplitude in bins 0 to `last`. It is searched in steps of 1%, and then refined around the best bin. */
function peakOverBins(transfer: Transfer, binHz: number, last: number): number {
  let bins = [0];
  for (let bin = 0; bin < last;) bins.push((bin = Math.min(last, Math.floor(1.01 * bin) + 1)));
  for (;;) {
    const { re, im } = transfer(Float64Array.from(bins, (bin) => bin * binHz));
    const amplitudes = re.map((real, index) => Math.hypot(real, im[index]!) || 0);
    const peak = Math.max(...amplitudes);
    const best = amplitudes.indexOf(peak);
    const low = bins[best - 1] ?? bins[best]!;
    const high = bins[best + 1] ?? bins[best]!;
    if (high - low <= 2) return peak;
    const steps = Math.min(high - low, 32);
    bins = Array.from({ length: steps + 1 }, (_, step) => low + Math.round(((high - low) * step) / steps));
  }
}

/** Replaces values by their reciprocals, after raising their amplitude to at least `least`. 0 stays 0. */
function invert({ re, im }: ComplexValues, least: number): void {
  for (let index = 0; index < re.length; index++) {
    const power = re[index]! * re[index]! + im[index]! * im[index]!;
    const usable = power > 0 && power < Infinity;
    const scale = 1 / (power >= least * least ? power : Math.sqrt(power) * least);
    re[index] = usable ? re[index]! * scale : 0;
    im[index] = usable ? -im[index]! * scale : 0;
  }
}

/** The factors for a transform of `size` points. */
export function inverseFactors({ transfer, rateHz, level, preFilter, target }: Inversion, size: number): BinValues {
  const binHz = rateHz / size;
  const least = level > 0 ? level * peakOverBins(transfer, binHz, size / 2) : 0;
  const quotient: Transfer = (frequenciesHz) => {
    const values = transfer(frequenciesHz);
    invert(values, least);
    const by = target?.(frequenciesHz);
    by?.re.forEach((byRe, index) => {
      const re = values.re[index]!;
      const im = values.im[index]!;
      const byIm = by.im[index]!;
      values.re[index] = re * byRe - im * byIm;
      values.im[index] = re * byIm + im * byRe;
    });
    return values;
  };
  return (first, stride, count) => {
    const firstHz = first * binHz;
    const stepHz = stride * binHz;
    if (!preFilter) return smoothValues(quotient, firstHz, stepHz, count);
    const countBelow = (hz: number): number => Math.min(count, Math.max(0, Math.ceil((hz - firstHz) / stepHz)));
    const [f1, f2, f3, f4] = preFilter.map(countBelow) as [number, number, number, number];
    const band = smoothValues(quotient, firstHz + f1 * stepHz, stepHz, f4 - f1);
    const values = { re: new Float64Array(count), im: new Float64Array(count) };
    values.re.set(band.re, f1);
    values.im.set(band.im, f1);
    for (const [from, to] of [
      [f1, f2],
      [f3, f4],
    ] as const) {
      for (let index = from; index < to; index++) {
        const weight = bandWeight(preFilter, firstHz + index * stepHz);
        values.re[index]! *= weight;
        values.im[index]! *= weight;
      }
    }
    return values;
  };
}
