// What an export reads of one file of the archive, whether that holds a day or an event.
import {
  ALL_TIME,
  dayOf,
  FormatError,
  idMatcher,
  type ChannelEpoch,
  type Report,
  type SeisChannel,
  type SeisEvent,
  type Span,
} from "@seisq/core";
import { allocateBytes, seisioFormat } from "@seisq/formats";
import { nameIn } from "@seisq/store";
import { checksumFault } from "../layout/checksum.js";
import { parseDayKey, type DayFile } from "../layout/day-keys.js";
import { parseEventKey, type EventFile } from "../layout/event-keys.js";
import type { Selection, Shard } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import { epochsOfDay, isInformative } from "../stored/described-epochs.js";
import { readEvent } from "../stored/read-event.js";
import { filesOfEvent } from "../writers/event-files.js";
import {
  stepNamesOf,
  type DayOfChannel,
  type EventContent,
  type ExportFormat,
  type OutputFile,
  type WriteContext,
} from "../writers/format.js";

/** A shard's samples within an export's selection, with the metadata that describes them. */
export type ShardContent = DayOfChannel | EventContent;

export type ArchivedFile = DayFile | EventFile;

export const parseArchivedKey = (key: string): ArchivedFile | undefined => parseDayKey(key) ?? parseEventKey(key);

export const shardOfFile = (file: ArchivedFile): Shard =>
  "event" in file ? { id: "", event: file.event, day: dayOf(file.originUs) } : { id: file.id, day: file.day };

/** A whole file is checked against its checksum. Of one that the span cuts, only the wanted blocks are fetched. */
async function readDay(archive: Archive, file: DayFile, span: Span, report: Report): Promise<SeisChannel[]> {
  const isWhole = file.startUs >= span.startUs && file.lastUs < span.endUs;
  const got = isWhole ? await archive.store.get(file.key, { into: allocateBytes }) : undefined;
  if (!got) return archive.readFile(file, span);
  const name = nameIn(archive.store, file.key);
  const fault = checksumFault(got.bytes);
  if (fault) throw new FormatError("malformed", { file: name }, `${fault}; see seisq verify --repair`);
  const { channels, findings } = await seisioFormat.read(got.bytes, { file: name });
  findings.forEach(report);
  return channels.filter(({ sampleCount }) => sampleCount > 0);
}

/** An event with only the selected channels. It is undefined if it has none of them. */
export async function readSelectedEvent(
  archive: Archive,
  key: string,
  { channels }: Selection,
): Promise<SeisEvent | undefined> {
  const isWanted = idMatcher(channels);
  const event = await readEvent(archive, key, allocateBytes);
  event.data.channels = event.data.channels.filter(({ id }) => isWanted(id));
  return event.data.n > 0 ? event : undefined;
}

async function readEventContent(
  archive: Archive,
  file: EventFile,
  selection: Selection,
): Promise<EventContent | undefined> {
  const event = await readSelectedEvent(archive, file.key, selection);
  if (!event) return undefined;
  const epochs: ChannelEpoch[] = [];
  for (const channel of event.data) epochs.push(...(await epochsOfDay(archive, [channel])).filter(isInformative));
  return { event, name: file.name, epochs };
}

/** Undefined if the file has no samples within the selection. */
export async function readShard(
  archive: Archive,
  file: ArchivedFile,
  selection: Selection,
  report: Report,
): Promise<ShardContent | undefined> {
  if ("event" in file) return readEventContent(archive, file, selection);
  const channels = await readDay(archive, file, selection.span ?? ALL_TIME, report);
  if (channels.length === 0) return undefined;
  const epochs = (await epochsOfDay(archive, channels)).filter(isInformative);
  return { id: file.id, day: file.day, channels, epochs, processed: stepNamesOf(channels[0]).length > 0 };
}

/** The files that a shard has in a folder. */
export async function filesOfShard(
  format: ExportFormat,
  content: ShardContent,
  context: WriteContext,
): Promise<OutputFile[]> {
  return "name" in content ? filesOfEvent(format, content, context) : format.dayFiles(content, context);
}

export const byteLengthOf = (files: readonly OutputFile[]): number =>
  files.reduce((sum, { parts }) => parts.reduce((bytes, { length }) => bytes + length, sum), 0);
