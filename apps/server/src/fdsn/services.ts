import { availability } from "./availability.js";
import { dataselect } from "./dataselect.js";
import { event } from "./event.js";
import type { Service } from "./routes.js";
import { station } from "./station.js";

/** The FDSN web services, by the name in their path. */
export const FDSN_SERVICES: Readonly<Record<string, Service>> = { dataselect, station, availability, event };
