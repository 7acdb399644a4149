import type { Span } from "./time.js";

export const overlaps = (a: Span, b: Span): boolean => a.startUs < b.endUs && b.startUs < a.endUs;

/** Whether each span begins more than `gapUs` after the one before it ends. */
export function areApart(spans: readonly Span[], gapUs = 0): boolean {
  for (let at = 1; at < spans.length; at++) {
    const before = spans[at - 1]!;
    if (!(spans[at]!.startUs > before.endUs + gapUs && spans[at]!.startUs >= before.startUs)) return false;
  }
  return true;
}

const byStart = (a: Span, b: Span): number => a.startUs - b.startUs;
const isInOrder = (span: Span, at: number, spans: readonly Span[]): boolean =>
  at === 0 || span.startUs >= spans[at - 1]!.startUs;

/** The sorted union of spans, with those joined that are no more than `toleranceUs` apart. */
export function uniteSpans(spans: readonly Span[], toleranceUs = 0): Span[] {
  const united: { startUs: number; endUs: number }[] = [];
  for (const { startUs, endUs } of spans.every(isInOrder) ? spans : spans.toSorted(byStart)) {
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
  const cover = areApart(held) ? held : uniteSpans(held);
  const missing: Span[] = [];
  let first = 0;
  for (const { startUs, endUs } of areApart(wanted) ? wanted : uniteSpans(wanted)) {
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
  let filled = 0;
  for (const { startUs, endUs } of spans) {
    pairs[filled++] = startUs;
    pairs[filled++] = endUs;
  }
  return pairs;
}

export function totalUs(spans: readonly Span[]): number {
  let sum = 0;
  for (const { startUs, endUs } of spans) sum += endUs - startUs;
  return sum;
}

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
