import type { SeisChannel } from "./channel.js";

/** A list of channels. */
export class SeisData<C extends SeisChannel = SeisChannel> implements Iterable<C> {
  channels: C[];

  constructor(channels: Iterable<C> = []) {
    this.channels = [...channels];
  }

  /** The number of channels. */
  get n(): number {
    return this.channels.length;
  }

  [Symbol.iterator](): Iterator<C> {
    return this.channels[Symbol.iterator]();
  }
}
