import { formatTime, SECOND_US, SeisqError, type CatalogEvent, type SeisHdr, type SeisSrc } from "@seisq/core";
import { encodeQuakeMl } from "@seisq/formats";
import { writeFile } from "node:fs/promises";
import { resolveCentre } from "../fdsn/centres.js";
import { FdsnClient } from "../fdsn/client.js";
import { throwIfCancelled } from "../waiting.js";
import {
  centreNames,
  clientOptionsOf,
  parametersOf,
  searchOf,
  timeUsOf,
  warnProcess,
  type SearchOptions,
} from "./keywords.js";

/**
 * Options of {@link fdsnEvq}. `src` is USGS by default. USGS is also used for EarthScope, whose event service is
 * retired.
 */
export interface FdsnEvqOptions extends SearchOptions {
  /** Seconds to search before and after the time; 600 each by default. */
  readonly evw?: readonly [number, number];
  /** The minimum and maximum magnitude; 6 and 9.9 by default. */
  readonly mag?: readonly [number, number];
  /** How many events; 1 by default, and 0 for all. */
  readonly nev?: number;
  /** Also save the events as QuakeML: in FDSNevq.xml, or in the file named. */
  readonly w?: boolean | string;
}

/** The events whose origin times are closest to a time, closest first. Throws "not-found" if there is none. */
export async function nearestEvents(ot: Date | string, options: FdsnEvqOptions = {}): Promise<CatalogEvent[]> {
  const { evw = [600, 600], mag = [6, 9.9], nev = 1, src = "USGS", w, report = warnProcess, signal } = options;
  if (!Number.isInteger(nev) || nev < 0) throw new SeisqError("bad-argument", `nev must be a whole number, not ${nev}`);
  const timeUs = timeUsOf(ot);
  const query = {
    ...searchOf(options),
    startUs: timeUs - Math.round(Math.abs(evw[0]) * SECOND_US),
    endUs: timeUs + Math.round(Math.abs(evw[1]) * SECOND_US) + 1,
    minMagnitude: Math.min(...mag),
    maxMagnitude: Math.max(...mag),
    parameters: parametersOf(options.opts),
    signal,
  };
  const centres = centreNames(src).map((name) => {
    const centre = resolveCentre(name);
    if (centre.name !== "EARTHSCOPE") return centre;
    report({ kind: "warning", message: "EarthScope (IRIS) has retired its event service, so USGS is asked" });
    return resolveCentre("USGS");
  });
  const replies = await Promise.allSettled(
    centres.map((centre) => new FdsnClient(centre, clientOptionsOf(options)).events(query)),
  );
  throwIfCancelled(signal);
  const answers = replies.flatMap((reply) => (reply.status === "fulfilled" ? reply.value : []));
  const failures = replies.flatMap((reply) => (reply.status === "rejected" ? (reply.reason as Error) : []));
  const events = answers.flatMap((answer) => answer.events);
  if (events.length === 0) {
    const where = `of magnitude ${mag.join(" to ")} within ${evw[0]} s before and ${evw[1]} s after ${formatTime(timeUs)}`;
    throw failures[0] ?? new SeisqError("not-found", `no event ${where}`);
  }
  for (const { message } of failures) report({ kind: "warning", message });
  for (const finding of answers.flatMap((answer) => answer.findings)) report(finding);
  events.sort((a, b) => Math.abs(a.hdr.ot - timeUs) - Math.abs(b.hdr.ot - timeUs));
  const nearest = events.slice(0, nev || undefined);
  if (w) await writeFile(w === true ? "FDSNevq.xml" : w, encodeQuakeMl(nearest));
  return nearest;
}

/** The headers and the sources of {@link nearestEvents}. */
export async function fdsnEvq(ot: Date | string, options?: FdsnEvqOptions): Promise<[SeisHdr[], SeisSrc[]]> {
  const events = await nearestEvents(ot, options);
  return [events.map(({ hdr }) => hdr), events.map(({ source }) => source)];
}
