// What a method of correlation comes to at one sample rate.
import { DAY_US, formatBytes, SECOND_US, SeisqError } from "@seisq/core";
import { fastSizeFrom, rowBytesOf, type SpectraDesign } from "@seisq/kernels";

/** All that decides the correlation of two channels on a day, besides their samples. */
export interface CorrelationMethod {
  readonly windowSeconds: number;
  readonly stepSeconds: number;
  readonly maxLagSeconds: number;
  readonly normalize: SpectraDesign["normalize"];
  /** The whole length of the mean of `running-mean`. */
  readonly runningMeanSeconds?: number | undefined;
  readonly whiten?: { readonly low: number; readonly high: number; readonly smoothHz: number } | undefined;
  readonly rejectAbove?: number | undefined;
}

export interface CorrelationDesign extends SpectraDesign {
  /** The greatest lag, in samples. */
  readonly maxLag: number;
  /** The bytes that a channel's spectra have for each bin. */
  readonly rowBytes: number;
}

/** The share of a window that is tapered at each end. */
const TAPER_SHARE = 0.04;
/** The weight of the whitened band falls to 0 at this share below its low corner, and above its high one. */
const FLANK_SHARE = 0.2;
const MIN_WINDOW_SAMPLES = 16;
const MAX_TRANSFORM_SIZE = 2_000_000;
const MAX_SPECTRA_BYTES = 500e6;
/** A quotient that should be whole may fall short of it by rounding. */
const ROUNDING = 1e-9;

/** Windows start at midnight plus whole steps, and lie within the day. */
export const windowCountOf = ({
  windowSeconds,
  stepSeconds,
}: Pick<CorrelationMethod, "windowSeconds" | "stepSeconds">): number =>
  Math.floor((DAY_US / SECOND_US - windowSeconds) / stepSeconds + ROUNDING) + 1;

/** The rising part of SciPy's `tukey(count, 0.08)`. */
function taperOf(count: number): Float32Array {
  const width = TAPER_SHARE * (count - 1);
  return Float32Array.from(
    { length: Math.floor(width) + 1 },
    (_, index) => Math.sin((Math.PI * index) / (2 * width)) ** 2,
  );
}

function bandWeight(frequencyHz: number, { low, high }: NonNullable<CorrelationMethod["whiten"]>): number {
  const outside = Math.max(0, (low - frequencyHz) / (FLANK_SHARE * low), (frequencyHz - high) / (FLANK_SHARE * high));
  return outside < 1 ? Math.cos((Math.PI / 2) * outside) ** 2 : 0;
}

/** Only the bins up to the Nyquist frequency are kept. Most of them stand for a negative frequency too, and so count twice. */
function keptBins(
  { whiten }: CorrelationMethod,
  size: number,
  rateHz: number,
): Pick<SpectraDesign, "firstBin" | "binWeights"> {
  const weights = Float32Array.from({ length: Math.floor(size / 2) + 1 }, (_, bin) => {
    const times = bin === 0 || 2 * bin === size ? 1 : 2;
    return Math.sqrt(times) * (whiten ? bandWeight((bin * rateHz) / size, whiten) : 1);
  });
  const firstBin = Math.max(
    0,
    weights.findIndex((weight) => weight > 0),
  );
  return { firstBin, binWeights: weights.slice(firstBin, weights.findLastIndex((weight) => weight > 0) + 1) };
}

function refuse(problem: string): never {
  throw new SeisqError("processing", problem);
}

/** Throws if a band reaches above what samples at this rate can hold. `key` is the band's name in the job. */
export function checkBand(key: string, band: { readonly high: number } | undefined, rateHz: number): void {
  if (!band || band.high <= rateHz / 2) return;
  const problem = `${key} reaches ${band.high} Hz, which is above the Nyquist frequency of ${rateHz / 2} Hz`;
  refuse(`${problem}; lower it, or correlate at a higher rate`);
}

function makeDesign(method: CorrelationMethod, rateHz: number): CorrelationDesign {
  const { windowSeconds, maxLagSeconds, whiten, normalize, runningMeanSeconds = 0 } = method;
  const windowSamples = Math.round(windowSeconds * rateHz);
  const maxLag = Math.round(maxLagSeconds * rateHz);
  checkBand("whiten", whiten, rateHz);
  if (windowSamples < MIN_WINDOW_SAMPLES || maxLag < 1)
    refuse(
      `at ${rateHz} Hz, a window has fewer than ${MIN_WINDOW_SAMPLES} samples or the lag has none; make them longer`,
    );
  if (windowSamples + maxLag > MAX_TRANSFORM_SIZE)
    refuse(
      `at ${rateHz} Hz, a window and its lag have more than ${MAX_TRANSFORM_SIZE} samples; shorten them, or resample`,
    );

  const size = fastSizeFrom(windowSamples + maxLag);
  const bins = keptBins(method, size, rateHz);
  const rowBytes = rowBytesOf(windowCountOf(method));
  if (bins.binWeights.length === 0)
    refuse("a window's spectrum has no frequency within whiten; widen the band or the window");
  if (bins.binWeights.length * rowBytes > MAX_SPECTRA_BYTES) {
    const problem = `at ${rateHz} Hz, the spectra of a channel's day would be larger than ${formatBytes(MAX_SPECTRA_BYTES)}`;
    refuse(`${problem}; resample, whiten to a narrower band, or lengthen stepSeconds`);
  }
  return {
    ...bins,
    windowSamples,
    stepSamples: Math.max(1, Math.round(method.stepSeconds * rateHz)),
    size,
    maxLag,
    rowBytes,
    normalize,
    meanReach: Math.round((runningMeanSeconds * rateHz) / 2),
    taper: taperOf(windowSamples),
    whiteningReach: whiten && Math.min(size, Math.round((whiten.smoothHz * size) / rateHz / 2)),
  };
}

let latest: { readonly key: string; readonly design: CorrelationDesign } | undefined;

/** Throws, with the remedy, if the method does not suit the rate. */
export function designCorrelation(method: CorrelationMethod, rateHz: number): CorrelationDesign {
  const key = JSON.stringify([method, rateHz]);
  if (latest?.key !== key) latest = { key, design: makeDesign(method, rateHz) };
  return latest.design;
}
