// Each function gives a new object of the kind that it is given and leaves that one alone, unless `inPlace` is set.
import {
  idMatcher,
  parseTime,
  SECOND_US,
  SeisChannel,
  SeisData,
  SeisqError,
  groundMotionOf,
  respA0 as normalized,
  type Complex,
  type Report,
  type Resp,
} from "@seisq/core";
import * as dsp from "@seisq/dsp";
import { isSeismic } from "./codes.js";
import { channelsOf, defined, warnProcess, withChannels, type Chans, type Waveforms } from "./holders.js";
import { KW } from "./keywords.js";

/** What every processing function takes. */
export interface ProcessOptions {
  /** Only these channels. */
  readonly chans?: Chans;
  /** Change the object that is given, as SeisIO's functions with a `!` do. If a channel fails, none is changed. */
  readonly inPlace?: boolean;
  /** Is told of whatever dropped, shifted or rescaled a sample. By default that becomes a process warning. */
  readonly report?: Report;
}

function chooser(
  channels: readonly SeisChannel[],
  chans: Chans | undefined,
  byDefault: (channel: SeisChannel) => boolean,
): (channel: SeisChannel) => boolean {
  if (chans === undefined) return byDefault;
  const chosen = new Set(
    [chans]
      .flat()
      .flatMap((which) =>
        typeof which === "number"
          ? new SeisData(channels).get(which)
          : channels.filter(({ id }) => idMatcher([which])(id)),
      ),
  );
  return (channel) => chosen.has(channel);
}

/** A result never shares samples with what it was made from. */
function apart(result: SeisChannel, given: readonly SeisChannel[]): SeisChannel {
  const buffers = new Set(given.flatMap(({ segments }) => segments.map(({ samples }) => samples.buffer)));
  return result.segments.some(({ samples }) => buffers.has(samples.buffer)) || given.includes(result)
    ? result.copy()
    : result;
}

function each<T extends Waveforms>(
  data: T,
  { chans, inPlace, report = warnProcess }: ProcessOptions,
  operate: (channel: SeisChannel, report: Report) => SeisChannel,
  byDefault = (_: SeisChannel) => true,
): T {
  const channels = channelsOf(data);
  const isChosen = chooser(channels, chans, data instanceof SeisChannel ? () => true : byDefault);
  const results = channels.map((channel) => (isChosen(channel) ? operate(channel, report) : channel));
  if (inPlace)
    return withChannels(
      data,
      channels.map((channel, index) => Object.assign(channel, results[index])),
      true,
    );
  return withChannels(
    data,
    results.map((result, index) => apart(result, [channels[index]!])),
  );
}

/** Hands an operation its own options, and never `reuse`. */
const simply =
  <O extends object>(operate: (channel: SeisChannel, options: O & dsp.OperationOptions) => SeisChannel, options: O) =>
  (channel: SeisChannel, report: Report): SeisChannel =>
    operate(channel, { ...defined(options), report, reuse: false });

/** Subtracts each channel's mean. With `irr`, also that of irregularly sampled ones. NaN is ignored, and stays. */
export function demean<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { irr?: boolean; perSegment?: boolean } = {},
): T {
  return each(data, options, simply(dsp.demeanChannel, { irregular: options.irr, perSegment: options.perSegment }));
}

/** Subtracts the least-squares polynomial of degree `n`, by default 1. NaN is ignored, and stays. */
export function detrend<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { n?: number; irr?: boolean; perSegment?: boolean } = {},
): T {
  return each(
    data,
    options,
    simply(dsp.detrendChannel, { degree: options.n, irregular: options.irr, perSegment: options.perSegment }),
  );
}

/** Replaces each segment by its envelope. */
export const env = <T extends Waveforms>(data: T, options: ProcessOptions = {}): T =>
  each(data, options, simply(dsp.envelopeChannel, {}));

/** Replaces each NaN by the channel's mean, and lists the spans under "filled" in `misc`. */
export const nanfill = <T extends Waveforms>(data: T, options: ProcessOptions = {}): T =>
  each(data, options, simply(dsp.nanfillChannel, {}));

/** Resamples onto whole multiples of 1/`fs` since 1970, with no delay. `fs` is by default the lowest rate among the channels. */
export function resample<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { fs?: number; causal?: boolean } = {},
): T {
  const channels = channelsOf(data);
  const rates = channels.filter(chooser(channels, options.chans, () => true)).flatMap(({ fs }) => (fs > 0 ? fs : []));
  return each(
    data,
    options,
    simply(dsp.resampleChannel, {
      rate: options.fs ?? (rates.length > 0 ? Math.min(...rates) : 1),
      causal: options.causal,
    }),
  );
}

/** Divides samples by their gain, which becomes 1. With `irr`, also those of irregularly sampled channels. */
export function unscale<T extends Waveforms>(data: T, options: ProcessOptions & { irr?: boolean } = {}): T {
  return each(data, options, simply(dsp.unscaleChannel, { irregular: options.irr }));
}

/** Converts the channels that hold ground motion to `unitsOut`: "m", "m/s" (the default) or "m/s2". */
export function convertSeis<T extends Waveforms>(data: T, options: ProcessOptions & { unitsOut?: string } = {}): T {
  const { unitsOut = "m/s" } = options;
  const motion = groundMotionOf(unitsOut.replace("²", "2"));
  if (motion?.toSi !== 1) throw new SeisqError("bad-argument", `unitsOut is "m", "m/s" or "m/s2", not "${unitsOut}"`);
  return each(
    data,
    options,
    simply(dsp.convertChannel, { to: dsp.MOTIONS[motion.order] }),
    ({ units }) => !!groundMotionOf(units),
  );
}

/** Fills gaps with the mean or, with `m: false`, NaN; `tap` tapers first. The spans are listed under "filled" in `misc`. */
export function ungap<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { m?: boolean; tap?: boolean; maxGapSeconds?: number; maxFillSamples?: number } = {},
): T {
  const { m = true, tap, maxGapSeconds, maxFillSamples } = options;
  return each(
    data,
    options,
    simply(dsp.ungapChannel, {
      fill: m ? "mean" : "nan",
      taper: tap,
      maxGapSeconds,
      maxFillSamples,
    } as dsp.UngapOptions),
  );
}

/** Tapers the ends of each segment of at least `nMin` (10) samples, over a share `alpha` (0.05) of it and at most `tMax` (10) seconds. */
export function taper<T extends Waveforms>(
  data: T,
  options: ProcessOptions & { tMax?: number; alpha?: number; nMin?: number } = {},
): T {
  return each(
    data,
    options,
    simply(dsp.taperChannel, { maxSeconds: options.tMax, fraction: options.alpha, minSamples: options.nMin }),
  );
}

/** Options of {@link filtfilt}. The defaults are in `KW.Filt`. */
export interface FiltfiltOptions extends ProcessOptions {
  /** The lower corner in Hz, and that of a highpass. */
  readonly fl?: number;
  /** The upper corner in Hz, and that of a lowpass. */
  readonly fh?: number;
  /** The order of the design. */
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
  const { fl, fh, np, rp, rs, rt, dm, zeroPhase } = { ...KW.Filt, ...defined(options) };
  return each(
    data,
    options,
    simply(dsp.filterChannel, {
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

/** Makes seismic channels those of a sensor with the response `resp`. `wl` is the water level, as a share of the old response's peak. */
export function translateResp<T extends Waveforms>(
  data: T,
  resp: Resp,
  options: ProcessOptions & { wl?: number } = {},
): T {
  return each(data, options, simply(dsp.translateRespChannel, { resp, wl: options.wl }), isSeismic);
}

/** Flattens the sensor's response of seismic channels. The gain stays: follow with `unscale`, or use {@link removeResponse}. */
export function removeResp<T extends Waveforms>(data: T, options: ProcessOptions & { wl?: number } = {}): T {
  return each(data, options, simply(dsp.removeRespChannel, { wl: options.wl }), isSeismic);
}

/** Translates channels to a response that is given by its zeros and poles in rad/s, and a factor `a0`. */
export function equalizeResp<T extends Waveforms>(
  data: T,
  resp: { zeros: readonly Complex[]; poles: readonly Complex[]; a0?: number },
  options: ProcessOptions & { wl?: number } = {},
): T {
  return each(data, options, simply(dsp.equalizeRespChannel, { ...resp, wl: options.wl }));
}

/** Turns counts into ground motion by each channel's `resp` and `gain`. For all stages, read the metadata with `msr`. */
export function removeResponse<T extends Waveforms>(
  data: T,
  options: ProcessOptions & Omit<dsp.RemoveResponseOptions, "epoch"> = {},
): T {
  return each(
    data,
    options,
    simply(dsp.removeResponseChannel, { to: options.to, preFilter: options.preFilter, waterLevel: options.waterLevel }),
  );
}

/** Flattens the amplitude spectrum of each segment, and keeps the phase. */
export const whiten = <T extends Waveforms>(data: T, options: ProcessOptions & dsp.WhitenOptions = {}): T =>
  each(data, options, simply<dsp.WhitenOptions>(dsp.whitenChannel, options));

/** Evens out amplitudes in time: by sign alone, or by a running mean. */
export const normalize = <T extends Waveforms>(data: T, options: ProcessOptions & dsp.NormalizeOptions = {}): T =>
  each(data, options, simply<dsp.NormalizeOptions>(dsp.normalizeChannel, options));

/** Sets `a0` so that poles and zeros have the amplitude 1 at `f0`: of one response, or of every channel's. */
export function respA0<T extends Waveforms | Resp>(data: T, options: ProcessOptions = {}): T {
  if ("type" in data && data.type !== "SeisEvent")
    return (options.inPlace ? Object.assign(data, normalized(data as Resp)) : normalized(data as Resp)) as T;
  return each(data as Waveforms, options, (channel) => channel.with({ resp: normalized(channel.resp) })) as T;
}

type Several = Exclude<Waveforms, SeisChannel>;
type WholeOptions = Omit<ProcessOptions, "chans">;

function whole<T extends Several>(
  data: T,
  { inPlace, report = warnProcess }: WholeOptions,
  operate: (channels: SeisChannel[], report: Report) => SeisChannel[],
  others: readonly Waveforms[] = [],
): T {
  const channels = [data, ...others].flatMap(channelsOf);
  return withChannels(
    data,
    operate(channels, report).map((result) => (inPlace && others.length === 0 ? result : apart(result, channels))),
    inPlace,
  );
}

/** Joins channels of the same id, rate, location, response and units, with those of `other` if it is given. */
export function merge<T extends Several>(data: T, options: WholeOptions & { other?: Waveforms } = {}): T {
  return whole(
    data,
    options,
    (channels, report) => dsp.mergeChannels(channels, { report }),
    options.other ? [options.other] : [],
  );
}

/** Merges any number of others into `data`, in place. */
export function mseis<T extends Several>(data: T, ...others: Waveforms[]): T {
  return whole(data, { inPlace: true }, (channels, report) => dsp.mergeChannels(channels, { report }), others);
}

/**
 * Cuts and pads channels to a common start `s` ("last" by default) and end `t` ("none"). Each is "first", "last", a
 * Date, a time as text, or seconds since 1970. With `pad: false`, nothing is filled in.
 */
export function sync<T extends Several>(
  data: T,
  options: WholeOptions & { s?: string | number | Date; t?: string | number | Date; pad?: boolean } = {},
): T {
  const timeOf = (time: string | number | Date): string | number =>
    time instanceof Date
      ? time.getTime() * 1000
      : typeof time === "number"
        ? Math.round(time * SECOND_US)
        : ["first", "last", "none"].includes(time)
          ? time
          : parseTime(time);
  const { s = "last", t = "none", pad } = options;
  return whole(data, options, (channels, report) =>
    dsp.syncChannels(channels, defined({ start: timeOf(s), end: timeOf(t), pad, report }) as dsp.SyncOptions),
  );
}

/** Rotates each sensor of three components by their `loc` to up, north and east or, with "ZRT", on to radial and transverse. */
export function rotate<T extends Several>(
  data: T,
  options: WholeOptions & { to?: "ZNE" | "ZRT"; backAzimuth?: number } = {},
): T {
  return whole(data, options, (channels, report) =>
    [...new Set(channels.map(({ id }) => id.slice(0, -1)))].flatMap((sensor) => {
      const own = channels.filter(({ id }) => id.slice(0, -1) === sensor);
      if (own.length !== 3)
        report({ kind: "warning", message: `${sensor}? has ${own.length} channels and not 3, and is not rotated` });
      if (own.length !== 3) return own;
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
