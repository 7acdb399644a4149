// Each function returns a new object of the same class as its input. The input is modified only if `inPlace` is set.
import {
  parseTime,
  SECOND_US,
  SeisqError,
  groundMotionOf,
  respA0 as normalized,
  type Complex,
  type Resp,
  type SeisChannel,
} from "@seisq/core";
import * as dsp from "@seisq/dsp";
import {
  checkOptions,
  channelSelector,
  applyToEachChannel,
  bindOptions,
  applyToAllChannels,
  type ProcessOptions,
} from "./applying.js";
import { isSeismic } from "./codes.js";
import { channelsOf, defined, type Waveforms } from "./common/waveforms.js";
import { KW } from "./common/keywords.js";

export type { ProcessOptions };

/** Subtracts each channel's mean. `irr` includes irregularly sampled channels. NaN samples are ignored and kept. */
export function demean<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { irr?: boolean; perSegment?: boolean } = {},
): T {
  checkOptions("demean", options, ["irr", "perSegment"]);
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.demeanChannel, { irregular: options.irr, perSegment: options.perSegment }),
  );
}

/** Subtracts the least-squares polynomial of degree `n`, by default 1. NaN samples are ignored and kept. */
export function detrend<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { n?: number; irr?: boolean; perSegment?: boolean } = {},
): T {
  checkOptions("detrend", options, ["n", "irr", "perSegment"]);
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.detrendChannel, { degree: options.n, irregular: options.irr, perSegment: options.perSegment }),
  );
}

/** Replaces each segment by its envelope. */
export function env<T extends Waveforms>(data: T, options: ProcessOptions = {}): T {
  checkOptions("env", options, []);
  return applyToEachChannel(data, options, bindOptions(dsp.envelopeChannel, {}));
}

/** Replaces each NaN by the channel's mean, and lists the spans under "filled" in `misc`. */
export function nanfill<T extends Waveforms>(data: T, options: ProcessOptions = {}): T {
  checkOptions("nanfill", options, []);
  return applyToEachChannel(data, options, bindOptions(dsp.nanfillChannel, {}));
}

/** Resamples onto whole multiples of 1/`fs` since 1970, with no delay. `fs` is by default the lowest rate among the channels. */
export function resample<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { fs?: number; causal?: boolean } = {},
): T {
  checkOptions("resample", options, ["fs", "causal"]);
  const channels = channelsOf(data);
  const rates = channels
    .filter(channelSelector(channels, options.chans, () => true))
    .flatMap(({ fs }) => (fs > 0 ? fs : []));
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.resampleChannel, {
      rate: options.fs ?? (rates.length > 0 ? Math.min(...rates) : 1),
      causal: options.causal,
    }),
  );
}

/** Divides samples by their gain, and sets the gain to 1. `irr` includes irregularly sampled channels. */
export function unscale<T extends Waveforms>(data: T, options: ProcessOptions & { irr?: boolean } = {}): T {
  checkOptions("unscale", options, ["irr"]);
  return applyToEachChannel(data, options, bindOptions(dsp.unscaleChannel, { irregular: options.irr }));
}

/** Converts the channels that hold ground motion to `unitsOut`: "m", "m/s" (the default) or "m/s2". */
export function convertSeis<T extends Waveforms>(data: T, options: ProcessOptions & { unitsOut?: string } = {}): T {
  checkOptions("convertSeis", options, ["unitsOut"]);
  const { unitsOut = "m/s" } = options;
  const motion = groundMotionOf(unitsOut.replace("²", "2"));
  if (motion?.toSi !== 1) throw new SeisqError("bad-argument", `unitsOut is "m", "m/s" or "m/s2", not "${unitsOut}"`);
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.convertChannel, { to: dsp.MOTIONS[motion.order] }),
    ({ units }) => !!groundMotionOf(units),
  );
}

/** Fills gaps with the mean or, with `m: false`, NaN; `tap` tapers first. The spans are listed under "filled" in `misc`. */
export function ungap<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { m?: boolean; tap?: boolean; maxGapSeconds?: number; maxFillSamples?: number } = {},
): T {
  checkOptions("ungap", options, ["m", "tap", "maxGapSeconds", "maxFillSamples"]);
  const { m = true, tap, maxGapSeconds, maxFillSamples } = options;
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.ungapChannel, {
      fill: m ? "mean" : "nan",
      taper: tap,
      maxGapSeconds,
      maxFillSamples,
    } as dsp.UngapOptions),
  );
}

/**
 * Tapers both ends of each segment that has at least `nMin` samples (default 10). Each taper covers the fraction
 * `alpha` of the segment (default 0.05), and at most `tMax` seconds (default 10).
 */
export function taper<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { tMax?: number; alpha?: number; nMin?: number } = {},
): T {
  checkOptions("taper", options, ["tMax", "alpha", "nMin"]);
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.taperChannel, { maxSeconds: options.tMax, fraction: options.alpha, minSamples: options.nMin }),
  );
}

/** Options of {@link filtfilt}. The defaults are in `KW.Filt`. */
export interface FiltfiltOptions extends ProcessOptions {
  /** The lower corner frequency, in Hz. A highpass uses this one. */
  readonly fl?: number;
  /** The upper corner frequency, in Hz. A lowpass uses this one. */
  readonly fh?: number;
  /** The filter order. */
  readonly np?: number;
  /** Ripple in the pass band, and attenuation in the stop band, in dB. */
  readonly rp?: number;
  readonly rs?: number;
  /** Bandpass, Bandstop, Lowpass or Highpass, in any letter case. */
  readonly rt?: string;
  /** Butterworth, Chebyshev1, Chebyshev2 or Elliptic, in any letter case. */
  readonly dm?: string;
  /** False makes the filter causal. */
  readonly zeroPhase?: boolean;
}

/** Filters each segment forwards and backwards, as SciPy's `sosfiltfilt` does. */
export function filtfilt<T extends Waveforms>(data: T, options: FiltfiltOptions = {}): T {
  checkOptions("filtfilt", options, ["fl", "fh", "np", "rp", "rs", "rt", "dm", "zeroPhase"]);
  const { fl, fh, np, rp, rs, rt, dm, zeroPhase } = { ...KW.Filt, ...defined(options) };
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.filterChannel, {
      low: fl,
      high: fh,
      poles: np,
      passRipple: rp,
      stopRipple: rs,
      type: rt.toLowerCase(),
      design: dm.toLowerCase(),
      zeroPhase,
    } as dsp.FilterOptions),
  );
}

/**
 * Replaces the response of seismic channels by `resp`, simulating that sensor. `wl` is the water level, as a fraction
 * of the old response's peak.
 */
export function translateResp<T extends Waveforms>(
  data: T,
  resp: Resp,
  options: ProcessOptions & { wl?: number } = {},
): T {
  checkOptions("translateResp", options, ["wl"]);
  return applyToEachChannel(data, options, bindOptions(dsp.translateRespChannel, { resp, wl: options.wl }), isSeismic);
}

/**
 * Translates seismic channels to a flat sensor response. The gain is not removed: call `unscale` next, or use {@link
 * removeResponse} instead.
 */
export function removeResp<T extends Waveforms>(data: T, options: ProcessOptions & { wl?: number } = {}): T {
  checkOptions("removeResp", options, ["wl"]);
  return applyToEachChannel(data, options, bindOptions(dsp.removeRespChannel, { wl: options.wl }), isSeismic);
}

/** Translates channels to a response that is given by its zeros and poles in rad/s, and a factor `a0`. */
export function equalizeResp<T extends Waveforms>(
  data: T,
  resp: { zeros: readonly Complex[]; poles: readonly Complex[]; a0?: number },
  options: ProcessOptions & { wl?: number } = {},
): T {
  checkOptions("equalizeResp", options, ["wl"]);
  return applyToEachChannel(data, options, bindOptions(dsp.equalizeRespChannel, { ...resp, wl: options.wl }));
}

/**
 * Converts counts to ground motion, using each channel's `resp` and `gain`. To remove all stages, read the metadata
 * with `msr`.
 */
export function removeResponse<T extends Waveforms>(
  data: T,
  options: ProcessOptions & Omit<dsp.RemoveResponseOptions, "epoch"> = {},
): T {
  checkOptions("removeResponse", options, ["to", "preFilter", "waterLevel", "trust"]);
  return applyToEachChannel(
    data,
    options,
    bindOptions(dsp.removeResponseChannel, {
      to: options.to,
      preFilter: options.preFilter,
      waterLevel: options.waterLevel,
      trust: options.trust,
    }),
  );
}

/** Flattens the amplitude spectrum of each segment, and keeps the phase. */
export function whiten<T extends Waveforms>(data: T, options: ProcessOptions & dsp.WhitenOptions = {}): T {
  checkOptions("whiten", options, ["low", "high", "smoothHz"]);
  return applyToEachChannel(data, options, bindOptions<dsp.WhitenOptions>(dsp.whitenChannel, options));
}

/** Normalizes amplitudes in the time domain: one-bit (the sign only), or by a running absolute mean. */
export function normalize<T extends Waveforms>(data: T, options: ProcessOptions & dsp.NormalizeOptions = {}): T {
  checkOptions("normalize", options, ["method", "windowSeconds"]);
  return applyToEachChannel(data, options, bindOptions<dsp.NormalizeOptions>(dsp.normalizeChannel, options));
}

/** Sets `a0` so that the poles and zeros have amplitude 1 at `f0`. Accepts one response, or channels. */
export function respA0<T extends Waveforms | Resp>(data: T, options: ProcessOptions = {}): T {
  checkOptions("respA0", options, []);
  if ("type" in data && data.type !== "SeisEvent")
    return (options.inPlace ? Object.assign(data, normalized(data as Resp)) : normalized(data as Resp)) as T;
  return applyToEachChannel(data as Waveforms, options, (channel) =>
    channel.with({ resp: normalized(channel.resp) }),
  ) as T;
}

type Several = Exclude<Waveforms, SeisChannel>;
type WholeOptions = Omit<ProcessOptions, "chans">;

/** Merges channels that have the same id, rate, location, response and units. The channels of `other` are included. */
export function merge<T extends Several>(data: T, options: WholeOptions & { other?: Waveforms } = {}): T {
  checkOptions("merge", options, ["other"], []);
  return applyToAllChannels(
    data,
    options,
    (channels, report) => dsp.mergeChannels(channels, { report }),
    options.other ? [options.other] : [],
  );
}

/** Merges the channels of all other arguments into `data`, in place. */
export function mseis<T extends Several>(data: T, ...others: Waveforms[]): T {
  return applyToAllChannels(
    data,
    { inPlace: true },
    (channels, report) => dsp.mergeChannels(channels, { report }),
    others,
  );
}

/**
 * Cuts and pads channels to a common start `s` ("last" by default) and end `t` ("none"). Each is "first", "last", a
 * Date, a time as text, or seconds since 1970. With `pad: false`, nothing is filled in.
 */
export function sync<T extends Several>(
  data: T,
  options: WholeOptions & { s?: string | number | Date; t?: string | number | Date; pad?: boolean } = {},
): T {
  checkOptions("sync", options, ["s", "t", "pad"], []);
  const timeOf = (time: string | number | Date): string | number => {
    if (time instanceof Date) return time.getTime() * 1000;
    if (typeof time === "number") return Math.round(time * SECOND_US);
    return ["first", "last", "none"].includes(time) ? time : parseTime(time);
  };
  const { s = "last", t = "none", pad } = options;
  return applyToAllChannels(data, options, (channels, report) =>
    dsp.syncChannels(channels, defined({ start: timeOf(s), end: timeOf(t), pad, report }) as dsp.SyncOptions),
  );
}

/**
 * Rotates each three-component sensor to up, north and east, using the orientations in `loc`. With "ZRT", the
 * horizontals are then rotated to radial and transverse.
 */
export function rotate<T extends Several>(
  data: T,
  options: WholeOptions & { to?: "ZNE" | "ZRT"; backAzimuth?: number } = {},
): T {
  checkOptions("rotate", options, ["to", "backAzimuth"], []);
  return applyToAllChannels(data, options, (channels, report) =>
    [...new Set(channels.map(({ id }) => id.slice(0, -1)))].flatMap((sensor) => {
      const own = channels.filter(({ id }) => id.slice(0, -1) === sensor);
      if (own.length !== 3) {
        report({ kind: "warning", message: `${sensor}? has ${own.length} channels and not 3, and is not rotated` });
        return own;
      }
      const [z, ...horizontals] = dsp.rotateToZne(own, { report });
      return [
        z,
        ...(options.to === "ZRT"
          ? dsp.rotateToRt(horizontals, { report, backAzimuth: options.backAzimuth })
          : horizontals),
      ];
    }),
  );
}
