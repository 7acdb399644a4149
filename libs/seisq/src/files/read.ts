import { parseReadOptions } from "@seisq/archive";
import { channelOfEpoch, parseTimeWindow, spanOfEpoch, withMetadata, type TimeSpec } from "@seisq/clients";
import {
  ALL_TIME,
  channelFieldsOf,
  formatSpan,
  isUnsetLoc,
  joinSegments,
  MadeUpIds,
  overlaps,
  sameValue,
  SeisChannel,
  SeisData,
  SeisqError,
  statedLoc,
  stationOf,
  tryParseTime,
  uniteEventFields,
  warningsOfEpoch,
  withBlankLocation,
  type ChannelEpoch,
  type Report,
  type Span,
  type StationEpoch,
} from "@seisq/core";
import {
  FORMATS,
  guessFormat,
  membersOf,
  readAsdfWindow,
  readContents,
  sacHeader,
  scanAsdf,
  segyHeader,
  type Contents,
  type HeaderRecord,
} from "@seisq/formats";
import { defined, warnProcess } from "../common/waveforms.js";
import { KW } from "../common/keywords.js";
import { bytesOf, filesOf, type FilePattern } from "./find.js";

/** Options that every reader accepts. */
export interface FileOptions {
  /** Called for damaged data and for each assumption that the reader makes. The default emits a process warning. */
  readonly report?: Report;
  readonly signal?: AbortSignal;
}

/** Options of {@link readData}. */
export interface ReadDataOptions extends FileOptions {
  /** Add the channels to this SeisData, as `read_data!` does. */
  readonly into?: SeisData;
  /** Keep whole headers in `misc`. */
  readonly full?: boolean;
  /** Win32: the file or glob of the channel table. */
  readonly cf?: string;
  /** Win32: times are Japan Standard Time. True by default. */
  readonly jst?: boolean;
  /** Use the opposite of the detected byte order. */
  readonly swap?: boolean;
  /** The samples are counts, although the file says that they are ground motion. */
  readonly counts?: boolean;
}

type Arguments<O> = [format: string, files: FilePattern, options?: O] | [files: FilePattern, options?: O];

function argumentsOf<O extends object>(
  args: Arguments<O>,
): { format?: string; files: FilePattern; options: Partial<O> } {
  const [first, second, third] = args;
  return typeof second === "string" || Array.isArray(second)
    ? { format: first as string, files: second as FilePattern, options: third ?? {} }
    : { files: first, options: (second as O | undefined) ?? {} };
}

export async function* contentsOf(
  files: FilePattern,
  format: string | undefined,
  want: "waveforms" | "metadata" | "events",
  given: ReadDataOptions,
): AsyncGenerator<Contents & { file: string; perTrace?: boolean }> {
  const { report = warnProcess, signal, full = KW.full, cf, jst, swap, counts } = given;
  const options = await parseReadOptions(defined({ full, jst, swap, counts, channelTable: cf }));
  for await (const [file, bytes] of filesOf(files, signal)) {
    const found = await readContents(bytes, { file, format, options, want });
    const wanted = { waveforms: found.channels, metadata: found.epochs, events: found.events }[want];
    if (wanted.length === 0 && found.format.holds !== want) {
      throw new SeisqError("unsupported", `${file} holds ${found.format.holds}, not ${want}`);
    }
    found.findings.forEach((finding) => report(finding));
    yield { ...found, file, perTrace: found.format.perTrace };
  }
}

const hasSameMetadata = (a: SeisChannel, b: SeisChannel): boolean =>
  a.id === b.id &&
  a.fs === b.fs &&
  a.gain === b.gain &&
  a.units === b.units &&
  sameValue(a.loc, b.loc) &&
  sameValue(a.resp, b.resp);

/**
 * Adds a channel to `data`. Unless `keepSeparate` is set, its samples are appended to an existing channel with the same
 * id, rate, gain, units, location and response. Time offsets of up to half a sample interval are removed, and a note
 * records that.
 */
export function addChannel(data: SeisData, channel: SeisChannel, src: string, keepSeparate = false): void {
  const existing = keepSeparate ? undefined : data.channels.find((other) => hasSameMetadata(other, channel));
  const target = existing ?? channel;
  const pieces = existing ? [...existing.segments, ...channel.segments] : channel.segments;
  target.segments = joinSegments(pieces, target.fs);
  target.src = src;
  if (!target.notes.some((note) => note.endsWith(`+source ¦ ${src}`))) target.note(src, "+source");
  const isShifted = pieces.some(
    ({ startUs }, index) =>
      index > 0 &&
      Math.abs(startUs - pieces[index - 1]!.startUs - (pieces[index - 1]!.samples.length * 1e6) / target.fs) > 1 &&
      !target.segments.some((segment) => segment.startUs === startUs),
  );
  if (isShifted)
    target.note("records that start within half an interval of their run's grid were moved onto it", "processing");
  if (existing) uniteEventFields(existing, [existing, channel]);
  else data.channels.push(channel);
}

/** Reads waveform files, detecting their format from the content. A channel's segments are collected but not merged. */
export function readData(files: FilePattern, options?: ReadDataOptions): Promise<SeisData>;
/** Reads waveform files in the given format, such as "mseed", "sac" or "win32". */
export function readData(format: string, files: FilePattern, options?: ReadDataOptions): Promise<SeisData>;
export async function readData(...args: Arguments<ReadDataOptions>): Promise<SeisData> {
  const { format, files, options } = argumentsOf(args);
  const data = options.into ?? new SeisData();
  const madeUpIds = new MadeUpIds(data.channels);
  for await (const { channels, file, perTrace } of contentsOf(files, format, "waveforms", options)) {
    madeUpIds.separate(channels, file, options.report ?? warnProcess);
    for (const channel of channels)
      addChannel(data, channel, file, (perTrace && channels.length > 1) || (options.full ?? KW.full));
  }
  return data;
}

/** A time window, with SeisIO's names `s` (start) and `t` (end). An omitted bound leaves that side open. */
export interface WindowOptions {
  readonly s?: TimeSpec;
  readonly t?: TimeSpec;
}

export function spanOf({ s, t }: WindowOptions): Span {
  if (s !== undefined && t !== undefined) return parseTimeWindow(s, t);
  const at = (time: TimeSpec): number =>
    (typeof time === "string" ? tryParseTime(time) : undefined) ??
    parseTimeWindow(time, typeof time === "number" ? time : 0).startUs;
  return { startUs: s === undefined ? ALL_TIME.startUs : at(s), endUs: t === undefined ? ALL_TIME.endUs : at(t) };
}

/** Options of {@link readMeta}. */
export interface ReadMetaOptions extends FileOptions, WindowOptions {
  /**
   * Add the metadata to these channels. A channel that spans several epochs is split, so each part has its own gain.
   */
  readonly into?: SeisData;
  /** Keep every stage of each response, with its units. */
  readonly msr?: boolean;
}

function applyMetadata(
  channel: SeisChannel,
  epochs: readonly ChannelEpoch[],
  { msr, report = warnProcess }: ReadMetaOptions,
): SeisChannel[] {
  if (channel.sampleCount === 0) {
    for (const warning of warningsOfEpoch(epochs.at(-1)!)) report(warning);
    return [Object.assign(channel, channelFieldsOf(epochs.at(-1)!, { msr }))];
  }
  return withMetadata(channel, epochs, !!msr).map(({ channel: part, lack, warnings = [] }) => {
    for (const warning of warnings) report(warning);
    if (lack) report({ kind: "warning", id: channel.id, message: lack });
    return part;
  });
}

/** Gives a channel without a location that of its station, if the station is listed by itself at the channel's start. */
function withStationPosition(channel: SeisChannel, stations: readonly StationEpoch[]): SeisChannel {
  const { id, loc, startUs: firstUs } = channel;
  const station = stations.find(
    ({ id: own, startUs = -Infinity, endUs = Infinity }) =>
      own === stationOf(id) && startUs <= firstUs && firstUs <= endUs,
  );
  return station && isUnsetLoc(loc) ? channel.with({ loc: statedLoc(station) }) : channel;
}

/** Reads station metadata of any format, as channels without samples: one for each epoch. */
export function readMeta(files: FilePattern, options?: ReadMetaOptions): Promise<SeisData>;
/** Reads station metadata in the given format: "sxml", "dataless", "resp" or "sacpz". */
export function readMeta(format: string, files: FilePattern, options?: ReadMetaOptions): Promise<SeisData>;
export async function readMeta(...args: Arguments<ReadMetaOptions>): Promise<SeisData> {
  const { format, files, options } = argumentsOf(args);
  const span = spanOf(options);
  const data = options.into ?? new SeisData();
  const byId = new Map<string, [ChannelEpoch, string][]>();
  const allStations: StationEpoch[] = [];
  for await (const { epochs, stations = [], file } of contentsOf(files, format, "metadata", options)) {
    for (const station of stations) allStations.push(station);
    for (const epoch of epochs.filter((each) => overlaps(spanOfEpoch(each), { ...span, endUs: span.endUs + 1 })))
      if (!byId.get(epoch.id)?.push([epoch, file])) byId.set(epoch.id, [[epoch, file]]);
  }
  const existingIds = new Set(data.ids.map(withBlankLocation));
  data.channels = data.channels.flatMap((channel) => {
    const own = byId.get(withBlankLocation(channel.id));
    return own
      ? applyMetadata(
          channel,
          own.map(([epoch]) => epoch),
          options,
        ).map((part) => part.note(own[0]![1], "+meta"))
      : withStationPosition(channel, allStations);
  });
  for (const [epoch, file] of [...byId].flatMap(([id, own]) => (existingIds.has(id) ? [] : own))) {
    for (const warning of warningsOfEpoch(epoch)) (options.report ?? warnProcess)(warning);
    data.channels.push(channelOfEpoch(epoch, file, options.msr));
  }
  return data;
}

/** Reads StationXML. */
export const readSxml = (files: FilePattern, options?: ReadMetaOptions): Promise<SeisData> =>
  readMeta("sxml", files, options);

/** Reads a UW data file. */
export const uwdf = (file: string, options?: ReadDataOptions): Promise<SeisData> => readData("uw", file, options);

/** Reads the channels of an ASDF file that match `id`, between `s` and `t`. The rest of the file stays on disk. */
export async function readHdf5(
  file: string,
  options: Pick<FileOptions, "report"> &
    WindowOptions & { id?: string; tag?: string; msr?: boolean; into?: SeisData } = {},
): Promise<SeisData> {
  const { id, tag, msr = true, report = warnProcess, into = new SeisData() } = options;
  const { channels, findings } = await readAsdfWindow(file, {
    ...spanOf(options),
    ids: id === undefined ? undefined : [id],
    tag,
    msr,
  });
  findings.forEach((finding) => report(finding));
  for (const channel of channels) addChannel(into, channel, file, true);
  return into;
}

/** Lists the stations in an ASDF file. With the level "channel", returns one line for each trace. */
export async function scanHdf5(
  file: string,
  { level = "station" }: { level?: "station" | "channel" } = {},
): Promise<string[]> {
  const { stations, traces } = await scanAsdf(file);
  return level === "station" ? [...stations] : traces.map((trace) => `${trace.id} ${trace.tag} ${formatSpan(trace)}`);
}

/** Detects a file's format and byte order from its content, or that of the first known member of a zip or tar file. Returns undefined if no known format matches. */
export async function guess(file: string): Promise<{ format: string; byteOrder?: "little" | "big" } | undefined> {
  for await (const { bytes } of membersOf(await bytesOf(file), file, () => {})) {
    const found = guessFormat(bytes, bytes.length);
    if (found) return { ...found, format: found.format.name };
  }
  return undefined;
}

/** The formats that can be read, with their other names and what they hold. */
export const formats = (): { name: string; aliases: readonly string[]; holds: string; description: string }[] =>
  FORMATS.map(({ name, aliases = [], holds, description }) => ({ name, aliases, holds, description }));

/** The fields of a SAC file's header that are set. */
export const sachdr = async (file: string): Promise<HeaderRecord> => sacHeader(await bytesOf(file), { file });

/** Reads the headers of a SEG Y file. The PASSCAL variant is detected from the content, unless `passcal` is given. */
export const segyhdr = async (file: string, { passcal }: { passcal?: boolean } = {}): Promise<HeaderRecord> =>
  segyHeader(await bytesOf(file), { file, passcal });
