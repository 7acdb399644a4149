// PC-SUDS is a chain of tagged structures, each perhaps followed by data.
import { FormatError } from "@seisq/core";
import { Binary, type Fields, type Layout } from "../support/binary.js";
import { idOf, type Faults } from "../support/traces.js";

const TAG_BYTES = 12;
const TAG = { type: [2, "i16"], length: [4, "i32"], dataLength: [8, "i32"] } as const;
const SYNC = 0x53;
const INTEL = 0x36; // "S6"
const UNKNOWN = { number: -32_767, time: -2_147_472_000 };

export const TYPE = { channel: 5, multiplexed: 6, trace: 7, pick: 10, origin: 14, correction: 30 } as const;
export const LAST_TYPE = 33;

const IDENT = { network: [0, 4], station: [4, 5], component: [9, 1], instrument_type: [10, "i16"] } as const;

export const CHANNEL = {
  ...IDENT,
  azimuth: [12, "i16"],
  incidence: [14, "i16"],
  latitude: [16, "f64"],
  longitude: [24, "f64"],
  elevation: [32, "f32"],
  sensor: [43, 1],
  unit: [45, 1],
  polarity: [46, 1],
  greatest_gain: [48, "f32"],
  clip_level: [52, "f32"],
  mv_per_count: [56, "f32"],
  converter_channel: [60, "i16"],
  converter_gain: [62, "i16"],
  valid_from: [64, "i32"],
  clock_correction: [68, "f32"],
  station_delay: [72, "f32"],
} as const;

export const MULTIPLEXED = {
  network: [0, 4],
  start: [4, "f64"],
  local_offset_minutes: [12, "i16"],
  channels: [14, "i16"],
  rate: [16, "f32"],
  sample_type: [20, 1],
  block_size: [28, "i32"],
} as const;

export const TRACE = {
  ...IDENT,
  start: [12, "f64"],
  local_offset_minutes: [20, "i16"],
  sample_type: [22, 1],
  samples: [28, "i32"],
  rate: [32, "f32"],
  time_correction: [52, "f64"],
  rate_correction: [60, "f32"],
} as const;

export const PICK = { ...IDENT, phase: [12, "i16"], onset: [14, 1], motion: [15, 1], time: [24, "f64"] } as const;

export const ORIGIN = {
  number: [0, "i32"],
  preferred: [8, 1],
  depthControl: [10, 1],
  time: [16, "f64"],
  latitude: [24, "f64"],
  longitude: [32, "f64"],
  depthKm: [40, "f32"],
  horizontalErrorKm: [44, "f32"],
  depthErrorKm: [48, "f32"],
  rms: [52, "f32"],
  model: [56, 6],
  gap: [62, "i16"],
  nearestKm: [64, "f32"],
  stations: [68, "i16"],
  magnitudeType: [78, "i16"],
  readings: [82, "i16"],
  magnitude: [84, "f32"],
} as const;

export const CORRECTION = { ...IDENT, time_correction: [12, "f64"], rate_correction: [20, "f32"] } as const;

/** Where a structure and its data lie. */
export interface Structure {
  readonly type: number;
  readonly offset: number;
  readonly length: number;
  readonly dataLength: number;
}

/** Returns the value, or undefined if it is one of the markers for "unknown". */
export const known = (value: number): number | undefined =>
  value === UNKNOWN.number || value === UNKNOWN.time || !Number.isFinite(value) ? undefined : value;

export const idOfIdent = ({ network, station, component }: Fields<typeof IDENT>): string =>
  idOf({ network, station, channel: component });

/** The structure whose tag is at an offset, or undefined if there is no valid tag. */
export function structureAt(data: Binary, offset: number): Structure | undefined {
  if (data.bytes[offset] !== SYNC || data.bytes[offset + 1] !== INTEL || !data.has(offset, TAG_BYTES)) return undefined;
  const tag = data.fields(offset, TAG);
  return tag.type > 0 && tag.length >= 0 && tag.dataLength >= 0 ? { ...tag, offset: offset + TAG_BYTES } : undefined;
}

export const endOf = ({ offset, length, dataLength }: Structure): number => offset + length + dataLength;

/** Whether a structure is of a defined type and leads to another, or to the end. */
export function isLinked(data: Binary, structure: Structure | undefined, size = data.size): boolean {
  if (!structure || structure.type > LAST_TYPE || structure.length === 0) return false;
  const end = endOf(structure);
  return end < data.size ? data.bytes[end] === SYNC : end <= size;
}

/** Lists every structure in a file. After damage, it resumes at the next valid structure. */
export function listStructures(data: Binary, faults: Faults): Structure[] {
  const structures: Structure[] = [];
  // DOS programs pad files with NULs or end them with Ctrl-Z.
  const lastWritten = data.bytes.findLastIndex((byte) => byte !== 0 && byte !== 0x1a);
  for (let offset = 0; offset === 0 || offset <= lastWritten;) {
    const structure = structureAt(data, offset);
    if (structure && data.has(structure.offset, structure.length)) {
      structures.push(structure);
      offset = endOf(structure);
      if (offset <= data.size) continue;
      const detail = `the file ends ${offset - data.size} bytes before the end of a structure of type ${structure.type}`;
      faults.add(new FormatError("truncated", data.place(data.size), detail), "what is there was read");
      break;
    }
    const start = offset++;
    while (offset < data.size && !isLinked(data, structureAt(data, offset))) offset++;
    const error = new FormatError("malformed", data.place(start), 'expected a whole PC-SUDS structure, tagged "S6"');
    faults.add(error, `${offset - start} bytes were skipped`);
  }
  return structures;
}

/** A structure's fields. Older writers left off the last ones, which then read as 0. */
export function fieldsOf<L extends Layout>(data: Binary, { offset, length }: Structure, layout: L): Fields<L> {
  const padded = new Uint8Array(128);
  padded.set(data.bytes.subarray(offset, offset + Math.min(length, padded.length)));
  return new Binary(padded, true).fields(0, layout);
}
