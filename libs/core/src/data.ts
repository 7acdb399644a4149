import { SeisChannel } from "./channel.js";
import { SeisqError } from "./errors.js";
import { compareText } from "./ids.js";
import { INSPECT, showChannels } from "./show.js";

/** A list of channels. Indices count from 0. */
export class SeisData<C extends SeisChannel = SeisChannel> implements Iterable<C> {
  channels: C[];

  /** Takes a list of channels, or a number of empty channels to create. */
  constructor(channels: Iterable<C> | number = []) {
    this.channels =
      typeof channels === "number" ? Array.from({ length: channels }, () => new SeisChannel() as C) : [...channels];
  }

  /** The number of channels. */
  get n(): number {
    return this.channels.length;
  }

  /** The channels' ids, in their order. */
  get ids(): string[] {
    return this.channels.map(({ id }) => id);
  }

  /** The channel at an index, or the first with an id. Throws "not-found" if there is none. */
  get(which: number | string): C {
    const channel = typeof which === "number" ? this.channels.at(which) : this.channels.find(({ id }) => id === which);
    if (channel) return channel;
    throw new SeisqError("not-found", `there is no channel ${which} among these ${this.n}`);
  }

  /** Adds copies of channels. */
  push(...channels: C[]): this {
    return this.append(channels);
  }

  /** Adds copies of all channels in `other`. */
  append(other: Iterable<C>): this {
    for (const channel of [...other]) this.channels.push(channel.copy());
    return this;
  }

  /**
   * Removes channels by index, by id, or by a RegExp on the id. With `exact: false`, a string matches any id that
   * contains it.
   */
  delete(which: number | readonly number[] | string | RegExp, { exact = true }: { exact?: boolean } = {}): this {
    const selectedByIndex = new Set(
      typeof which === "string" || which instanceof RegExp ? [] : [which].flat().map((index) => this.get(index)),
    );
    const matchesId = (id: string): boolean =>
      which instanceof RegExp
        ? id.search(which) >= 0
        : typeof which === "string" && (exact ? id === which : id.includes(which));
    this.channels = this.channels.filter((channel) => !selectedByIndex.has(channel) && !matchesId(channel.id));
    return this;
  }

  /** Sorts the channels by id, in place. */
  sort({ reverse = false }: { reverse?: boolean } = {}): this {
    this.channels.sort((a, b) => (reverse ? -1 : 1) * compareText(a.id, b.id));
    return this;
  }

  [Symbol.iterator](): Iterator<C> {
    return this.channels[Symbol.iterator]();
  }

  /** A table with a line for each channel. `console.log` prints it. */
  toString(): string {
    return showChannels(`SeisData with ${this.n} channel${this.n === 1 ? "" : "s"}`, this.channels);
  }

  /** @internal */
  [INSPECT](): string {
    return this.toString();
  }
}
