// Winston servers and Earthworm mark a missing sample with the least 32-bit integer.
import {
  counted,
  formatSpan,
  hullOf,
  segmentSpan,
  sliceSegment,
  type Finding,
  type Samples,
  type Segment,
  type SeisChannel,
  type Span,
} from "@seisq/core";

const FILL_VALUE = -(2 ** 31);

/** Whether samples have the fill value among nothing but whole numbers. For formats that do not say whether they hold integers. */
export const hasFillAmongIntegers = (samples: Samples): boolean =>
  samples.includes(FILL_VALUE) && samples.every(Number.isInteger);

/** Turns the fill values of a channel into gaps, and reports them. `mayHaveFill` says which arrays to look at. */
export function cutFillValues(
  channel: SeisChannel,
  mayHaveFill: (samples: Samples) => boolean,
  findings: Finding[],
): void {
  const { id, fs, src } = channel;
  const kept: Segment[] = [];
  const gaps: Span[] = [];
  let count = 0;
  for (const segment of channel.segments) {
    const { samples } = segment;
    let next = 0;
    for (
      let first = mayHaveFill(samples) ? samples.indexOf(FILL_VALUE) : -1;
      first >= 0;
      first = samples.indexOf(FILL_VALUE, next)
    ) {
      if (first > next) kept.push(sliceSegment(segment, fs, next, first));
      for (next = first; samples[next] === FILL_VALUE; next++) count++;
      gaps.push(segmentSpan(sliceSegment(segment, fs, first, next), fs));
    }
    if (next < samples.length) kept.push(sliceSegment(segment, fs, next, samples.length));
  }
  if (count === 0) return;
  channel.segments = kept;
  const span = hullOf(gaps);
  const what = `${counted(count, "sample")} of ${id} from ${formatSpan(span)} had the fill value ${FILL_VALUE}`;
  findings.push({
    kind: "dropped",
    id,
    count,
    ...span,
    message: `${src}: ${what}, and became ${counted(gaps.length, "gap")}`,
  });
}
