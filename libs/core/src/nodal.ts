import { SeisChannel, type ChannelInit } from "./channel.js";
import { SeisData } from "./data.js";
import type { Misc } from "./misc.js";

/** The point that the positions of an array's nodes are counted from. */
export interface NodalOrigin {
  readonly ox?: number;
  readonly oy?: number;
  readonly oz?: number;
}

/** One channel of a nodal array. */
export class NodalChannel extends SeisChannel {
  ox: number;
  oy: number;
  oz: number;

  constructor(init: ChannelInit & NodalOrigin = {}) {
    super(init);
    this.ox = init.ox ?? 0;
    this.oy = init.oy ?? 0;
    this.oz = init.oz ?? 0;
  }
}

/** The channels of a nodal array, which all have the same number of samples. */
export class NodalData extends SeisData {
  ox: number;
  oy: number;
  oz: number;
  /** Metadata that applies to the whole array. */
  info: Misc;

  constructor(channels: Iterable<SeisChannel> = [], init: NodalOrigin & { readonly info?: Misc } = {}) {
    super(channels);
    this.ox = init.ox ?? 0;
    this.oy = init.oy ?? 0;
    this.oz = init.oz ?? 0;
    this.info = new Map(init.info);
  }
}
