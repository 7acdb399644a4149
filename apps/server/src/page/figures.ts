// How each quality figure is named, written and coloured.
import { formatDuration } from "@seisq/core";
import type { QualityFigure } from "../api/shapes.js";
import { percentText } from "./state.js";

export interface FigureStyle {
  readonly title: string;
  readonly text: (value: number) => string;
  /** Whether low values are the bad ones. */
  readonly isLowBad?: boolean;
  /** Whether its values spread over powers of ten. */
  readonly isLogarithmic?: boolean;
  /** The values at the ends of its colours. Without it, they are found from the values that are shown. */
  readonly range?: readonly [number, number];
}

function amount(value: number): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-2 || size >= 1e7)) return value.toExponential(2);
  return value.toLocaleString("en", size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

const count = (title: string): FigureStyle => ({ title, text: amount, isLogarithmic: true });
const share = (title: string): FigureStyle => ({
  title,
  text: (value) => `${Math.round(100 * value)}%`,
  range: [0, 1],
});
const level = (title: string): FigureStyle => ({ title, text: (value) => `${value.toFixed(1)} dB` });
const time = (title: string): FigureStyle => ({ title, text: formatDuration, isLogarithmic: true });

export const FIGURE_STYLES: Readonly<Record<QualityFigure, FigureStyle>> = {
  coverage: { title: "Coverage", text: percentText, isLowBad: true, range: [0, 1] },
  gaps: count("Gaps"),
  overlaps: count("Overlaps"),
  samples: { ...count("Samples"), isLowBad: true },
  mean: { title: "Mean", text: amount },
  rms: count("RMS"),
  min: { title: "Least sample", text: amount, isLowBad: true },
  max: { title: "Greatest sample", text: amount },
  std: count("Standard deviation"),
  hourlyStd: count("Hourly deviation"),
  spikes: count("Spikes"),
  flatSeconds: time("Flat time"),
  clippedSamples: count("Clipped samples"),
  clippedSeconds: time("Clipped time"),
  timingQuality: { title: "Timing quality", text: (value) => `${Math.floor(value)}%`, isLowBad: true, range: [0, 100] },
  aboveHighNoise: share("Above high noise"),
  belowLowNoise: share("Below low noise"),
  shortPeriodDb: level("Noise, 0.1 to 1 s"),
  microseismDb: level("Noise, 4 to 8 s"),
  longPeriodDb: level("Noise, 30 to 100 s"),
  records: count("Records"),
  amplifierSaturation: count("Flag: amplifier saturation"),
  digitizerClipping: count("Flag: digitizer clipping"),
  flaggedSpikes: count("Flag: spikes"),
  glitches: count("Flag: glitches"),
  missingPaddedData: count("Flag: missing or padded data"),
  telemetrySyncError: count("Flag: telemetry error"),
  digitalFilterCharging: count("Flag: filter charging"),
  suspectTimeTag: count("Flag: suspect time"),
  calibrationSignal: count("Flag: calibration"),
  clockLocked: { ...count("Flag: clock locked"), isLowBad: true },
};

export type Rgb = readonly [red: number, green: number, blue: number];

/** From light to dark, which is from good to bad. */
const RAMP: readonly Rgb[] = [
  [236, 244, 222],
  [127, 205, 187],
  [44, 127, 184],
  [60, 20, 110],
];

export const RAMP_GRADIENT = `linear-gradient(90deg, ${RAMP.map((rgb) => `rgb(${rgb.join()})`).join()})`;

/** The colour at a place from 0 to 1 along the ramp. */
export function rampColour(place: number): Rgb {
  const position = Math.min(1, Math.max(0, place)) * (RAMP.length - 1);
  const step = Math.min(RAMP.length - 2, Math.floor(position));
  const blend = (part: 0 | 1 | 2): number =>
    RAMP[step]![part] + (position - step) * (RAMP[step + 1]![part] - RAMP[step]![part]);
  return [blend(0), blend(1), blend(2)];
}

export interface FigureScale {
  /** The values at the good and at the bad end. */
  readonly ends: readonly [good: number, bad: number];
  /** From 0 for the good end to 1 for the bad one. */
  badnessOf(value: number): number;
}

export function scaleOf({ range, isLowBad, isLogarithmic }: FigureStyle, series: readonly Float32Array[]): FigureScale {
  let least = Infinity;
  let most = -Infinity;
  let leastPositive = Infinity;
  for (const values of series) {
    for (const value of values) {
      if (value < least) least = value;
      if (value > most) most = value;
      if (value > 0 && value < leastPositive) leastPositive = value;
    }
  }
  const [low, high] = range ?? (least <= most ? [least, most] : [0, 0]);
  // Zero lies a little below the least value that is not zero.
  const placeOf = (value: number): number =>
    isLogarithmic && high > 0 ? Math.log(Math.max(value, leastPositive / 3)) : value;
  const [good, bad] = isLowBad ? [high, low] : [low, high];
  return {
    ends: [good, bad],
    badnessOf: (value) => (placeOf(value) - placeOf(good)) / (placeOf(bad) - placeOf(good) || 1),
  };
}
