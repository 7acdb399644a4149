import type { SeisChannel } from "./channel.js";
import { pairsOfSpans, uniteSpans } from "./spans.js";
import type { Span } from "./time.js";

/** The key in `misc` of the spans whose samples were not measured: a Float64Array of [startUs, endUs] pairs. */
export const FILLED_KEY = "filled";

/** The spans of a channel that were filled in, in order. */
export function filledSpans(channel: SeisChannel): Span[] {
  const pairs = channel.misc.get(FILLED_KEY);
  if (!(pairs instanceof Float64Array)) return [];
  return Array.from({ length: pairs.length >> 1 }, (_, at) => ({ startUs: pairs[2 * at]!, endUs: pairs[2 * at + 1]! }));
}

/** Replaces a channel's list of filled spans. */
export function setFilledSpans(channel: SeisChannel, spans: readonly Span[]): void {
  const pairs = pairsOfSpans(uniteSpans(spans));
  if (pairs.length > 0) channel.misc.set(FILLED_KEY, pairs);
  else if (channel.misc.get(FILLED_KEY) instanceof Float64Array) channel.misc.delete(FILLED_KEY);
}
