// What a day's power spectra say of its noise.
import { highNoiseDb, isFlatSpectrum, lowNoiseDb, medianOf, NOISE_MODEL_UNITS } from "@seisq/core";
import type { Psds } from "../spectral/psd.js";

/** As in MUSTANG, periods below this many times the shortest are left out, because the anti-alias filter shapes them. */
const NYQUIST_MARGIN = 1.5;

/** Each figure is null where the day has no spectra at its periods. */
export interface NoiseFigures {
  /** The share of the levels, over all windows and periods, that lie beyond Peterson's models. */
  readonly aboveHighNoise: number | null;
  readonly belowLowNoise: number | null;
  /** The median over the windows of the mean level from 0.1 to 1 s, from 4 to 8 s, and from 30 to 100 s. */
  readonly shortPeriodDb: number | null;
  readonly microseismDb: number | null;
  readonly longPeriodDb: number | null;
}

function columnsBetween({ periodsSeconds }: Psds, shortest: number, longest: number): number[] {
  const isUsable = (period: number): boolean => period > NYQUIST_MARGIN * periodsSeconds[0]!;
  return periodsSeconds.flatMap((period, column) =>
    isUsable(period) && period >= shortest && period <= longest ? column : [],
  );
}

/** `side` is 1 for the levels above the model, and -1 for those below it. */
function shareBeyond(sets: readonly Psds[], model: typeof lowNoiseDb, side: 1 | -1): number | null {
  let all = 0;
  let beyond = 0;
  for (const set of sets.filter(({ units }) => units === NOISE_MODEL_UNITS)) {
    for (const column of columnsBetween(set, 0, Infinity)) {
      const limit = model(set.periodsSeconds[column]!);
      if (limit === null) continue;
      all += set.decibels.length;
      for (const levels of set.decibels) if (side * (levels[column]! - limit) > 0) beyond++;
    }
  }
  return all > 0 ? Number((beyond / all).toFixed(5)) : null;
}

function levelOfBand(sets: readonly Psds[], shortest: number, longest: number): number | null {
  const means: number[] = [];
  for (const set of sets) {
    const columns = columnsBetween(set, shortest, longest);
    for (const levels of set.decibels.filter((window) => !isFlatSpectrum(window)))
      means.push(columns.reduce((sum, column) => sum + levels[column]!, 0) / columns.length);
  }
  const median = medianOf(means.filter(Number.isFinite));
  return median === null ? null : Number(median.toFixed(2));
}

export const noiseFigures = (sets: readonly Psds[]): NoiseFigures => ({
  aboveHighNoise: shareBeyond(sets, highNoiseDb, 1),
  belowLowNoise: shareBeyond(sets, lowNoiseDb, -1),
  shortPeriodDb: levelOfBand(sets, 0.1, 1),
  microseismDb: levelOfBand(sets, 4, 8),
  longPeriodDb: levelOfBand(sets, 30, 100),
});
