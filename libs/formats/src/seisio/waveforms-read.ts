// Everything that comes before the samples in a waveform object.
import {
  EventChannel,
  EventTraceData,
  NodalChannel,
  NodalData,
  SeisChannel,
  SeisData,
  type GapMatrix,
} from "@seisq/core";
import type { Width } from "./blosc-frame.js";
import { F64, readAll } from "./codec.js";
import { PHASE_CAT } from "./events.js";
import { LOCS } from "./locations.js";
import { MISC } from "./misc.js";
import { NOTES } from "./notes.js";
import { repeat, type Reader } from "./reader.js";
import { fillOldUnits, RESPS } from "./responses.js";

export const SAMPLE_CODE = { 4: 0x31, 8: 0x32 } as const;

/** The minimum size of a channel within a multi-channel object. */
const MIN_CHANNEL_BYTES = 60;

/** A channel whose samples are still to be read, and how they are stored. */
export interface StoredChannel {
  readonly channel: SeisChannel;
  readonly t: GapMatrix;
  /** Where `t` lies in the file. */
  readonly tOffset: number;
  readonly width: Width;
  readonly compressed: boolean;
  /** The size of the samples, or of their frame. */
  readonly byteLength: number;
}

/** An object without its samples. The samples follow it in the file, in the order of `slots`. */
export interface Head<T> {
  readonly object: T;
  readonly slots: readonly StoredChannel[];
}

function readWidth(reader: Reader): Width {
  const code = reader.u8();
  if (code === SAMPLE_CODE[4] || code === SAMPLE_CODE[8]) return code === SAMPLE_CODE[4] ? 4 : 8;
  throw reader.error(`sample code 0x${code.toString(16)} is neither Float32 nor Float64`, reader.offset - 1);
}

function readTimes(reader: Reader, rows: number): Pick<StoredChannel, "t" | "tOffset"> {
  reader.expect(16 * rows, "a time matrix");
  const tOffset = reader.offset;
  const sampleNumbers = repeat(rows, () => reader.i64("a sample number"));
  return { tOffset, t: sampleNumbers.map((sampleNumber) => [sampleNumber, reader.i64("a time")]) };
}

function readRate(reader: Reader): number {
  const rateHz = reader.f64();
  if (rateHz >= 0 && rateHz < Infinity) return rateHz;
  throw reader.error(`${rateHz} is not a sampling rate`, reader.offset - 8);
}

function readEventFields(reader: Reader, channels: readonly EventChannel[]): void {
  for (const key of ["az", "baz", "dist"] as const) for (const channel of channels) channel[key] = reader.f64();
  for (const channel of channels) channel.pha = PHASE_CAT.read(reader);
}

/** Fills in a SeisChannel, an EventChannel or a NodalChannel. */
export function readChannelHead<C extends SeisChannel>(reader: Reader, channel: C): Head<C> {
  if (channel instanceof NodalChannel) for (const key of ["ox", "oy", "oz"] as const) channel[key] = reader.f64();
  channel.id = reader.str();
  channel.name = reader.str();
  channel.loc = LOCS.readCode(reader).read(reader);
  channel.fs = readRate(reader);
  channel.gain = reader.f64();
  channel.resp = RESPS.readCode(reader).read(reader);
  channel.units = reader.str();
  fillOldUnits(reader, channel.resp, channel.units);
  if (channel instanceof EventChannel) readEventFields(reader, [channel]);
  channel.src = reader.str();
  channel.misc = MISC.read(reader);
  channel.notes = NOTES.read(reader);
  const times = readTimes(reader, reader.count("a time matrix", 16));
  const width = readWidth(reader);
  const byteLength = reader.count("the samples", 0) * width;
  return { object: channel, slots: [{ channel, ...times, width, compressed: false, byteLength }] };
}

/** Fills in a SeisData, an EventTraceData or a NodalData, which store their channels field by field. */
export function readDataHead<D extends SeisData>(reader: Reader, data: D): Head<D> {
  const nodal = data instanceof NodalData;
  const count = reader.count("the list of channels", MIN_CHANNEL_BYTES);
  const locs = repeat(count, () => LOCS.readCode(reader));
  const resps = repeat(count, () => RESPS.readCode(reader));
  const widths = repeat(nodal ? 1 : count, () => readWidth(reader));
  const compression = nodal ? 0 : reader.u8();
  if (compression > 1) throw reader.error(`the compression flag is ${compression}, not 0 or 1`, reader.offset - 1);
  const rows = repeat(count, () => reader.count("a time matrix", 16));
  let sizes = nodal ? [] : repeat(count, () => reader.count("the samples", 0));
  if (nodal) {
    for (const key of ["ox", "oy", "oz"] as const) data[key] = reader.f64();
    data.info = MISC.read(reader);
  }

  const channels = repeat(count, () => (data instanceof EventTraceData ? new EventChannel() : new SeisChannel()));
  const readTexts = (key: "id" | "name" | "units" | "src"): void =>
    reader.strVec(`values of ${key}`, count).forEach((text, index) => (channels[index]![key] = text));
  readTexts("id");
  readTexts("name");
  channels.forEach((channel, index) => (channel.loc = locs[index]!.read(reader)));
  for (const channel of channels) channel.fs = readRate(reader);
  readAll(reader, F64, count).forEach((gain, index) => (channels[index]!.gain = gain));
  channels.forEach((channel, index) => (channel.resp = resps[index]!.read(reader)));
  readTexts("units");
  for (const { resp, units } of channels) fillOldUnits(reader, resp, units);
  if (data instanceof EventTraceData) readEventFields(reader, channels as EventChannel[]);
  readTexts("src");
  for (const channel of channels) channel.misc = MISC.read(reader);
  for (const channel of channels) channel.notes = NOTES.read(reader);
  const times = rows.map((rowCount) => readTimes(reader, rowCount));
  if (nodal) {
    const length = reader.count("the samples", 0);
    const columns = reader.count("the samples", 0);
    if (columns !== count)
      throw reader.error(`${count} channels have ${columns} columns of samples`, reader.offset - 8);
    sizes = repeat(count, () => length);
  }

  data.channels = channels;
  const compressed = compression === 1;
  const slots = channels.map((channel, index) => {
    const width = widths[nodal ? 0 : index]!;
    return { channel, ...times[index]!, width, compressed, byteLength: sizes[index]! * (compressed ? 1 : width) };
  });
  return { object: data, slots };
}
