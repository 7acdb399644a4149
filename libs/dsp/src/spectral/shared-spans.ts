import { countBefore, SECOND_US, segmentSpan, sliceSegment, type Segment, type SeisChannel } from "@seisq/core";

/** Samples of one of several channels. */
export interface Piece {
  /** The index of the channel. */
  readonly source: number;
  readonly segment: Segment;
}

/**
 * Cuts all channels wherever any segment begins or ends, and yields the simultaneous pieces in time order. Cuts fall
 * midway between samples, so channels whose clocks differ by less than half an interval get equal sample counts.
 */
export function* sharedSpans(channels: readonly SeisChannel[]): Generator<Piece[]> {
  const waiting = channels.flatMap(({ fs, segments }, source) =>
    segments.map((segment) => {
      const { startUs, endUs } = segmentSpan(segment, fs);
      const halfUs = Math.floor(SECOND_US / fs / 2);
      return { source, segment, fs, fromUs: startUs - halfUs, toUs: endUs - halfUs };
    }),
  );
  const cuts = [...new Set(waiting.flatMap(({ fromUs, toUs }) => [fromUs, toUs]))].sort((a, b) => a - b);
  waiting.sort((a, b) => b.fromUs - a.fromUs);
  let open: typeof waiting = [];
  for (const [index, cutUs] of cuts.entries()) {
    while (waiting.at(-1)?.fromUs === cutUs) open.push(waiting.pop()!);
    open = open.filter(({ toUs }) => toUs > cutUs).sort((a, b) => a.source - b.source);
    const pieces = open.flatMap(({ source, segment, fs }) => {
      const before = (timeUs: number): number => countBefore(segment.startUs, segment.samples.length, fs, timeUs);
      const first = before(cutUs);
      const end = before(cuts[index + 1]!);
      return first < end ? [{ source, segment: sliceSegment(segment, fs, first, end) }] : [];
    });
    if (pieces.length > 0) yield pieces;
  }
}
