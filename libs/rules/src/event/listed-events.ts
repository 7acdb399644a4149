// The shards that a catalogue asks for, and the periods into which they are divided for planning.
import {
  DAY_US,
  dayOf,
  daysOf,
  getOrAdd,
  groupBy,
  hullOf,
  PICKS_ONLY_KEY,
  SECOND_US,
  SeisHdr,
  SeisSrc,
  widened,
  type CatalogEvent,
  type Span,
} from "@seisq/core";
import { LONGEST_TRAVEL_US } from "@seisq/formats";
import type { JobEvents } from "@seisq/job";
import type { InputPartition, Partitioning } from "@seisq/sources";
import { MAX_MARGIN_US } from "@seisq/steps";
import type { Catalogue, Obstacle } from "./catalogue.js";
import { noiseWindow, reachOfWindow } from "./windows.js";

/** The events of so many days are planned with one part of the source index in memory. */
const PERIOD_DAYS = 16;

/** One file to be: an event, or the noise before one. */
export interface ListedEvent {
  readonly id: string;
  readonly event: CatalogEvent;
  /** Null if no window before the event is clear. */
  readonly noise?: Span | null;
  readonly originUs: number;
  /** Why no window is cut of it. */
  readonly obstacle?: Obstacle;
}

export const dayOfListed = ({ originUs }: ListedEvent): number => (Number.isNaN(originUs) ? 0 : dayOf(originUs));

/** Newest first. */
export function listEvents(asked: JobEvents, { events, originsUs, obstacleOf }: Catalogue): ListedEvent[] {
  const oldestFirst = events.flatMap((event): ListedEvent[] => {
    const { id, ot } = event.hdr;
    const obstacle = obstacleOf(event);
    if (asked.picksOnly) event.hdr.misc.set(PICKS_ONLY_KEY, 1);
    if (!asked.noise || Number.isNaN(ot)) return [{ id, event, originUs: ot, obstacle }];
    const noise = noiseWindow(asked, ot, originsUs) ?? null;
    return [
      { id: `${id}.noise`, event, noise, originUs: noise?.startUs ?? ot, obstacle },
      { id, event, originUs: ot, obstacle },
    ];
  });
  return oldestFirst.reverse();
}

export function headersOf({ id, event, noise, originUs }: ListedEvent): [SeisHdr, SeisSrc] {
  if (noise === undefined) return [event.hdr, event.source];
  const misc = new Map([["seisq.event", event.publicId]]);
  return [new SeisHdr({ id, ot: originUs, typ: "noise", src: id, misc }), new SeisSrc()];
}

/** The time that the windows of some events can lie in, without margins. It is empty if there are none. */
export function spanOfEvents({ window }: JobEvents, listed: readonly ListedEvent[]): Span {
  const dated = listed.filter(({ obstacle }) => !obstacle);
  if (dated.length === 0) return { startUs: 0, endUs: 0 };
  const origins = hullOf(dated.map(({ originUs, event }) => ({ startUs: originUs, endUs: event.hdr.ot })));
  return {
    startUs: origins.startUs - Math.ceil(reachOfWindow(window).before * SECOND_US),
    endUs: origins.endUs + LONGEST_TRAVEL_US + Math.ceil(reachOfWindow(window).after * SECOND_US),
  };
}

/** Some consecutive events, and the part of the source that they can need. */
export interface Period extends InputPartition {
  readonly events: readonly ListedEvent[];
}

/** Sorts the source by the periods that have events. */
export class EventPeriods implements Partitioning {
  /** Newest first. */
  readonly periods: Period[];
  readonly #byDay = new Map<number, Period[]>();

  constructor(asked: JobEvents, listed: readonly ListedEvent[]) {
    const dated = listed.filter(({ obstacle }) => !obstacle);
    this.periods = [...groupBy(dated, ({ event }) => Math.floor(dayOf(event.hdr.ot) / PERIOD_DAYS))].map(
      ([number, events]) => ({
        name: String(number),
        events,
        // A station's position may be taken from its files of the days around an event.
        reach: widened(spanOfEvents(asked, events), MAX_MARGIN_US + DAY_US),
      }),
    );
    for (const period of this.periods) {
      const [first, end] = daysOf(period.reach);
      for (let day = first; day < end; day++) getOrAdd(this.#byDay, day, () => []).push(period);
    }
  }

  partitionsOf(_station: string, first: number, end: number): Period[] {
    const periods = new Set<Period>();
    for (let day = first; day < end; day++) for (const period of this.#byDay.get(day) ?? []) periods.add(period);
    return [...periods];
  }
}
