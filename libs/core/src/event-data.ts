import { SeisChannel, type ChannelInit } from "./channel.js";
import { SeisData } from "./data.js";
import { PhaseCat } from "./phases.js";

/** The constructor options of an {@link EventChannel}. */
export interface EventChannelInit extends ChannelInit {
  readonly az?: number;
  readonly baz?: number;
  readonly dist?: number;
  readonly pha?: PhaseCat;
}

/** A channel that recorded an event. */
export class EventChannel extends SeisChannel {
  /** The azimuth from the event to the sensor, in degrees. */
  az: number;
  /** The azimuth from the sensor to the event, in degrees. */
  baz: number;
  /** The distance, in degrees. */
  dist: number;
  pha: PhaseCat;

  constructor(init: EventChannelInit = {}) {
    super(init);
    this.az = init.az ?? 0;
    this.baz = init.baz ?? 0;
    this.dist = init.dist ?? 0;
    this.pha = new PhaseCat(init.pha);
  }
}

/** The channels of an event. */
export class EventTraceData extends SeisData<EventChannel> {}
