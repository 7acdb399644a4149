// A user's function need not say that it has dropped, added or moved samples, so that is found by comparing their times.
import {
  counted,
  filledSpans,
  formatSpan,
  SECOND_US,
  segmentSpan,
  setFilledSpans,
  subtractSpans,
  type Report,
  type SeisChannel,
  type Span,
} from "@seisq/core";

/** No more stretches of one kind are named one by one. */
const MAX_NAMED = 10;
const ROUNDING_US = 1;

const spansOf = (channels: readonly SeisChannel[]): Span[] =>
  channels.flatMap(({ segments, fs }) => segments.map((segment) => segmentSpan(segment, fs)));

function reportSpans(
  kind: "dropped" | "filled",
  id: string,
  subject: string,
  spans: readonly Span[],
  report: Report,
): void {
  const verb = kind === "dropped" ? "dropped the" : "added";
  for (const span of spans.slice(0, MAX_NAMED))
    report({ kind, id, ...span, message: `${id}, ${formatSpan(span)}: ${subject} ${verb} samples` });
  const rest = spans.slice(MAX_NAMED);
  if (rest.length === 0) return;
  const message = `${id}: ${subject} ${verb} samples in ${counted(rest.length, "more stretch", "more stretches")}`;
  report({ kind, id, startUs: rest[0]!.startUs, endUs: rest.at(-1)!.endUs, message });
}

/** By how much all segments have moved, if they have all moved alike and kept their lengths. Otherwise 0. */
function commonShiftUs(before: readonly Span[], after: readonly Span[]): number {
  if (before.length !== after.length || before.length === 0) return 0;
  const shiftUs = after[0]!.startUs - before[0]!.startUs;
  const isNear = (us: number): boolean => Math.abs(us - shiftUs) <= ROUNDING_US;
  const movedAlike = before.every(
    ({ startUs, endUs }, at) => isNear(after[at]!.startUs - startUs) && isNear(after[at]!.endUs - endUs),
  );
  return movedAlike && Math.abs(shiftUs) > ROUNDING_US ? shiftUs : 0;
}

/** Reports how the times of a function's results differ from those of the channel that they were made from. */
export function reportChanges(
  source: SeisChannel,
  results: readonly SeisChannel[],
  subject: string,
  report: Report,
): void {
  const { id, fs } = source;
  if (!(fs > 0)) return;
  const [before, after] = [spansOf([source]), spansOf(results)];
  const shiftUs = commonShiftUs(before, after);
  if (shiftUs !== 0)
    return report({ kind: "shifted", id, message: `${id}: ${subject} moved the samples by ${shiftUs} µs` });
  // At another rate, the first and the last sample may lie up to an interval further in.
  const slowestHz = Math.min(fs, ...results.map((result) => result.fs || fs));
  const slackUs = (results.every((result) => result.fs === fs) ? 0.5 : 1) * (SECOND_US / slowestHz) + ROUNDING_US;
  const isBeyondSlack = ({ startUs, endUs }: Span): boolean => endUs - startUs > slackUs;
  reportSpans("dropped", id, subject, subtractSpans(before, after).filter(isBeyondSlack), report);
  const added = subtractSpans(after, before).filter(isBeyondSlack);
  reportSpans("filled", id, subject, added, report);
  if (added.length > 0) for (const result of results) setFilledSpans(result, [...filledSpans(result), ...added]);
}
