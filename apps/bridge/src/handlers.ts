// Every kind of request, and the function that answers it.
import { SeisqError } from "@seisq/core";
import { isS3 } from "@seisq/store";
import { archiveAt, listEvents, sendTable, stationXmlOf } from "./archives.js";
import { sendCorrelations } from "./correlations.js";
import type { Exchange } from "./exchange.js";
import { sendEventWaveforms, sendFile, sendWaveforms } from "./waveforms.js";

export interface Request {
  readonly number: number;
  readonly kind: string;
  readonly location?: string;
}

/** A handler's own type says which fields its kind of request has. */
type Handler = (request: never, exchange: Exchange) => Promise<unknown>;

const READERS_OF_SAMPLES: Readonly<Record<string, Handler>> = {
  waveforms: sendWaveforms,
  "event-waveforms": sendEventWaveforms,
  correlations: sendCorrelations,
  file: sendFile,
};

const HANDLERS: Readonly<Record<string, Handler>> = {
  ...READERS_OF_SAMPLES,
  open: async ({ location }: { location: string }) => (await archiveAt(location, true)).store.location,
  ids: async ({ location }: { location: string }) => (await archiveAt(location)).ids(),
  stations: stationXmlOf,
  events: listEvents,
  table: sendTable,
  job: async (request, exchange) => (await import("./jobs.js")).runOrPlan(request, exchange),
};

export function handlerOf({ kind }: Request): Handler {
  if (Object.hasOwn(HANDLERS, kind)) return HANDLERS[kind]!;
  throw new SeisqError("unsupported", `there is no kind of request "${kind}"`);
}

/** Reads from S3 mostly wait, so they run side by side. */
export const mayUseArena = ({ kind, location = "" }: Request): boolean =>
  Object.hasOwn(READERS_OF_SAMPLES, kind) && !isS3(location);
