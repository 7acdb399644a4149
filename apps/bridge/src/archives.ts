// The requests for what an archive says besides its samples.
import {
  Archive,
  describedEpochs,
  describeEvent,
  epochsOfEvents,
  eventFiles,
  tableNamed,
  type Selection,
  type StoredEvent,
} from "@seisq/archive";
import { idMatcher, overlaps, parseSpan, type ChannelEpoch, type Span } from "@seisq/core";
import { encodeQuakeMl, encodeStationXml, quakeMlIdOf } from "@seisq/formats";
import type { Exchange } from "./exchange.js";

/** A request for a part of an archive. Its times are text, which may be relative to now. */
interface SelectingRequest {
  readonly location: string;
  readonly channels?: readonly string[];
  readonly start?: string;
  readonly end?: string;
}

const opened = new Map<string, Archive>();

/** With `isChecked`, it looks again whether the archive exists. An archive always shows what it holds now. */
export async function archiveAt(location: string, isChecked = false): Promise<Archive> {
  if (isChecked || !opened.has(location)) opened.set(location, await Archive.open(location));
  return opened.get(location)!;
}

const selectionOf = ({ channels, start, end }: SelectingRequest): Required<Pick<Selection, "span">> & Selection => ({
  channels,
  span: parseSpan(start, end),
});

async function describedEvents(archive: Archive, span: Span | undefined, { signal }: Exchange): Promise<StoredEvent[]> {
  const events: StoredEvent[] = [];
  for (const file of await eventFiles(archive.store, span)) {
    signal.throwIfAborted();
    const described = await describeEvent(archive, file);
    if (described) events.push(described);
  }
  return events;
}

async function epochsOf(request: SelectingRequest, exchange: Exchange): Promise<ChannelEpoch[]> {
  const archive = await archiveAt(request.location);
  const selection = selectionOf(request);
  if ((await archive.ids()).length > 0) return describedEpochs(archive, selection, { report: exchange.report });
  const isWanted = idMatcher(selection.channels);
  const epochs = await epochsOfEvents(archive, await describedEvents(archive, undefined, exchange));
  return epochs.filter(
    ({ id, startUs = -Infinity, endUs = Infinity }) => isWanted(id) && overlaps({ startUs, endUs }, selection.span),
  );
}

/** Null if no channel is selected, because StationXML cannot be empty. */
export async function stationXmlOf(request: SelectingRequest, exchange: Exchange): Promise<string | null> {
  const epochs = await epochsOf(request, exchange);
  return epochs.length > 0 ? encodeStationXml(epochs) : null;
}

/** The ids of the event files and, with `withCatalog`, QuakeML of the earthquakes among them with their ids in it. */
export async function listEvents(
  request: SelectingRequest & { readonly withCatalog?: boolean },
  exchange: Exchange,
): Promise<object> {
  const archive = await archiveAt(request.location);
  const { span } = selectionOf(request);
  if (!request.withCatalog) return { ids: (await eventFiles(archive.store, span)).map(({ event }) => event) };
  const quakes = (await describedEvents(archive, span, exchange)).flatMap(({ file, event }) =>
    event ? { file, event } : [],
  );
  return {
    ids: quakes.map(({ file }) => file.event),
    resourceIds: quakes.map(({ event }) => quakeMlIdOf(event)),
    quakeMl: encodeQuakeMl(quakes.map(({ event }) => event)),
  };
}

/** Sends a table's rows, some at a time. It gives the columns that the table has even if there is no row. */
export async function sendTable(
  request: SelectingRequest & { readonly name: string },
  { send, signal }: Exchange,
): Promise<string[]> {
  const archive = await archiveAt(request.location);
  const table = await tableNamed(archive, request.name);
  for await (const rows of table.rows(archive, selectionOf(request))) {
    signal.throwIfAborted();
    if (rows.length > 0) await send(rows);
  }
  return Object.keys(await table.columns(archive, { span: { startUs: 0, endUs: 0 } }));
}
