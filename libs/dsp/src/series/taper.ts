import { withSegments, type SeisChannel } from "@seisq/core";
import type { OperationOptions, TileOptions } from "../operation.js";
import { finiteMean } from "./mean.js";
import {
  changeInTiles,
  checkOption,
  isSkipped,
  addProcessingNote,
  withSamples,
  writable,
  type Change,
} from "../common/support.js";

export interface TaperOptions {
  /** The maximum length of each taper, in seconds; 10 by default. */
  readonly maxSeconds?: number;
  /** The maximum length of each taper as a fraction of its segment; 0.05 by default. More than 0.5 counts as 0.5. */
  readonly fraction?: number;
  /** Shorter segments are left alone; 10 by default. */
  readonly minSamples?: number;
}

export const TAPER_DEFAULTS = { maxSeconds: 10, fraction: 0.05, minSamples: 10 } as const;

function roundToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 === 1 ? rounded - 1 : rounded;
}

function hannEdge(length: number): Float64Array {
  const weights = new Float64Array(length);
  for (let at = 0; at < length; at++) weights[at] = (1 - Math.cos((Math.PI * at) / length)) / 2;
  return weights;
}

const taperEnds: Change<{ weights: Float64Array; mean: number }> = (samples, { weights, mean }, first, end) => {
  const { length } = samples;
  for (let at = first; at < Math.min(end, weights.length); at++)
    samples[at] = mean + (samples[at]! - mean) * weights[at]!;
  for (let at = Math.max(first, length - weights.length); at < end; at++)
    samples[at] = mean + (samples[at]! - mean) * weights[length - 1 - at]!;
};

/**
 * Tapers both ends of each segment towards the segment's mean, with half a cosine. `isCentred` means that the mean is
 * known to be 0.
 */
export function taperChannel<C extends SeisChannel>(
  channel: C,
  options: TaperOptions & OperationOptions & TileOptions & { readonly isCentred?: boolean } = {},
): C {
  const {
    maxSeconds = TAPER_DEFAULTS.maxSeconds,
    fraction = TAPER_DEFAULTS.fraction,
    minSamples = TAPER_DEFAULTS.minSamples,
  } = options;
  const parameters = { maxSeconds, fraction, minSamples };
  for (const [name, value] of Object.entries(parameters)) checkOption(value >= 0, `taper: ${name}`, "0 or more", value);
  if (isSkipped(channel)) return channel.with();

  if (!options.isCentred) options.pending?.finish();
  const edges = new Map<number, Float64Array>();
  const segments = channel.segments.slice();
  for (let at = 0; at < segments.length; at++) {
    const samples = writable(segments[at]!.samples, options.reuse);
    segments[at] = withSamples(segments[at]!, samples);
    const { length } = samples;
    const edge = Math.min(roundToEven(maxSeconds * channel.fs), roundToEven(fraction * length), Math.floor(length / 2));
    if (length < minSamples || edge === 0) continue;
    if (!edges.has(edge)) edges.set(edge, hannEdge(edge));
    const mean = options.isCentred ? 0 : finiteMean([samples]);
    changeInTiles(samples, options.pending, taperEnds, { weights: edges.get(edge)!, mean });
  }
  return addProcessingNote(withSegments(channel, segments), "taper", parameters);
}
