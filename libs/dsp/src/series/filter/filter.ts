import { withSegments, SeisqError, type SeisChannel } from "@seisq/core";
import { runCascade, type FilterJob } from "@seisq/kernels";
import type { OperationOptions, TileOptions } from "../../operation.js";
import { addFiniteJobs, addProcessingNote, isSkipped, targetFor, withSamples } from "../../common/support.js";
import { designFilter, type FilterRoots } from "./design.js";
import { completeFilterOptions, type FilterOptions } from "./options.js";
import { toCascade } from "./sections.js";

function designFor(channel: SeisChannel, options: FilterOptions): FilterRoots {
  try {
    return designFilter(options, channel.fs);
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
    throw new SeisqError(error.code, `${channel.id}: ${error.message}`);
  }
}

/**
 * Filters each segment separately. NaN and infinite samples are kept, and treated as gaps. The zero-phase filter equals
 * SciPy's `sosfiltfilt`; the causal one equals `sosfilt`, started in the steady state for the first sample.
 * `isFinite` means that all samples are known to be finite.
 */
export function filterChannel<C extends SeisChannel>(
  channel: C,
  options: FilterOptions & OperationOptions & TileOptions & { readonly isFinite?: boolean } = {},
): C {
  const complete = completeFilterOptions(options);
  if (isSkipped(channel)) return channel.with();
  const roots = designFor(channel, complete);
  if (!options.isFinite) options.pending?.finish();
  const jobs: FilterJob[] = [];
  const segments = channel.segments.slice();
  for (let at = 0; at < segments.length; at++) {
    const segment = segments[at]!;
    const output = targetFor(segment.samples, options.reuse);
    if (options.isFinite) jobs.push({ input: segment.samples, output });
    else addFiniteJobs(jobs, segment.samples, output);
    segments[at] = withSamples(segment, output);
  }
  const zeroPhase = complete.zeroPhase ? { padCount: 3 * (roots.poles.length + 1) } : undefined;
  // The runs between NaNs are views, and passes can be put off only on a segment's own array.
  runCascade(jobs, toCascade(roots), zeroPhase, options.isFinite ? options.pending : undefined);

  const { type, design, low, high, passRipple, stopRipple } = complete;
  return addProcessingNote(withSegments(channel, segments), "filter", {
    ...complete,
    low: type === "lowpass" ? undefined : low,
    high: type === "highpass" ? undefined : high,
    passRipple: design === "chebyshev1" || design === "elliptic" ? passRipple : undefined,
    stopRipple: design === "chebyshev2" || design === "elliptic" ? stopRipple : undefined,
  });
}
