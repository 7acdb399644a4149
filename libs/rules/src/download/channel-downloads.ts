import { digestOf } from "@seisq/build";
import { clipSpans, daysOf, daySpan, uniteSpans, type Span } from "@seisq/core";
import { DaySet } from "@seisq/sources";
import type { ChannelDownloadStatus, MissingReason } from "../shards/download-status.js";
import type { DownloadItem } from "./download-task.js";
import type { OfferedChannel } from "./stations.js";

/** What is wanted and known of one channel's downloads. */
export class ChannelDownloads {
  readonly channel: OfferedChannel;
  /** What the job wants of it, in order. */
  wanted: readonly Span[] = [];
  /** The days that this run asks the centres about. */
  readonly askedDays = new DaySet();
  readonly #missing = new Map<number, MissingReason>();
  /** Most days of a channel are missing for the same reason, which is then kept once. */
  #latestReason: MissingReason | undefined;

  constructor(channel: OfferedChannel) {
    this.channel = channel;
  }

  want(spans: readonly Span[]): void {
    this.wanted = uniteSpans(this.channel.spans.flatMap((own) => clipSpans(spans, own)));
  }

  /** The wanted days within a span that have begun. */
  wantedDays({ startUs, endUs }: Span): Set<number> {
    const days = new Set<number>();
    for (const span of clipSpans(this.wanted, { startUs, endUs: Math.min(endUs, Date.now() * 1000) })) {
      const [first, end] = daysOf(span);
      for (let day = first; day < end; day++) days.add(day);
    }
    return days;
  }

  /** A row of the download log saves a request only while the same is wanted and the file has the size that it had. */
  fingerprintOf(spans: readonly Span[], size: number): string {
    const times = spans.map(({ startUs, endUs }) => `${startUs} ${endUs}`).join();
    return digestOf(`${this.channel.centres.join()} ${size} ${times}`, 12);
  }

  itemOf(day: number): DownloadItem {
    const { id, rateHz, restricted } = this.channel;
    return { id, rateHz, spans: clipSpans(this.wanted, daySpan(day)), ...(restricted && { restricted }) };
  }

  /** Notes how a day's download ended, now or in an earlier run. */
  note(day: number, { state, reason }: MissingReason): void {
    if (state === "complete") return void this.#missing.delete(day);
    if (this.#latestReason?.state !== state || this.#latestReason.reason !== reason)
      this.#latestReason = { state, reason };
    this.#missing.set(day, this.#latestReason);
  }

  /** `span` must be finite. */
  statusWithin(span: Span): ChannelDownloadStatus {
    const [first, end] = daysOf(span);
    const isWithinSpan = (day: number): boolean => day >= first && day < end;
    return {
      offered: clipSpans(this.channel.spans, span),
      askedDays: this.askedDays.days().filter(isWithinSpan),
      missing: [...this.#missing].filter(([day]) => isWithinSpan(day)),
    };
  }
}
