// The anti-alias filter: flat within 0.1% up to 0.8 of the lower Nyquist frequency, and 60 dB down from that frequency
// on. Its time is counted in intervals of the lower rate.
import type { PolyphaseFilter } from "@seisq/kernels";
import FFT from "fft.js";
import { asFraction } from "./grid.js";

/** A sinc under a Kaiser window. Its cutoff is a share of the lower Nyquist frequency. */
interface Shape {
  readonly halfWidth: number;
  readonly cutoff: number;
  readonly beta: number;
}

export const HALF_WIDTH = 26;
const FLAT: Shape = { halfWidth: HALF_WIDTH, cutoff: 0.9, beta: 7.86 };
/**
 * A third as long, but it dims the upper half of the band. Undoing that takes a gain of up to 5. Behind a pre-filter that
 * falls from 0.82 to 0.9 of the Nyquist frequency, its aliases are then 85 dB down, like those of the flat filter.
 */
const DROOPING: Shape = { halfWidth: 8, cutoff: 0.75, beta: 9.5 };

export type ResamplerKind = "flat" | "causal" | "drooping";

/** The number of weight rows for each interval. Interpolating between two rows is then accurate to 1e-6. */
const ROWS_PER_INTERVAL = 1024;
const MAX_RATIO_PHASES = 4096;

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-17 * sum; k++) sum += term *= (x * x) / (4 * k * k);
  return sum;
}

/** The weight of a sample that lies `lag` intervals away. The weights of all samples do not add up to 1. */
export function symmetricWeight(lag: number, { halfWidth, cutoff, beta } = FLAT): number {
  if (Math.abs(lag) >= halfWidth) return 0;
  const angle = Math.PI * cutoff * lag;
  return (angle === 0 ? 1 : Math.sin(angle) / angle) * besselI0(beta * Math.sqrt(1 - (lag / halfWidth) ** 2));
}

/** The gain of a symmetric filter for `step` input samples per output sample, by frequency in cycles per output sample. */
export function gainOfResampler(step: number, kind: "flat" | "drooping"): (cycles: number) => number {
  const shape = kind === "flat" ? FLAT : DROOPING;
  const count = Math.ceil(shape.halfWidth * step);
  const weights = Float64Array.from(
    { length: count },
    (_, tap) => (tap > 0 ? 2 : 1) * symmetricWeight(tap / step, shape),
  );
  const total = weights.reduce((sum, weight) => sum + weight);
  return (cycles) => {
    // Clenshaw's recurrence for a sum of cosines.
    const cosine = Math.cos((2 * Math.PI * cycles) / step);
    let last = 0;
    let before = 0;
    for (let tap = count - 1; tap > 0; tap--) {
      const next = weights[tap]! + 2 * cosine * last - before;
      before = last;
      last = next;
    }
    return (weights[0]! + cosine * last - before) / total;
  };
}

const OVERSAMPLING = 32;
const CEPSTRUM_SIZE = 2 ** 16;
/** The stop band is raised to this level, since a null has no logarithm. */
const STOP_BAND_FLOOR = 1e-5;

/**
 * The minimum-phase filter with the same amplitude response, from the folded cepstrum, sampled at each 1/OVERSAMPLING
 * of lag.
 */
function minimumPhaseTaps(): Float64Array {
  const fft = new FFT(CEPSTRUM_SIZE);
  const time = new Float64Array(2 * CEPSTRUM_SIZE);
  const spectrum = new Float64Array(2 * CEPSTRUM_SIZE);
  const length = 2 * HALF_WIDTH * OVERSAMPLING + 1;
  for (let index = 0; index < length; index++) time[2 * index] = symmetricWeight(index / OVERSAMPLING - HALF_WIDTH);
  fft.transform(spectrum, time);
  const peak = spectrum[0]!;
  for (let at = 0; at < spectrum.length; at += 2) {
    // The floor decreases with frequency, because a constant floor would put a spike at lag 0.
    const cycles = (Math.min(at, spectrum.length - at) / spectrum.length) * OVERSAMPLING;
    spectrum[at] = Math.log(Math.hypot(spectrum[at]!, spectrum[at + 1]!, (peak * STOP_BAND_FLOOR) / (1 + cycles)));
    spectrum[at + 1] = 0;
  }
  fft.inverseTransform(time, spectrum);
  for (let at = 2; at < CEPSTRUM_SIZE; at++) time[at]! *= 2;
  fft.transform(spectrum, time.fill(0, CEPSTRUM_SIZE + 2));
  for (let at = 0; at < spectrum.length; at += 2) {
    const amplitude = Math.exp(spectrum[at]!);
    const phase = spectrum[at + 1]!;
    spectrum[at] = amplitude * Math.cos(phase);
    spectrum[at + 1] = amplitude * Math.sin(phase);
  }
  fft.inverseTransform(time, spectrum);
  return Float64Array.from({ length }, (_, index) => time[2 * index]!);
}

let causalTaps: Float64Array | undefined;

function causalWeight(lag: number): number {
  if (lag <= 0 || lag >= 2 * HALF_WIDTH) return 0;
  const taps = (causalTaps ??= minimumPhaseTaps());
  const index = Math.floor(lag * OVERSAMPLING);
  const x = lag * OVERSAMPLING - index;
  const outer = (x * (x - 1) * ((x + 1) * (taps[index + 2] ?? 0) - (x - 2) * (taps[index - 1] ?? 0))) / 6;
  return outer + ((x + 1) * (x - 2) * ((x - 1) * taps[index]! - x * taps[index + 1]!)) / 2;
}

/** By how many intervals the causal filter delays low frequencies. */
export function causalDelay(): number {
  const taps = (causalTaps ??= minimumPhaseTaps());
  const moment = taps.reduce((sum, tap, index) => sum + tap * index, 0);
  return moment / taps.reduce((sum, tap) => sum + tap) / OVERSAMPLING;
}

/** The weights for `step` input samples per output sample. */
export function designResampler(step: number, kind: ResamplerKind, wide: boolean): PolyphaseFilter {
  const causal = kind === "causal";
  const shape = kind === "drooping" ? DROOPING : FLAT;
  const stretch = Math.max(1, step);
  const reach = Math.ceil(shape.halfWidth * stretch);
  const taps = 8 * Math.ceil(reach / 4);
  const before = causal ? taps - 1 : reach - 1;
  const phases = Math.ceil(ROWS_PER_INTERVAL / stretch);
  const weightAt = causal ? causalWeight : (lag: number): number => symmetricWeight(lag, shape);
  const weights = new (wide ? Float64Array : Float32Array)((phases + 1) * taps);
  const row = new Float64Array(taps);
  for (let phase = 0; phase <= phases; phase++) {
    let sum = 0;
    for (let tap = 0; tap < taps; tap++) sum += row[tap] = weightAt((before + phase / phases - tap) / stretch);
    for (let tap = 0; tap < taps; tap++) weights[phase * taps + tap] = row[tap]! / sum;
  }
  const ratio = asFraction(step);
  return { weights, taps, before, step, causal, ...(ratio[1] <= MAX_RATIO_PHASES && { ratio }) };
}
