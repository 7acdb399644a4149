import type { Span } from "./time.js";

export const overlaps = (a: Span, b: Span): boolean => a.startUs < b.endUs && b.startUs < a.endUs;

/** The sorted union of spans, with those joined that are no more than `toleranceUs` apart. */
export function uniteSpans(spans: readonly Span[], toleranceUs = 0): Span[] {
  const united: { startUs: number; endUs: number }[] = [];
  const isSorted = spans.every(({ startUs }, at) => at === 0 || startUs >= spans[at - 1]!.startUs);
  for (const { startUs, endUs } of isSorted ? spans : spans.toSorted((a, b) => a.startUs - b.startUs)) {
    const last = united.at(-1);
    if (last && startUs <= last.endUs + toleranceUs) last.endUs = Math.max(last.endUs, endUs);
    else united.push({ startUs, endUs });
  }
  return united;
}

/** The parts of spans that lie within a window. */
export function clipSpans(spans: readonly Span[], window: Span): Span[] {
  return spans
    .filter((span) => overlaps(span, window))
    .map((span) => ({ startUs: Math.max(span.startUs, window.startUs), endUs: Math.min(span.endUs, window.endUs) }));
}

/** The parts of `wanted` that `held` does not cover. */
export function subtractSpans(wanted: readonly Span[], held: readonly Span[]): Span[] {
  const cover = uniteSpans(held);
  const missing: Span[] = [];
  let first = 0;
  for (const { startUs, endUs } of uniteSpans(wanted)) {
    while (first < cover.length && cover[first]!.endUs <= startUs) first++;
    let fromUs = startUs;
    for (let index = first; index < cover.length && cover[index]!.startUs < endUs; index++) {
      if (cover[index]!.startUs > fromUs) missing.push({ startUs: fromUs, endUs: cover[index]!.startUs });
      fromUs = cover[index]!.endUs;
    }
    if (fromUs < endUs) missing.push({ startUs: fromUs, endUs });
  }
  return missing;
}

/** Spans as [start, end, start, end...]. */
export function pairsOfSpans(spans: readonly Span[]): Float64Array {
  const pairs = new Float64Array(2 * spans.length);
  for (const [index, { startUs, endUs }] of spans.entries()) {
    pairs[2 * index] = startUs;
    pairs[2 * index + 1] = endUs;
  }
  return pairs;
}

export const totalUs = (spans: readonly Span[]): number =>
  spans.reduce((sum, span) => sum + span.endUs - span.startUs, 0);

/** A span that is longer by so much at each end. */
export const widened = ({ startUs, endUs }: Span, byUs: number): Span => ({
  startUs: startUs - byUs,
  endUs: endUs + byUs,
});

/** The shortest span that holds all of the given ones. */
export const hullOf = (spans: readonly Span[]): Span => ({
  startUs: spans.reduce((least, { startUs }) => Math.min(least, startUs), Infinity),
  endUs: spans.reduce((most, { endUs }) => Math.max(most, endUs), -Infinity),
});
