import { closeSync, openSync, rmSync } from "node:fs";
import {
  epochOfChannel,
  formatTime,
  isUnsetLoc,
  isUnsetResp,
  joinId,
  lastSampleUs,
  segmentSpan,
  SeisqError,
  splitId,
  type ChannelEpoch,
  type Report,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import type { Dataset, File, Group } from "h5wasm/node";
import { encodeStationXml } from "../stationxml/write.js";
import { causeOf, loadHdf5 } from "./hdf5.js";
import { UNITS_LABEL } from "./traces.js";

/** Options of {@link AsdfWriter.create}. */
export interface AsdfOptions {
  /** The gzip level, from 0 (none) to 9; 1 by default. */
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

const CHUNK_VALUES = 65_536;
const NO_STATION = "NONE";

function setText(object: Group | Dataset, name: string, text: string): void {
  // pyasdf takes only strings of fixed length here.
  object.create_attribute(name, text, null, `S${Buffer.byteLength(text)}`);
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

/** Writes an ASDF 1.0.3 file. Samples go to disk as they are added; only station metadata is held until `close`. */
export class AsdfWriter {
  readonly path: string;
  readonly #options: AsdfOptions;
  #file: File | undefined;
  readonly #stations = new Map<string, Group>();
  readonly #names = new Set<string>();
  /** By channel id, and then by content, so that each is written once. */
  readonly #given = new Map<string, Map<string, ChannelEpoch>>();
  readonly #derived = new Map<string, Map<string, ChannelEpoch>>();
  #quakeMl: Uint8Array | undefined;

  private constructor(path: string, file: File, options: AsdfOptions) {
    this.path = path;
    this.#file = file;
    this.#options = options;
  }

  /** Creates a new file, replacing any existing file at that path. */
  static async create(path: string, options: AsdfOptions = {}): Promise<AsdfWriter> {
    const h5 = await loadHdf5();
    try {
      closeSync(openSync(path, "w")); // The system's error for an unwritable path is clearer than HDF5's.
      const file = new h5.File(path, "w");
      setText(file, "file_format", "ASDF");
      setText(file, "file_format_version", "1.0.3");
      for (const name of ["AuxiliaryData", "Provenance", "Waveforms"]) file.create_group(name);
      return new AsdfWriter(path, file, options);
    } catch (cause) {
      throw new SeisqError("storage", `${path} cannot be written: ${causeOf(cause)}`, { cause });
    }
  }

  /**
   * Writes a channel, a dataset per segment. Its own position, gain and response become StationXML, unless
   * {@link addEpochs} is given its id. An irregular channel is refused, and the file stays usable.
   */
  add(channel: SeisChannel, { tag = "raw_recording", eventId }: AsdfTraceOptions = {}): void {
    if (!/^[a-z\d_]+$/.test(tag))
      throw new SeisqError("bad-argument", `the ASDF tag "${tag}" may hold only small letters, digits and _`);
    const { fs, gain, units } = channel;
    const segments = channel.segments.filter(({ samples }) => samples.length > 0);
    if (segments.length === 0) return;
    if (!(fs > 0)) throw new SeisqError("unsupported", `${channel.id} has no sample rate, which ASDF requires`);
    const id = this.#fitId(channel.id);
    this.#writing((file) => {
      for (const segment of segments) {
        const name = this.#uniqueName(`${id}__${spanName(segment, fs)}__${tag}`);
        const dataset = this.#store(this.#station(file, stationOf(id)), name, segment.samples);
        dataset.create_attribute("sampling_rate", fs, null, "<d");
        dataset.create_attribute("starttime", new BigInt64Array([BigInt(segment.startUs) * 1000n]), [], "<q");
        if (eventId) setText(dataset, "event_id", eventId);
        if (gain === 1 && units) dataset.create_attribute("labels", UNITS_LABEL + units);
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
      for (const [station, epochs] of documents)
        this.#store(this.#station(file, station), "StationXML", new Int8Array(Buffer.from(encodeStationXml(epochs))));
      if (this.#quakeMl?.length) this.#store(file, "QuakeML", new Int8Array(this.#quakeMl));
      file.close();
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

  #writing(write: (file: File) => void): void {
    if (!this.#file) throw new SeisqError("bad-argument", `${this.path} is already closed`);
    try {
      write(this.#file);
    } catch (cause) {
      if (cause instanceof SeisqError) throw cause;
      throw new SeisqError("storage", `${this.path} cannot be written: ${causeOf(cause)}`, { cause });
    }
  }

  #fitId(id: string): string {
    const fitted = pathSafeId(id);
    if (fitted !== joinId(splitId(id)))
      this.#options.report?.({ kind: "warning", message: `${id}: ASDF cannot hold this id, so it is ${fitted}`, id });
    return fitted;
  }

  #uniqueName(wanted: string): string {
    let name = wanted;
    for (let copy = 2; this.#names.has(name); copy++) name = `${wanted}_${copy}`;
    this.#names.add(name);
    return name;
  }

  #station(file: File, name: string): Group {
    const group = this.#stations.get(name) ?? file.create_group(`Waveforms/${name}`);
    this.#stations.set(name, group);
    return group;
  }

  #store(group: Group, name: string, data: Float32Array | Float64Array | Int8Array): Dataset {
    const { compression = 1 } = this.#options;
    return group.create_dataset({
      name,
      data,
      maxshape: [null],
      chunks: [Math.min(data.length, CHUNK_VALUES)],
      ...(compression > 0 && { compression: "gzip", compression_opts: compression }),
    });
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
