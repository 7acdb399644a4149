// A row in the raw tree's account spares a task only while the same is wanted and the file has the size that it had.
// What a task asks for, the file's coverage decides.
import { digestOf, type AccountRow } from "@seisq/archive";
import { clipSpans, daySpan, uniteSpans, type Span } from "@seisq/core";
import type { ObjectInfo } from "@seisq/store";
import { daysOf, type Excuse } from "../run/supply.js";
import type { DownloadItem } from "./download-task.js";
import type { Lane } from "./lane.js";
import type { Offered } from "./stations.js";

const HELD: Excuse = { state: "complete", reason: "" };
const NOT_HELD: Excuse = { state: "absent", reason: "it has not been downloaded" };

/** What is wanted and known of one channel's downloads. */
export class Stand {
  readonly id: string;
  readonly channel: Offered;
  /** Its files, by day. */
  readonly files = new Map<number, Pick<ObjectInfo, "size" | "stamp">>();
  readonly excuses = new Map<number, Excuse>();
  readonly #lane: Lane;
  /** What is wanted, in order. */
  #spans: Span[] = [];
  /** By day from `#firstDay`: whether this run asks. */
  #asks = new Uint8Array();
  #firstDay = 0;

  constructor(id: string, channel: Offered, lane: Lane) {
    this.id = id;
    this.channel = channel;
    this.#lane = lane;
  }

  /** The fingerprint of a row about these spans, with a file of this size. */
  markOf(spans: readonly Span[], size: number): string {
    const times = spans.map(({ startUs, endUs }) => `${startUs} ${endUs}`).join();
    return digestOf(`${this.channel.centres.join()} ${size} ${times}`, 12);
  }

  itemOf(day: number): DownloadItem {
    const { rateHz, restricted } = this.channel;
    const knownStamps: Record<number, string> = {};
    for (const near of [day - 1, day, day + 1])
      if (this.files.has(near)) knownStamps[near] = this.files.get(near)!.stamp;
    const spans = clipSpans(this.#spans, daySpan(day));
    return { id: this.id, rateHz, spans, knownStamps, ...(restricted && { restricted }) };
  }

  note(day: number, { state, reason }: Excuse): void {
    if (state === "complete") this.excuses.delete(day);
    else this.excuses.set(day, { state, reason });
  }

  wasAsked(day: number): boolean {
    return this.#asks[day - this.#firstDay] === 1;
  }

  /**
   * Sets what is wanted, and puts the days that need a task on the lane. `needsTask` is given a day's row if that is
   * about what is wanted now. Returns the rows of the other days.
   */
  want(
    spans: readonly Span[],
    rows: readonly AccountRow[],
    needsTask: (day: number, answer: AccountRow | undefined) => boolean,
  ): AccountRow[] {
    this.#spans = uniteSpans(this.channel.spans.flatMap((own) => clipSpans(spans, own)));
    const days = new Set(
      clipSpans(this.#spans, { startUs: -Infinity, endUs: Date.now() * 1000 }).flatMap((span) => {
        const [first, end] = daysOf(span);
        return Array.from({ length: end - first }, (_, index) => first + index);
      }),
    );
    if (days.size === 0) return [];
    this.#firstDay = days.values().next().value!;
    this.#asks = new Uint8Array([...days].at(-1)! - this.#firstDay + 1);
    const [byDay, settled] = [new Map(rows.map((row) => [row.day, row])), [] as AccountRow[]];
    for (const day of days) {
      const row = byDay.get(day);
      if (needsTask(day, row && this.#isAnswered(row) ? row : undefined)) {
        this.#asks[day - this.#firstDay] = 1;
        this.#lane.add(this.id, day);
      } else {
        this.note(day, row ?? (this.files.has(day) ? HELD : NOT_HELD));
        if (row) settled.push(row);
      }
    }
    return settled;
  }

  /** An answer about the whole day also holds for a part of it. */
  #isAnswered({ day, fingerprint }: AccountRow): boolean {
    return [this.#spans, this.channel.spans].some(
      (own) => fingerprint === this.markOf(clipSpans(own, daySpan(day)), this.files.get(day)?.size ?? 0),
    );
  }
}
