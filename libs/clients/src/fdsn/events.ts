// Asks a centre for events, and gets their picks in whichever way that centre gives them.
import { hasStatus } from "../http/errors.js";
import type { PickAccess } from "./centres.js";
import { searchWithPicks, type PickOptions } from "./event-picks.js";
import { isOverflow, searchEvents, type EventSearch, type FoundEvents } from "./event-search.js";
import type { FdsnService } from "./service.js";

/** A query for events. */
export interface EventQuery extends EventSearch, PickOptions {
  /** Include picks and arrivals. At some centres, such as USGS, that takes a request for each event. */
  readonly picks?: boolean;
}

/** The result of an event query. */
export interface EventReply extends FoundEvents {
  /** By public id: the events that lack the picks which were asked for, and why. */
  readonly withoutPicks?: ReadonlyMap<string, string>;
}

/** What a centre's refusal of `includearrivals` says of it. It is undefined for any other error. */
function accessAfter(error: unknown): PickAccess | undefined {
  if (hasStatus(error, 501)) return "by-event";
  return hasStatus(error, 400) && !isOverflow(error) ? "always" : undefined;
}

export async function queryEvents(service: FdsnService, query: EventQuery): Promise<EventReply> {
  if (!query.picks || query.format === "text") return searchEvents(service, query);
  let access = service.centre.limits.picks;
  if (!access) {
    try {
      return await searchEvents(service, { ...query, parameters: { ...query.parameters, includearrivals: true } });
    } catch (error) {
      access = accessAfter(error);
      if (!access) throw error;
    }
  }
  return query.eventId === undefined ? searchWithPicks(service, query, access) : searchEvents(service, query);
}
