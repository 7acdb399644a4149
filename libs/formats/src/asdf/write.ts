import { rmSync } from "node:fs";
import {
  epochOfChannel,
  formatTime,
  isUnsetLoc,
  isUnsetResp,
  joinId,
  lastSampleUs,
  messageOf,
  segmentSpan,
  SeisqError,
  splitId,
  type ChannelEpoch,
  type Report,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import type { Attributes, AttributeValue } from "../hdf5/attributes.js";
import { Hdf5Writer, type Group } from "../hdf5/writer.js";
import { encodeStationXml } from "../stationxml/write.js";
import { UNITS_LABEL } from "./traces.js";

/** Options of {@link AsdfWriter.create}. */
export interface AsdfOptions {
  /** The gzip level, from 0 (none) to 9; 1 by default. Higher levels are many times slower. */
  readonly compression?: number;
  /** Called for any information that ASDF cannot store unchanged. */
  readonly report?: Report;
}

/** Options of {@link AsdfWriter.add}. */
export interface AsdfTraceOptions {
  /** Lower-case letters, digits and `_`; "raw_recording" by default. */
  readonly tag?: string;
  /** The `publicID` of the event in the file's QuakeML that the samples belong to. */
  readonly eventId?: string;
}

const NO_STATION = "NONE";

const FILE_ATTRIBUTES: Attributes = {
  file_format: { fixedText: "ASDF" },
  file_format_version: { fixedText: "1.0.3" },
};

/** pyasdf takes an event's id only as text of fixed length, and labels only as text of variable length. */
function traceAttributes({ fs, gain, units }: SeisChannel, { startUs }: Segment, eventId?: string): Attributes {
  const attributes: Record<string, AttributeValue> = {
    sampling_rate: { float64: fs },
    starttime: { int64: BigInt(startUs) * 1000n },
  };
  if (eventId) attributes.event_id = { fixedText: eventId };
  if (gain === 1 && units) attributes.labels = { variableText: UNITS_LABEL + units };
  return attributes;
}

/** Runs `write`, and turns an error of the file system into one of storage. */
function storing<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (cause) {
    if (cause instanceof SeisqError) throw cause;
    throw new SeisqError("storage", `${path} cannot be written: ${messageOf(cause)}`, { cause });
  }
}

function unusedName(group: Group, wanted: string): string {
  let name = wanted;
  for (let copy = 2; group.has(name); copy++) name = `${wanted}_${copy}`;
  return name;
}

/** The part of a dataset's name that gives its span: whole seconds, unless it lies within one. */
function spanName(segment: Segment, rateHz: number): string {
  const times = [segment.startUs, lastSampleUs(segment, rateHz)].map(formatTime);
  const seconds = times.map((time) => time.slice(0, 19));
  return (seconds[0] === seconds[1] ? times.map((time) => time.replace("Z", "000")) : seconds).join("__");
}

function stationOf(id: string): string {
  const { network, station } = splitId(id);
  return `${network}.${station}`;
}

/** Replaces a non-ASCII character by its code point, so that different codes stay different. */
const escapeCharacter = (character: string): string => `-${character.charCodeAt(0).toString(16).toUpperCase()}`;

/** Makes an id safe for an HDF5 path. `/`, `__` and `.` are all separators, and a group cannot be named `.`. */
function pathSafeId(id: string): string {
  const codes = splitId(id);
  return [codes.network, codes.station || (codes.network ? "" : NO_STATION), codes.location, codes.channel]
    .map((code) => code.replace(/[/.]|_(?=_|$)/g, "-").replace(/[^ -~]/g, escapeCharacter))
    .join(".");
}

/**
 * Writes an ASDF 1.0.3 file. Samples go to disk as they are added. Only the names of the traces and the station metadata
 * are held until `close`.
 */
export class AsdfWriter {
  readonly path: string;
  readonly #options: AsdfOptions;
  #file: Hdf5Writer | undefined;
  readonly #stations = new Map<string, Group>();
  /** By channel id, and then by content, so that each is written once. */
  readonly #given = new Map<string, Map<string, ChannelEpoch>>();
  readonly #derived = new Map<string, Map<string, ChannelEpoch>>();
  #quakeMl: Uint8Array | undefined;

  private constructor(path: string, file: Hdf5Writer, options: AsdfOptions) {
    this.path = path;
    this.#file = file;
    this.#options = options;
  }

  /** Creates a new file, replacing any existing file at that path. */
  static async create(path: string, options: AsdfOptions = {}): Promise<AsdfWriter> {
    const { compression = 1 } = options;
    if (!Number.isInteger(compression) || compression < 0 || compression > 9)
      throw new SeisqError("bad-argument", `the ASDF compression must be a level from 0 to 9, found ${compression}`);
    const file = storing(path, () => new Hdf5Writer(path, compression));
    return new AsdfWriter(path, file, options);
  }

  /**
   * Writes a channel, a dataset per segment. Its own position, gain and response become StationXML, unless
   * {@link addEpochs} is given its id. An irregular channel is refused, and the file stays usable.
   */
  add(channel: SeisChannel, { tag = "raw_recording", eventId }: AsdfTraceOptions = {}): void {
    if (!/^[a-z\d_]+$/.test(tag))
      throw new SeisqError("bad-argument", `the ASDF tag "${tag}" may hold only small letters, digits and _`);
    const { fs, gain } = channel;
    const segments = channel.segments.filter(({ samples }) => samples.length > 0);
    if (segments.length === 0) return;
    if (!(fs > 0)) throw new SeisqError("unsupported", `${channel.id} has no sample rate, which ASDF requires`);
    const id = this.#fitId(channel.id);
    this.#writing((file) => {
      const station = this.#station(stationOf(id));
      for (const segment of segments) {
        const name = unusedName(station, `${id}__${spanName(segment, fs)}__${tag}`);
        station.set(name, file.writeDataset(segment.samples, traceAttributes(channel, segment, eventId)));
      }
    });
    if (gain !== 1 || !isUnsetLoc(channel.loc) || !isUnsetResp(channel.resp)) this.#derive(id, channel, segments);
  }

  /** Adds station metadata, which is written as one StationXML document per station. */
  addEpochs(epochs: Iterable<ChannelEpoch>): void {
    for (const given of epochs) {
      const epoch = { ...given, id: pathSafeId(given.id) };
      const known = this.#given.get(epoch.id) ?? new Map<string, ChannelEpoch>();
      this.#given.set(epoch.id, known.set(JSON.stringify(epoch), epoch));
    }
  }

  /** Sets the file's one QuakeML document. */
  setQuakeMl(document: Uint8Array | string): void {
    this.#quakeMl = Buffer.from(document);
  }

  /** Writes the metadata and completes the file. */
  close(): void {
    this.#writing((file) => {
      const documents = new Map<string, ChannelEpoch[]>();
      for (const [id, epochs] of new Map([...this.#derived, ...this.#given])) {
        const station = stationOf(id);
        documents.set(station, [...(documents.get(station) ?? []), ...epochs.values()]);
      }
      for (const [station, epochs] of documents) {
        const document = new Int8Array(Buffer.from(encodeStationXml(epochs)));
        this.#station(station).set("StationXML", file.writeDataset(document));
      }
      const root: Group = new Map([
        ["AuxiliaryData", new Map()],
        ["Provenance", new Map()],
        ["Waveforms", this.#stations],
      ]);
      if (this.#quakeMl?.length) root.set("QuakeML", file.writeDataset(new Int8Array(this.#quakeMl)));
      file.finish(root, FILE_ATTRIBUTES);
      this.#file = undefined;
    });
  }

  /** Removes the unfinished file. After `close` it does nothing, so it suits a `finally`. */
  abort(): void {
    const file = this.#file;
    if (!file) return;
    this.#file = undefined;
    try {
      file.close();
    } catch {
      // Ignore this error, so that it does not hide the one that caused the abort.
    }
    rmSync(this.path, { force: true });
  }

  #writing(write: (file: Hdf5Writer) => void): void {
    const file = this.#file;
    if (!file) throw new SeisqError("bad-argument", `${this.path} is already closed`);
    storing(this.path, () => write(file));
  }

  #fitId(id: string): string {
    const fitted = pathSafeId(id);
    if (fitted !== joinId(splitId(id)))
      this.#options.report?.({ kind: "warning", message: `${id}: ASDF cannot hold this id, so it is ${fitted}`, id });
    return fitted;
  }

  #station(name: string): Group {
    const group: Group = this.#stations.get(name) ?? new Map<string, number>();
    this.#stations.set(name, group);
    return group;
  }

  /**
   * Records a channel's own metadata as an epoch, and extends the epoch to cover all samples with the same metadata.
   */
  #derive(id: string, channel: SeisChannel, segments: readonly Segment[]): void {
    const epoch = { ...epochOfChannel(channel), id, startUs: undefined, endUs: undefined };
    const key = JSON.stringify(epoch);
    const known = this.#derived.get(id) ?? new Map<string, ChannelEpoch>();
    let { startUs = Infinity, endUs = -Infinity } = known.get(key) ?? {};
    for (const segment of segments) {
      startUs = Math.min(startUs, segment.startUs);
      endUs = Math.max(endUs, segmentSpan(segment, channel.fs).endUs);
    }
    this.#derived.set(id, known.set(key, { ...epoch, startUs, endUs }));
  }
}
