import {
  adjoined,
  EventChannel,
  EventTraceData,
  NodalChannel,
  NodalData,
  SECOND_US,
  toGapColumns,
  toSamples,
  type GapColumns,
  type Samples,
  type SeisChannel,
  type SeisData,
} from "@seisq/core";
import { allocate, copyInto } from "@seisq/kernels";
import { arrayKind } from "./blosc-frame.js";
import { encodeFrame, type OwnFrameOptions, type SampleArrays } from "./blosc-write.js";
import { PHASE_CAT } from "./events.js";
import { LOCS } from "./locations.js";
import { MISC } from "./misc.js";
import { NOTES } from "./notes.js";
import { RESPS } from "./responses.js";
import { SAMPLE_CODE } from "./waveforms-read.js";
import { bytesOf, MIN_PART_BYTES, unstorable, withErrorContext, type Writer } from "./writer.js";

/** How {@link encodeSeis} stores samples. */
export interface EncodeSeisOptions {
  /** Compress with Blosc and LZ4; false by default. The format never compresses a lone channel or a NodalData. */
  readonly compress?: boolean;
  /** The samples in a compressed block, which is the smallest unit that a window reads; 32,768 by default. */
  readonly blockSamples?: number;
}

export type EncodeOwnOptions = EncodeSeisOptions & OwnFrameOptions;

/** A channel with more arrays than this is copied into one, to limit the number of parts in a file. */
const MAX_PIECES = 16;

function sampleArraysOf({ segments }: SeisChannel): SampleArrays {
  const arrays: Samples[] = [];
  let count = 0;
  let isWide = false;
  for (const { samples } of segments) {
    if (samples instanceof Float64Array) isWide = true;
    if (samples.length === 0) continue;
    if (!(samples instanceof Float32Array || samples instanceof Float64Array))
      throw unstorable("samples must be a Float32Array or a Float64Array");
    arrays.push(samples);
    count += samples.length;
  }
  const whole = adjoined(arrays);
  return { arrays: whole ? [whole] : arrays, count, width: isWide ? 8 : 4 };
}

function writePlain(writer: Writer, { arrays, count, width }: SampleArrays): void {
  if (arrays.length <= MAX_PIECES && arrays.every((array) => array.BYTES_PER_ELEMENT === width)) {
    for (const array of arrays) writer.attach(array);
    return;
  }
  const gathered = allocate<Samples>(arrayKind(width), count);
  let filled = 0;
  for (const array of arrays) {
    copyInto(gathered, array, filled);
    filled += array.length;
  }
  writer.attach(gathered);
}

function timesOf({ fs, segments }: SeisChannel): GapColumns {
  if (!(fs >= 0 && fs < Infinity)) throw unstorable(`${fs} is not a sampling rate`);
  for (const { startUs, samples } of segments) {
    if (!Number.isSafeInteger(startUs)) throw unstorable(`the start ${startUs} is not a time in whole microseconds`);
    if (fs === 0 && samples.length > 1) throw unstorable("without a sampling rate, each sample needs its own time");
  }
  const t = toGapColumns(segments, fs);
  // If the last segment has one sample, and no gap by SeisIO's rounded interval, its row looks like the closing row. A
  // reader would then move that sample onto the previous segment's grid, so add an explicit closing row.
  const count = t.sampleNumbers.at(-1) ?? 0;
  const endsWithOneSample = segments.findLast(({ samples }) => samples.length > 0)?.samples.length === 1;
  const looksLikeClosingRow = fs > 0 && endsWithOneSample && count > 1 && t.microseconds.at(-1) === 0;
  if (!looksLikeClosingRow || Number.isInteger(SECOND_US / fs)) return t;
  return {
    sampleNumbers: Float64Array.from([...t.sampleNumbers, count]),
    microseconds: Float64Array.from([...t.microseconds, 0]),
  };
}

function writeTimes(writer: Writer, { sampleNumbers, microseconds }: GapColumns): void {
  for (const column of [sampleNumbers, microseconds])
    for (let row = 0; row < column.length; row++) writer.i64(column[row]!);
}

/** Calls `act` for each channel, adding the channel and field to the message of any error. */
function forField<C extends SeisChannel, T>(channels: readonly C[], field: string, act: (channel: C) => T): T[] {
  return channels.map((channel) =>
    withErrorContext(`channel ${channel.id.slice(0, 60)}, ${field}`, () => act(channel)),
  );
}

function writeEventFields(writer: Writer, given: readonly SeisChannel[]): void {
  const channels = given.map((channel) => (channel instanceof EventChannel ? channel : new EventChannel(channel)));
  for (const key of ["az", "baz", "dist"] as const) for (const channel of channels) writer.f64(channel[key]);
  forField(channels, "pha", ({ pha }) => PHASE_CAT.write(writer, pha));
}

/** Writes a SeisChannel, an EventChannel or a NodalChannel. */
export function writeChannel(writer: Writer, channel: SeisChannel): void {
  const field = <T>(name: string, act: () => T): T => forField([channel], name, act)[0]!;
  const t = field("times", () => timesOf(channel));
  const samples = field("samples", () => sampleArraysOf(channel));
  if (channel instanceof NodalChannel) for (const key of ["ox", "oy", "oz"] as const) writer.f64(channel[key]);
  writer.str(channel.id);
  writer.str(channel.name);
  field("loc", () => {
    writer.u8(LOCS.codeOf(channel.loc));
    LOCS.write(writer, channel.loc);
  });
  writer.f64(channel.fs);
  writer.f64(channel.gain);
  field("resp", () => {
    writer.u8(RESPS.codeOf(channel.resp));
    RESPS.write(writer, channel.resp);
  });
  writer.str(channel.units);
  if (channel instanceof EventChannel) writeEventFields(writer, [channel]);
  writer.str(channel.src);
  field("misc", () => MISC.write(writer, channel.misc));
  NOTES.write(writer, channel.notes);
  writer.i64(t.sampleNumbers.length);
  writeTimes(writer, t);
  writer.u8(SAMPLE_CODE[samples.width]);
  writer.i64(samples.count);
  writePlain(writer, samples);
}

/** A NodalData's samples are one Float32 matrix. */
function nodalColumn(channel: SeisChannel, length: number): SampleArrays {
  const { arrays, count } = sampleArraysOf(channel);
  if (count !== length) throw unstorable(`a NodalData needs equal lengths, and this has ${count}, not ${length}`);
  const narrowed = arrays.map(toSamples);
  if (narrowed.some((array) => array instanceof Float64Array))
    throw unstorable("a NodalData holds Float32, which would change these values");
  return { arrays: narrowed, count, width: 4 };
}

/**
 * The many short frames of an event, or the correlations of many pairs, become one part. That is quicker than the writer's
 * own buffer, which grows by steps.
 */
function joinSmallParts(parts: readonly Uint8Array[]): readonly Uint8Array[] {
  if (parts.length <= MAX_PIECES || parts.some(({ length }) => length >= MIN_PART_BYTES)) return parts;
  const joined = allocate(
    Uint8Array,
    parts.reduce((sum, { length }) => sum + length, 0),
  );
  let filled = 0;
  for (const part of parts) {
    copyInto(joined, part, filled);
    filled += part.length;
  }
  return [joined];
}

/** The bytes of channels that each have their samples in one array. Undefined if any has several. */
const plainPartsOf = (samples: readonly SampleArrays[]): Uint8Array[] | undefined =>
  samples.every(({ arrays }) => arrays.length <= 1) ? samples.flatMap(({ arrays }) => arrays.map(bytesOf)) : undefined;

/** Writes a SeisData, an EventTraceData or a NodalData. */
export function writeData(writer: Writer, data: SeisData, options: EncodeOwnOptions): void {
  const { channels } = data;
  const nodal = data instanceof NodalData;
  const nodalLength = nodal ? (channels[0]?.sampleCount ?? 0) : 0;
  const times = forField(channels, "times", timesOf);
  const samples = forField(channels, "samples", (channel) =>
    nodal ? nodalColumn(channel, nodalLength) : sampleArraysOf(channel),
  );
  const frames = options.compress && !nodal ? samples.map((each) => encodeFrame(each, options)) : [];

  writer.i64(channels.length);
  forField(channels, "loc", ({ loc }) => writer.u8(LOCS.codeOf(loc)));
  forField(channels, "resp", ({ resp }) => writer.u8(RESPS.codeOf(resp)));
  if (nodal) writer.u8(SAMPLE_CODE[4]);
  else {
    for (const { width } of samples) writer.u8(SAMPLE_CODE[width]);
    writer.u8(frames.length > 0 ? 1 : 0);
  }
  for (const t of times) writer.i64(t.sampleNumbers.length);
  if (nodal) {
    for (const key of ["ox", "oy", "oz"] as const) writer.f64(data[key]);
    withErrorContext("info", () => MISC.write(writer, data.info));
  } else
    samples.forEach(({ count }, index) =>
      writer.i64(frames[index]?.reduce((sum, { length }) => sum + length, 0) ?? count),
    );

  const writeTexts = (key: "id" | "name" | "units" | "src"): void =>
    withErrorContext(key, () => writer.strVec(channels.map((channel) => channel[key])));
  writeTexts("id");
  writeTexts("name");
  forField(channels, "loc", ({ loc }) => LOCS.write(writer, loc));
  for (const { fs } of channels) writer.f64(fs);
  for (const { gain } of channels) writer.f64(gain);
  forField(channels, "resp", ({ resp }) => RESPS.write(writer, resp));
  writeTexts("units");
  if (data instanceof EventTraceData) writeEventFields(writer, channels);
  writeTexts("src");
  forField(channels, "misc", ({ misc }) => MISC.write(writer, misc));
  for (const { notes } of channels) NOTES.write(writer, notes);
  for (const t of times) writeTimes(writer, t);
  if (nodal) for (const size of [nodalLength, channels.length]) writer.i64(size);

  const parts = frames.length > 0 ? frames.flat() : plainPartsOf(samples);
  if (parts) for (const part of joinSmallParts(parts)) writer.attach(part);
  else for (const each of samples) writePlain(writer, each);
}
