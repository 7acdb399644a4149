// Turns what the stages made of a channel into its row of the account: how much is covered, and what to say of it.
import type { Provenance } from "@seisq/archive";
import type { Outcome } from "@seisq/build";
import {
  counted,
  formatDuration,
  isDataLoss,
  SECOND_US,
  subtractSpans,
  totalUs,
  type Finding,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import type { Cut } from "./cut.js";
import type { Filtered } from "./filter.js";
import { coverOf, halfIntervalUs, type Origin } from "./read.js";

const MAX_NOTES = 50;
/** A row names no more stretches of samples than this. */
const MAX_COVER_SPANS = 64;
const MOST_OF_PARTIAL = 0.999_999;

const MAX_REASONS = 4;

export type CoverageOutcome = Provenance["outcome"] & Pick<Outcome, "errors" | "warnings">;

/** Some sentences as one reason. The file's notes have them all. */
export function reasonOf(sentences: readonly string[]): string {
  const distinct = [...new Set(sentences)];
  const more = distinct.length - MAX_REASONS;
  return [...distinct.slice(0, MAX_REASONS), ...(more > 0 ? [`and ${counted(more, "more remark")}`] : [])].join("; ");
}

/** Whether a finding changed or lost a value, or may have. The others are only noted in the file. */
export const affectsValues = ({ kind }: Finding): boolean => !["duplicate", "snapped", "skipped"].includes(kind);

/** The failures and findings that concern one output. */
export function remarksOn(
  { route }: Cut,
  { failures, findings }: Filtered,
  id: string,
): Pick<Filtered, "failures" | "findings"> {
  const concerns = (remark: { id?: string | undefined }): boolean =>
    remark.id === undefined || remark.id === id || route.joinsComponents;
  return { failures: failures.filter(concerns), findings: findings.filter(concerns) };
}

/** The remarks that make a run end with status 1: a step failed, or samples were lost to damage. */
export const errorsOf = ({ failures, findings }: Pick<Filtered, "failures" | "findings">): string[] =>
  [...failures, ...findings.filter(isDataLoss)].map(({ message }) => message);

/** Notes on a channel all that was found, unless merge or a step has said it there already. */
function note(channel: SeisChannel, remarks: readonly Pick<Finding, "message">[]): void {
  const said = channel.notes.join("\n");
  const news = [...new Set(remarks.map(({ message }) => message))].filter(
    (message) => !said.includes(message.replace(`${channel.id}: `, "")),
  );
  for (const message of news.slice(0, MAX_NOTES)) channel.note(message, "warning");
  if (news.length > MAX_NOTES) channel.note(`and ${counted(news.length - MAX_NOTES, "more remark")}`, "warning");
}

/** The parts of the source's samples that a user's function has left nothing of. Resampling may leave out an interval. */
function droppedSpans(cover: readonly Span[], channels: readonly SeisChannel[]): Span[] {
  const intervalUs = 2 * Math.max(...channels.map(({ fs }) => halfIntervalUs(fs)));
  return subtractSpans(cover, coverOf(channels)).filter(({ startUs, endUs }) => endUs - startUs > intervalUs + 1);
}

/** The time that an output has measured samples for. */
function measuredSpans(
  { span, route, ids }: Cut,
  { own, origin }: Filtered,
  channels: readonly SeisChannel[],
  failures: Filtered["failures"],
): Span[] {
  const { id } = channels[0]!;
  const isJoined = route.joinsComponents;
  const cover = own[id] && !isJoined ? own[id].cover : coverOf(channels);
  // Resampling leaves out the grid points before the first sample and after the last, even of a complete day.
  const isWhole = ids.every((each) => origin.completeIds.includes(each)) && failures.length === 0;
  const dropped = route.runsUserCode ? droppedSpans(isJoined && isWhole ? [span] : cover, channels) : [];
  if (isWhole && cover.length === 1 && dropped.length === 0) return [span];
  const lost = [...dropped, ...(isJoined ? [] : failures.filter((failure) => failure.id === id))];
  return lost.length > 0 ? subtractSpans(cover, lost) : cover;
}

const longestFirst = (a: Span, b: Span): number => b.endUs - b.startUs - (a.endUs - a.startUs);

/** The longest of some spans, as a row has them. */
function coverFigures(spans: readonly Span[], { startUs: originUs }: Span): number[] {
  return spans
    .toSorted(longestFirst)
    .slice(0, MAX_COVER_SPANS)
    .flatMap(({ startUs, endUs }) => [startUs - originUs, endUs - originUs]);
}

/** Less than an interval before the first sample is no gap, and the last sample may have been moved by half of one. */
function gapsIn(span: Span, measured: readonly Span[], halfUs: number): Span[] {
  const gaps: Span[] = [];
  for (const gap of subtractSpans([span], measured)) {
    const slackAtEndUs = gap.endUs === span.endUs ? halfUs : 1;
    const slackUs = gap.startUs === span.startUs ? 2 * halfUs - 1 : slackAtEndUs;
    if (gap.endUs - gap.startUs > slackUs) gaps.push(gap);
  }
  return gaps;
}

/** The row of one id's channels. What was found is also noted on the first. Samples that a step filled in cover nothing. */
export function coverageOf(cut: Cut, filtered: Filtered, channels: readonly SeisChannel[]): CoverageOutcome {
  const { span } = cut;
  const { id, fs } = channels[0]!;
  const own = filtered.own[id];
  const { failures, findings } = remarksOn(cut, filtered, id);
  const halfUs = halfIntervalUs(own?.rateHz ?? fs);
  const measured = measuredSpans(cut, filtered, channels, failures);
  const missing = gapsIn(span, measured, Math.max(halfUs, halfIntervalUs(fs)));
  const gaps =
    missing.length > 0 && fs > 0
      ? [`${formatDuration(totalUs(missing) / SECOND_US)} missing in ${counted(missing.length, "gap")}`]
      : [];
  const serious = findings.filter(affectsValues);
  note(channels[0]!, [...failures, ...findings]);
  const errors = errorsOf({ failures, findings });
  return {
    state: missing.length === 0 ? "complete" : "partial",
    coverage:
      missing.length === 0 ? 1 : Math.min(MOST_OF_PARTIAL, Number((1 - totalUs(missing) / totalUs([span])).toFixed(6))),
    reason: reasonOf([
      ...failures.map(({ message }) => message),
      ...gaps,
      ...(own?.nanCount ? [`${counted(own.nanCount, "sample")} without a value`] : []),
      ...serious.map(({ message }) => message),
    ]),
    quality: own && { ...own.quality, gaps: fs > 0 ? missing.length : 0 },
    ...(missing.length > 0 && { cover: coverFigures(measured, span) }),
    ...(errors.length > 0 && { hasErrors: true }),
    errors: errors.slice(0, MAX_NOTES),
    warnings: serious
      .flatMap(({ kind, message }) => (kind === "damaged" || kind === "filled" ? [] : message))
      .slice(0, MAX_NOTES),
  };
}

export const coveredBy = ({ covered }: Pick<Origin, "covered">): Provenance["covered"] =>
  Object.fromEntries(Object.entries(covered).map(([id, { spans }]) => [id, spans]));

/** The outcome of a shard whose file stays as it is, because the source now has less. That may be due to damage. */
export function shrunkOutcome(
  loss: string,
  findings: readonly Finding[],
): Pick<Outcome, "state" | "reason" | "errors"> {
  const errors = findings
    .filter(isDataLoss)
    .map(({ message }) => message)
    .slice(0, MAX_NOTES);
  const reason = errors.length > 0 ? reasonOf([loss, ...errors]) : `${loss}; --prune rebuilds it without those samples`;
  return { state: "orphaned", reason, errors };
}
