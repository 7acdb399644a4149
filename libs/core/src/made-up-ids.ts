// Some formats name no station, so a reader numbers the traces. The same number in two files need not mean the same sensor.
import type { SeisChannel } from "./channel.js";
import type { Report } from "./findings.js";
import { getOrAdd } from "./groups.js";
import { joinId, splitId } from "./ids.js";

/** The key in `misc`: the station code that the reader made up. */
export const MADE_UP_STATION_KEY = "madeUpStation";

export function markIdAsMadeUp({ id, misc }: SeisChannel): void {
  misc.set(MADE_UP_STATION_KEY, splitId(id).station);
}

/** Whether a reader made up the channel's station code, and no renaming has replaced it since. */
export const hasMadeUpId = ({ id, misc }: SeisChannel): boolean =>
  misc.size > 0 && misc.get(MADE_UP_STATION_KEY) === splitId(id).station;

/** A location code of two characters: 02 to 99, and then A0 to ZZ. After those it grows longer. */
const locationNumbered = (number: number): string =>
  number < 100 ? String(number).padStart(2, "0") : (number - 100 + 10 * 36).toString(36).toUpperCase();

/** Keeps apart the channels of different files whose made-up ids are the same. */
export class MadeUpIds {
  readonly #taken = new Set<string>();
  /** By the id as it was read: the number of the latest location code that was given in its place. */
  readonly #latest = new Map<string, number>();

  /** `earlier` are channels that were read before. */
  constructor(earlier: readonly SeisChannel[] = []) {
    for (const channel of earlier) if (hasMadeUpId(channel)) this.#taken.add(channel.id);
  }

  #freeId(id: string, alsoTaken: ReadonlySet<string>): string {
    for (let number = (this.#latest.get(id) ?? 1) + 1; ; number++) {
      const free = joinId({ ...splitId(id), location: locationNumbered(number) });
      if (this.#taken.has(free) || alsoTaken.has(free)) continue;
      this.#latest.set(id, number);
      this.#taken.add(free);
      return free;
    }
  }

  /** Changes the location code of those of a file's channels whose made-up id an earlier file has. */
  separate(channels: readonly SeisChannel[], file: string, report: Report): void {
    const madeUp = channels.filter(hasMadeUpId);
    const ownIds = new Set(madeUp.map(({ id }) => id));
    const newIds = new Map<string, string>();
    for (const channel of madeUp) {
      const { id } = channel;
      if (this.#taken.has(id)) channel.id = getOrAdd(newIds, id, () => this.#freeId(id, ownIds));
    }
    for (const id of ownIds) this.#taken.add(id);
    const [example] = newIds;
    if (!example) return;
    const change = `so they got other location codes, as ${example[1]} for ${example[0]}`;
    report({ kind: "warning", message: `${file}: an earlier file has the same made-up ids, ${change}` });
  }
}
