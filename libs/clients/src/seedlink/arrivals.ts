// What has come of each channel: it finds repeated records and gaps, and says what a time window still lacks.
import { formatSpan, SECOND_US, splitId, type Report, type Span } from "@seisq/core";
import type { ChannelPattern } from "../requests/channels.js";
import type { SeedLinkChannel } from "./info.js";
import { nameOfPattern, streamMatcher } from "./selectors.js";

/** Repeats are detected with two sets of record hashes of this size. When the newer is full, the older is dropped. */
const REMEMBERED_RECORDS = 250_000;
/** Version 3 lists times to a tenth of a millisecond, and some servers to a whole one. */
const LISTED_ROUNDING_US = 1000;

/** The pattern that matches one id and no other. */
function patternOfId(id: string): ChannelPattern {
  const codes = splitId(id);
  return { ...codes, location: codes.location || "--" };
}

export class Arrivals {
  readonly #window: Span;
  readonly #report: Report;
  readonly #endsUs: Map<string, number>;
  readonly #halfIntervalsUs = new Map<string, number>();
  #recent = [new Set<number>(), new Set<number>()] as const;

  constructor(window: Span, endsUs: Readonly<Record<string, number>>, report: Report) {
    this.#window = window;
    this.#endsUs = new Map(Object.entries(endsUs));
    this.#report = report;
  }

  get endsUs(): Record<string, number> {
    return Object.fromEntries(this.#endsUs);
  }

  isRepeat(hash: number): boolean {
    if (this.#recent.some((hashes) => hashes.has(hash))) return true;
    if (this.#recent[0].add(hash).size >= REMEMBERED_RECORDS) this.#recent = [new Set(), this.#recent[0]];
    return false;
  }

  #reportGap(id: string, gap: Span): void {
    this.#report({ kind: "warning", id, ...gap, message: `${id}: no data came for ${formatSpan(gap)}` });
  }

  /** Detects gaps from sample times. Sequence numbers can jump without a gap, and can be consecutive across one. */
  add(id: string, { startUs, endUs }: Span, rateHz: number): void {
    const intervalUs = SECOND_US / rateHz;
    // Less than an interval between a window's start and its first sample is no gap.
    const firstDueUs = this.#window.endUs < Infinity ? this.#window.startUs : startUs;
    const dueUs = this.#endsUs.get(id);
    const gap = { startUs: dueUs ?? firstDueUs, endUs: startUs };
    if (gap.endUs - gap.startUs > (dueUs === undefined ? intervalUs - 1 : intervalUs / 2)) this.#reportGap(id, gap);
    if (endUs > Date.now() * 1000 + 3600 * SECOND_US) return;
    this.#endsUs.set(id, Math.max(gap.startUs, endUs));
    this.#halfIntervalsUs.set(id, intervalUs / 2);
  }

  #reaches(id: string, timeUs: number): boolean {
    const slackUs = Math.max(LISTED_ROUNDING_US, this.#halfIntervalsUs.get(id) ?? 0);
    return (this.#endsUs.get(id) ?? -Infinity) + slackUs >= timeUs;
  }

  /** The time from which the earliest of some patterns lacks data. */
  firstLackUs(patterns: readonly ChannelPattern[]): number {
    const { startUs } = this.#window;
    const endUsOf = (pattern: ChannelPattern): number =>
      this.#endsUs.get(nameOfPattern(pattern).replace(".--.", "..")) ?? startUs;
    return Math.max(
      startUs,
      patterns.reduce((least, pattern) => Math.min(least, endUsOf(pattern)), Infinity),
    );
  }

  /**
   * The channels of which the server may have more within the window than has come. If it has not listed its channels,
   * those are the ones that stop early, and the patterns that have matched nothing.
   */
  lacking(patterns: readonly ChannelPattern[], listed: readonly SeedLinkChannel[] | undefined): ChannelPattern[] {
    const window = this.#window;
    const isWanted = streamMatcher(patterns);
    if (!listed) {
      const short = [...this.#endsUs.keys()].filter((id) => isWanted(id) && !this.#reaches(id, window.endUs));
      return [...short.map(patternOfId), ...unmatchedPatterns(patterns, [...this.#endsUs.keys()])];
    }
    const isLacking = ({ id, type, startUs = -Infinity, endUs = Infinity }: SeedLinkChannel): boolean =>
      type === "D" &&
      isWanted(id) &&
      startUs < window.endUs &&
      endUs > window.startUs &&
      !this.#reaches(id, Math.min(endUs, window.endUs));
    return [...new Set(listed.filter(isLacking).map(({ id }) => id))].map(patternOfId);
  }

  /** Reports the end of the window for each channel that stops early, and all of it for those of which nothing came. */
  reportMissing(patterns: readonly ChannelPattern[], listed: readonly SeedLinkChannel[] = []): void {
    const window = this.#window;
    const listedIds = listed.filter(({ type }) => type === "D").map(({ id }) => id);
    const ids = [...new Set([...this.#endsUs.keys(), ...listedIds])].filter(streamMatcher(patterns));
    for (const id of ids.filter((each) => !this.#reaches(each, window.endUs)))
      this.#reportGap(id, { ...window, startUs: Math.max(window.startUs, this.#endsUs.get(id) ?? -Infinity) });
    for (const pattern of unmatchedPatterns(patterns, ids)) this.#reportGap(nameOfPattern(pattern), window);
  }
}

/** The patterns that match none of some ids. */
export const unmatchedPatterns = (patterns: readonly ChannelPattern[], ids: readonly string[]): ChannelPattern[] =>
  patterns.filter((pattern) => !ids.some(streamMatcher([pattern])));
