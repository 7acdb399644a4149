import type { DayRange } from "@seisq/archive";
import { DAY_US, type Span } from "@seisq/core";
import type { ChannelDownloads } from "./channel-downloads.js";

/** Some stations that are downloaded together, newest day first. It knows which of their days are still to come. */
export class StationGroup {
  readonly channels: readonly ChannelDownloads[];
  /** By day: how many of its requests have not ended. A year that is not planned yet counts as one on its last day. */
  readonly #open = new Map<number, number>();
  /** The earliest day that `takeFinishedDays` has given. */
  #takenFrom = Infinity;

  constructor(channels: readonly ChannelDownloads[]) {
    this.channels = channels;
  }

  open(day: number, count = 1): void {
    this.#open.set(day, (this.#open.get(day) ?? 0) + count);
  }

  close(day: number): void {
    const left = this.#open.get(day)! - 1;
    if (left > 0) this.#open.set(day, left);
    else this.#open.delete(day);
  }

  /** Those of the given days that have been finished since the last call, with all that their margins reach into. */
  takeFinishedDays([first, end]: DayRange, marginDays: number): Span | undefined {
    const from = Math.max(first, Math.max(...this.#open.keys()) + 1 + marginDays);
    const to = Math.min(end, this.#takenFrom);
    if (from >= to) return undefined;
    this.#takenFrom = from;
    return { startUs: from * DAY_US, endUs: to * DAY_US };
  }
}
