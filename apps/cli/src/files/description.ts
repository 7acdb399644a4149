// Builds the JSON output of `seisq inspect`.
import { provenanceOf, type Provenance } from "@seisq/archive";
import { groupBy, isUnsetLoc, isUnsetResp, warningsOfEpoch, type SeisChannel } from "@seisq/core";
import {
  forEachMember,
  readContents,
  sacHeader,
  segyHeader,
  summarizeChannels,
  summarizeEpochs,
  summarizeEvents,
  summarizePicks,
  summarizeStations,
  type ChannelSummary,
  type Contents,
  type EpochSummary,
  type EventSummary,
  type PickSummary,
  type ReadContext,
  type ReadRequest,
  type RegisteredFormat,
  type StationSummary,
} from "@seisq/formats";

/** The fields of a channel that are set. */
export type ChannelFields = Partial<Pick<SeisChannel, "name" | "loc" | "gain" | "resp" | "units" | "notes">> & {
  readonly misc?: Record<string, unknown>;
};

export interface WaveformDescription extends ChannelSummary, ChannelFields {
  /** Replaces the fields above when they change within the file. */
  readonly parts?: (ChannelFields & Pick<ChannelSummary, "start" | "end">)[];
}

export interface Description {
  readonly file: string;
  readonly format: string;
  /** The waveform channels, or the channel epochs if the file holds station metadata. */
  readonly channels?: WaveformDescription[] | EpochSummary[];
  readonly channelCount?: number;
  /** Station metadata that is embedded in a waveform file. */
  readonly epochs?: EpochSummary[];
  /** The stations that the file lists without any channel. */
  readonly stations?: StationSummary[];
  readonly eventCount?: number;
  readonly events?: EventSummary[];
  readonly picks?: PickSummary[];
  readonly provenance?: Omit<Provenance, "covered">;
  readonly headers?: unknown;
  readonly warnings: string[];
}

type DescriptionDraft = { -readonly [K in keyof Omit<Description, "warnings">]: Description[K] };

export interface DescribeRequest extends ReadRequest {
  readonly headers?: boolean;
}

/**
 * The formats that have a separate header reader. For other formats, `misc` is shown as read with the option `full`.
 */
const HEADER_READERS: Readonly<Record<string, (bytes: Uint8Array, context: ReadContext) => unknown>> = {
  sac: sacHeader,
  segy: (bytes, context) => segyHeader(bytes, { ...context, passcal: false }),
  passcal: (bytes, context) => segyHeader(bytes, { ...context, passcal: true }),
};

/** Converts a value to one that `JSON.stringify` can write. */
function toJsonValue(value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof Map) return toJsonValue(Object.fromEntries(value));
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as ArrayLike<unknown>, toJsonValue);
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, toJsonValue(inner)]));
}

function fieldsOf({ name, loc, gain, resp, units, notes, misc }: SeisChannel, withMisc: boolean): ChannelFields {
  return toJsonValue({
    ...(name && { name }),
    ...(!isUnsetLoc(loc) && { loc: { ...loc, type: loc.type } }),
    gain,
    ...(!isUnsetResp(resp) && { resp: { ...resp, type: resp.type } }),
    units,
    ...(notes.length > 0 && { notes }),
    ...(withMisc && misc.size > 0 && { misc }),
  }) as ChannelFields;
}

function describeWaveforms(
  channels: SeisChannel[],
  format: RegisteredFormat,
  withMisc: boolean,
): WaveformDescription[] {
  const filled = channels.filter(({ sampleCount }) => sampleCount > 0);
  const groups = groupBy(filled, ({ fs, id }) => `${fs} ${id}`);
  return summarizeChannels(filled, format).map((summary, index) => {
    const members = format.perTrace ? [filled[index]!] : groups.get(`${summary.fs} ${summary.id}`)!;
    const fields = members.map((channel) => fieldsOf(channel, withMisc));
    if (new Set(fields.map((each) => JSON.stringify(each))).size === 1) return { ...summary, ...fields[0] };
    const parts = members.map((channel, part) => {
      const { start, end } = summarizeChannels([channel])[0]!;
      return { start, end, ...fields[part] };
    });
    return { ...summary, parts };
  });
}

function provenanceIn({ channels, events }: Contents): Description["provenance"] {
  const made = [...channels.slice(0, 1), ...events.slice(0, 1).map(({ hdr }) => hdr)].map(provenanceOf).find(Boolean);
  if (!made) return undefined;
  const { covered, ...shown } = made;
  return shown;
}

export async function describeFile(bytes: Uint8Array, request: DescribeRequest): Promise<Description> {
  const { file, headers = false } = request;
  const options = { full: headers, ...request.options };
  const found = await readContents(bytes, { ...request, options });
  const { format, channels, epochs, events, findings } = found;
  const readHeader = headers ? HEADER_READERS[format.name] : undefined;
  const withMisc = !!request.options?.full || (headers && !readHeader);
  const picks = summarizePicks(events, found.picks);
  const provenance = provenanceIn(found);
  const description: DescriptionDraft = { file, format: format.name };
  if (format.holds === "metadata") {
    description.channelCount = epochs.length;
    description.channels = summarizeEpochs(epochs);
  } else {
    if (format.holds === "waveforms") description.channels = describeWaveforms(channels, format, withMisc);
    if (epochs.length > 0) description.epochs = summarizeEpochs(epochs);
  }
  if (found.stations?.length) description.stations = summarizeStations(found.stations);
  if (format.holds === "events" || events.length > 0) {
    description.eventCount = events.length;
    description.events = summarizeEvents(events);
  }
  if (picks.length > 0) description.picks = picks;
  if (provenance) description.provenance = provenance;
  if (readHeader) {
    const all: unknown[] = [];
    await forEachMember(
      bytes,
      { ...request, isWantedMember: (own) => own === format },
      () => {},
      (member) => {
        all.push(toJsonValue(readHeader(member.bytes, { file: member.file, options })));
        return Promise.resolve();
      },
    );
    description.headers = all.length === 1 ? all[0] : all;
  }
  const warnings = [...findings, ...epochs.flatMap((epoch) => warningsOfEpoch(epoch))];
  return { ...description, warnings: warnings.map(({ message }) => message) };
}
