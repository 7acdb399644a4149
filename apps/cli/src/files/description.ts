// What `seisq inspect` says of a file, as JSON.
import { provenanceOf, type Provenance } from "@seisq/archive";
import { groupBy, isUnsetLoc, isUnsetResp, type SeisChannel } from "@seisq/core";
import {
  gunzipLimited,
  isGzip,
  readContents,
  sacHeader,
  segyHeader,
  summarizeChannels,
  summarizeEpochs,
  summarizeEvents,
  summarizePicks,
  type ChannelSummary,
  type Contents,
  type EpochSummary,
  type EventSummary,
  type PickSummary,
  type ReadContext,
  type ReadRequest,
  type RegisteredFormat,
} from "@seisq/formats";

/** Those of a channel's own fields that are set. */
export type ChannelFields = Partial<Pick<SeisChannel, "name" | "loc" | "gain" | "resp" | "units" | "notes">> & {
  readonly misc?: Record<string, unknown>;
};

export interface WaveformDescription extends ChannelSummary, ChannelFields {
  /** In place of the fields, where they change within the file. */
  readonly parts?: (ChannelFields & Pick<ChannelSummary, "start" | "end">)[];
}

export interface Description {
  readonly file: string;
  readonly format: string;
  /** Waveforms or, in a file of metadata, epochs. */
  readonly channels?: WaveformDescription[] | EpochSummary[];
  readonly channelCount?: number;
  /** The metadata within a file of waveforms. */
  readonly epochs?: EpochSummary[];
  readonly eventCount?: number;
  readonly events?: EventSummary[];
  readonly picks?: PickSummary[];
  readonly provenance?: Omit<Provenance, "covered">;
  readonly headers?: unknown;
  readonly warnings: string[];
}

export interface DescribeRequest extends ReadRequest {
  readonly headers?: boolean;
}

/** The formats whose header is read by itself. Of the others, `misc` is shown as the option `full` fills it. */
const HEADERS: Readonly<Record<string, (bytes: Uint8Array, context: ReadContext) => unknown>> = {
  sac: sacHeader,
  segy: (bytes, context) => segyHeader(bytes, { ...context, passcal: false }),
  passcal: (bytes, context) => segyHeader(bytes, { ...context, passcal: true }),
};

/** A value that JSON can hold. */
function plain(value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof Map) return plain(Object.fromEntries(value));
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as ArrayLike<unknown>, plain);
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, plain(inner)]));
}

function fieldsOf({ name, loc, gain, resp, units, notes, misc }: SeisChannel, withMisc: boolean): ChannelFields {
  return plain({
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
  const header = headers ? HEADERS[format.name] : undefined;
  const withMisc = !!request.options?.full || (headers && !header);
  const picks = summarizePicks(events);
  const provenance = provenanceIn(found);
  return {
    file,
    format: format.name,
    ...(format.holds === "metadata" && { channelCount: epochs.length, channels: summarizeEpochs(epochs) }),
    ...(format.holds === "waveforms" && { channels: describeWaveforms(channels, format, withMisc) }),
    ...(format.holds !== "metadata" && epochs.length > 0 && { epochs: summarizeEpochs(epochs) }),
    ...((format.holds === "events" || events.length > 0) && {
      eventCount: events.length,
      events: summarizeEvents(events),
    }),
    ...(picks.length > 0 && { picks }),
    ...(provenance && { provenance }),
    ...(header && {
      headers: plain(header(isGzip(bytes) ? gunzipLimited(bytes, file, () => {}) : bytes, { file, options })),
    }),
    warnings: findings.map(({ message }) => message),
  };
}
