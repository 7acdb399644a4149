// All that is wrong with a set of station metadata, by itself and against the data that it is to describe.
import {
  checkEpoch,
  clipSpans,
  evaluateResponse,
  formatTime,
  hullOf,
  isSameRate,
  messageOf,
  nameOfEpoch,
  SECOND_US,
  type ChannelEpoch,
  type EpochFaultCode,
  type Span,
} from "@seisq/core";
import type { Holding } from "./holdings.js";
import type { Inventory } from "./inventory.js";

export interface MetadataFinding {
  readonly code:
    | EpochFaultCode
    | "unusable-response"
    | "empty-epoch"
    | "overlapping-epochs"
    | "rate-mismatch"
    | "no-epoch"
    | "unreadable";
  readonly id?: string;
  /** The time concerned, in ISO 8601. Null where it is open. */
  readonly start?: string | null;
  readonly end?: string | null;
  /** Whether a step would fail on samples because of it. */
  readonly fails: boolean;
  readonly message: string;
}

const spanOf = ({ startUs = -Infinity, endUs = Infinity }: Partial<Span>): Span => ({ startUs, endUs });
const timeOrNull = (timeUs: number): string | null => (Number.isFinite(timeUs) ? formatTime(timeUs) : null);

function findingOn(
  id: string,
  { startUs, endUs }: Span,
  code: MetadataFinding["code"],
  fails: boolean,
  text: string,
): MetadataFinding {
  const [start, end] = [timeOrNull(startUs), timeOrNull(endUs)];
  return { code, id, start, end, fails, message: `${id}, ${start ?? "any time"} to ${end ?? "no end"}: ${text}` };
}

/** A response without stages, or of a polynomial, is no mistake. One with stages that cannot be evaluated is. */
function whyUnusable({ response }: ChannelEpoch): string | undefined {
  const isLinear = !response?.polynomial && !response?.stages.some(({ filter }) => filter?.kind === "polynomial");
  try {
    if (response?.stages.length && isLinear) evaluateResponse(response, [response.sensitivityFrequencyHz ?? 1]);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function* findingsOfEpoch(epoch: ChannelEpoch): Generator<MetadataFinding> {
  const span = spanOf(epoch);
  const own = (code: MetadataFinding["code"], fails: boolean, text: string): MetadataFinding => ({
    ...findingOn(epoch.id, span, code, fails, text),
    message: `${nameOfEpoch(epoch)}: ${text}`,
  });
  for (const { code, text, fails } of checkEpoch(epoch))
    yield own(code, !!fails, fails ? `${text}; ${fails} fails on it` : text);
  const unusable = whyUnusable(epoch);
  if (unusable) yield own("unusable-response", true, unusable);
  if (span.endUs < span.startUs) yield own("empty-epoch", false, "the epoch ends before it begins");
}

/** An epoch that is repeated with the same dates, as when two files have it, is no overlap unless the two disagree. */
function* overlapsOf(inventory: Inventory, id: string): Generator<MetadataFinding> {
  const timeline = inventory.spans(id, spanOf({}));
  for (const span of timeline) if (span.isDisputed) yield findingOn(id, span, "overlapping-epochs", true, span.words);
  const spans = inventory
    .epochsOf(id)
    .map(spanOf)
    .sort((a, b) => a.startUs - b.startUs || 0);
  let reachedUs = -Infinity;
  for (const [index, span] of spans.entries()) {
    const shared = { startUs: span.startUs, endUs: Math.min(span.endUs, reachedUs) };
    const earlier = spans[index - 1];
    const isRepeat = earlier?.startUs === span.startUs && earlier.endUs === span.endUs;
    if (shared.startUs < shared.endUs && !isRepeat && !inventory.spans(id, shared).some(({ isDisputed }) => isDisputed))
      yield findingOn(id, shared, "overlapping-epochs", false, "epochs overlap, but agree in response and orientation");
    reachedUs = Math.max(reachedUs, span.endUs);
  }
}

/** The times of data are known to the second, and its last sample covers one more interval. Less than that is no finding. */
const slackUs = (rateHz: number | undefined): number => SECOND_US * (1 + (rateHz ? 1 / rateHz : 0));

function* findingsAgainst(inventory: Inventory, { id, rateHz, spans }: Holding): Generator<MetadataFinding> {
  for (const epochSpan of inventory.spans(id, hullOf(spans))) {
    const held = clipSpans(spans, epochSpan);
    if (held.length === 0 || epochSpan.isDisputed) continue;
    const span = hullOf(held);
    const isWhole = span.startUs === spans[0]!.startUs && span.endUs === spans.at(-1)!.endUs;
    if (!isWhole && span.endUs - span.startUs < slackUs(rateHz)) continue;
    const statedHz = epochSpan.digest === undefined ? undefined : inventory.epoch(epochSpan.digest).rateHz;
    if (epochSpan.digest === undefined)
      yield findingOn(id, span, "no-epoch", true, `there is data, but ${epochSpan.words}`);
    else if (statedHz && rateHz !== undefined && !isSameRate(statedHz, rateHz))
      yield findingOn(
        id,
        span,
        "rate-mismatch",
        false,
        `the data is at ${rateHz} Hz, but the epoch states ${statedHz} Hz`,
      );
  }
}

/** The findings on each channel of the metadata, and then those on each channel of the data. */
export function checkInventory(inventory: Inventory, holdings: readonly Holding[] = []): MetadataFinding[] {
  const all = [
    ...inventory
      .ids()
      .flatMap((id) => [
        ...inventory.epochsOf(id).flatMap((epoch) => [...findingsOfEpoch(epoch)]),
        ...overlapsOf(inventory, id),
      ]),
    ...holdings.flatMap((holding) => [...findingsAgainst(inventory, holding)]),
  ];
  return [...new Map(all.map((finding) => [finding.message, finding])).values()];
}
