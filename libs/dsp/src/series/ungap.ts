import {
  countSamples,
  filledSpans,
  SECOND_US,
  setFilledSpans,
  type Segment,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { allocate, copyInto, release } from "@seisq/kernels";
import type { OperationOptions } from "../operation.js";
import { checkFill, spanOf, type FillLimit } from "./fill.js";
import { ProcessingLog } from "../common/processing-log.js";
import { finiteMean } from "./mean.js";
import { mergeChannels } from "./merge/merge.js";
import { ROUNDING_US, SNAPPED } from "./merge/segments.js";
import { checkOption, isSkipped, addProcessingNote } from "../common/support.js";
import { taperChannel } from "./taper.js";

export const UNGAP_FILLS = ["mean", "nan", "zero"] as const;

export interface UngapOptions extends FillLimit {
  /** What goes into the gaps; by default the channel's mean. */
  readonly fill?: (typeof UNGAP_FILLS)[number];
  /** Taper each segment first, with the defaults of `taperChannel`. False by default. */
  readonly taper?: boolean;
  /** Longer gaps stay open. By default all are filled. */
  readonly maxGapSeconds?: number;
}

/** Segments that become one, each at the nearest point of the first one's grid. */
interface Chain {
  readonly startUs: number;
  readonly links: { readonly segment: Segment; readonly index: number }[];
  length: number;
}

function chainsOf({ segments, fs }: SeisChannel, maxGapSeconds: number): Chain[] {
  const chains: Chain[] = [];
  for (const segment of segments) {
    const chain = chains.at(-1);
    const index = chain && Math.max(chain.length, Math.round(((segment.startUs - chain.startUs) * fs) / SECOND_US));
    if (chain && index && (index - chain.length) / fs <= maxGapSeconds) {
      chain.links.push({ segment, index });
      chain.length = index + segment.samples.length;
    } else chains.push({ startUs: segment.startUs, links: [{ segment, index: 0 }], length: segment.samples.length });
  }
  return chains;
}

function join(chain: Chain, rateHz: number, value: number, log: ProcessingLog, filled: Span[]): Segment {
  const { startUs, links, length } = chain;
  if (links.length === 1) return links[0]!.segment;
  const wide = links.some(({ segment }) => segment.samples instanceof Float64Array);
  const samples = wide ? allocate(Float64Array, length) : allocate(Float32Array, length);
  const what = `filled a gap with the value ${value}`;
  let done = 0;
  for (const { segment, index } of links) {
    if (index > done) {
      samples.fill(value, done, index);
      const gap = spanOf(chain, rateHz, done, index);
      filled.push(gap);
      log.add("filled", what, gap.startUs, gap.endUs, index - done);
    }
    copyInto(samples, segment.samples, index);
    done = index + segment.samples.length;
    const span = spanOf(chain, rateHz, index, done);
    if (Math.abs(span.startUs - segment.startUs) > ROUNDING_US)
      log.add("snapped", SNAPPED, span.startUs, span.endUs, done - index);
  }
  return { startUs, samples };
}

/** Merges a channel's segments and fills the gaps between them. The spans are listed under "filled" in `misc`. */
export function ungapChannel<C extends SeisChannel>(channel: C, options: UngapOptions & OperationOptions = {}): C {
  const { fill = "mean", taper = false, maxGapSeconds, report, reuse } = options;
  checkOption(UNGAP_FILLS.includes(fill), "ungap: fill", `one of ${UNGAP_FILLS.join(", ")}`, fill);
  checkOption((maxGapSeconds ?? 0) >= 0, "ungap: maxGapSeconds", "0 or more", maxGapSeconds);
  if (isSkipped(channel)) return channel.with();

  let result = mergeChannels([channel], { report })[0] as C;
  let chains = chainsOf(result, maxGapSeconds ?? Infinity);
  checkFill(channel, chains.reduce((sum, { length }) => sum + length, 0) - countSamples(result.segments), options);
  if (taper) {
    result = taperChannel(result, { reuse });
    chains = chainsOf(result, maxGapSeconds ?? Infinity);
  }
  const arrays = result.segments.map(({ samples }) => samples);
  const value = fill === "nan" ? NaN : fill === "zero" || chains.length === arrays.length ? 0 : finiteMean(arrays);
  const log = new ProcessingLog();
  const filled = filledSpans(result);
  result.segments = chains.map((chain) => join(chain, channel.fs, value, log, filled));
  if (reuse && chains.every(({ links }) => links.length > 1)) arrays.forEach(release);
  setFilledSpans(result, filled);
  log.flush(addProcessingNote(result, "ungap", { fill, taper, maxGapSeconds }), report);
  return result;
}
