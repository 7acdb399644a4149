import { SECOND_US, totalUs } from "@seisq/core";
import { Window } from "../run/window.js";
import type { DownloadItem } from "./download-task.js";

/** About what Steim-2 takes. */
const BYTES_PER_SAMPLE = 1.2;
const USUAL_RATE_HZ = 100;
const TASK_BYTES = 32_000_000;
const TASK_LINES = 60;
/** Some centres refuse more channel-days at once. */
const TASK_US = 30 * 86_400 * SECOND_US;

export const expectedBytes = ({ rateHz, spans }: DownloadItem): number =>
  Math.round(((rateHz || USUAL_RATE_HZ) * BYTES_PER_SAMPLE * totalUs(spans)) / SECOND_US);

/** Divides a day's items among requests. */
export function* requestsOf(items: Iterable<DownloadItem>): Generator<DownloadItem[]> {
  let [request, bytes, lines, sumUs] = [[] as DownloadItem[], 0, 0, 0];
  for (const item of items) {
    [bytes, lines, sumUs] = [bytes + expectedBytes(item), lines + item.spans.length, sumUs + totalUs(item.spans)];
    if (request.length > 0 && (bytes > TASK_BYTES || lines > TASK_LINES || sumUs > TASK_US)) {
      yield request;
      [request, bytes, lines, sumUs] = [[], expectedBytes(item), item.spans.length, totalUs(item.spans)];
    }
    request.push(item);
  }
  if (request.length > 0) yield request;
}

/** The downloads from one list of centres, newest day first. */
export class Lane {
  readonly centres: readonly string[];
  /** The ids that are due, by day. */
  readonly due = new Map<number, string[]>();
  readonly #open = new Map<number, number>();
  #waiting: (() => void)[] = [];
  #hasEnded = false;

  constructor(centres: readonly string[]) {
    this.centres = centres;
  }

  add(id: string, day: number): void {
    if (!this.due.get(day)?.push(id)) this.due.set(day, [id]);
    this.#open.set(day, (this.#open.get(day) ?? 0) + 1);
  }

  /** Resolves once all downloads of these days are in, or never will be. */
  async reached(first: number, last: number): Promise<void> {
    for (let day = last; day >= first; day--) {
      while (!this.#hasEnded && this.#open.has(day)) await new Promise<void>((wake) => this.#waiting.push(wake));
    }
  }

  #wake(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }

  async work(
    atOnce: number,
    itemOf: (id: string, day: number) => DownloadItem,
    fetch: (day: number, items: DownloadItem[]) => Promise<void>,
  ): Promise<void> {
    const window = new Window(() => atOnce);
    try {
      for (const day of [...this.due.keys()].sort((a, b) => b - a)) {
        for (const items of requestsOf(this.due.get(day)!.map((id) => itemOf(id, day)))) {
          await window.start(async () => {
            await fetch(day, items);
            const left = this.#open.get(day)! - items.length;
            if (left > 0) return void this.#open.set(day, left);
            this.#open.delete(day);
            this.#wake();
          });
        }
        this.due.delete(day);
      }
      await window.drain();
    } finally {
      this.#hasEnded = true;
      this.#wake();
    }
  }
}
