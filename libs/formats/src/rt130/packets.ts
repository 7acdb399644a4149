// The packets of a Reftek 130. Each has 1,024 bytes, and the numbers in its header are binary-coded decimals.
import { FormatError, yearDayUs } from "@seisq/core";
import type { Binary } from "../support/binary.js";
import { doubtsAboutTime } from "../support/header-time.js";
import { clockUs } from "../support/traces.js";

export const PACKET_BYTES = 1024;
/** Of an event's header (EH), its data (DT) and its trailer (ET). */
export const HEADER_BYTES = 24;

const WAVEFORM_TYPES = ["EH", "DT", "ET"];
/** Auxiliary data, calibration, data stream, filter, operating mode and station parameters, and state of health. */
const OTHER_TYPES = ["AD", "CD", "DS", "FD", "OM", "SC", "SH"];

/** The digits of the first 16 bytes, after the type: experiment, year, unit, time, byte count and sequence number. */
const COMMON = /^\d\d(\d\d)(\w{4})(\d{3})(\d\d)(\d\d)(\d\d)(\d{3})\d{8}$/;
/** Those of the next 8: event, data stream, channel, number of samples, flags and data format. */
const EXTENDED = /^(\d{4})(\d\d)(\d\d)(\d{4})\w\w(\w\w)$/;

/** The text fields of an event's header or trailer, from the start of the packet. */
export const EVENT = {
  time_source: [57, 1],
  time_quality: [58, 1],
  station_extension: [59, 1],
  station: [60, 4],
  stream_name: [64, 16],
  sample_rate: [88, 4],
  trigger_type: [92, 4],
  true_bit_weights: [288, 128],
  gain_codes: [416, 16],
  station_comment: [862, 40],
  position: [918, 26],
} as const;
/** Where the channels' codes are, each in four characters. */
export const CHANNEL_CODES = { offset: 464, width: 4, count: 16 };

export interface Packet {
  readonly offset: number;
  readonly type: string;
  /** The recorder's serial number. */
  readonly unit: string;
  readonly timeUs: number;
  readonly event: number;
  /** Both count from 1, as the recorder shows them. */
  readonly stream: number;
  readonly channel: number;
  readonly count: number;
  readonly encoding: string;
}

const typeAt = ({ bytes }: Binary, offset: number): string =>
  String.fromCharCode(...bytes.subarray(offset, offset + 2));

/** Whether a packet of any type begins at an offset. */
export function startsPacket(data: Binary, offset: number): boolean {
  const type = typeAt(data, offset);
  const isKnown = WAVEFORM_TYPES.includes(type) || OTHER_TYPES.includes(type);
  return isKnown && data.has(offset, HEADER_BYTES) && COMMON.test(data.digits(offset + 2, 14));
}

/** Undefined for a packet that has nothing to do with waveforms, and for one that is all padding. */
export function parsePacket(data: Binary, offset: number): Packet | undefined {
  const fail = (detail: string): never => {
    throw new FormatError("malformed", data.place(offset), detail);
  };
  if (data.bytes.subarray(offset, offset + PACKET_BYTES).every((byte) => byte === 0)) return undefined;
  data.need(offset, PACKET_BYTES, "a packet");
  if (!startsPacket(data, offset)) fail("expected the header of a Reftek 130 packet");
  const type = typeAt(data, offset);
  if (!WAVEFORM_TYPES.includes(type)) return undefined;

  const [, shortYear, unit, ...clock] = COMMON.exec(data.digits(offset + 2, 14))!;
  const [day, hour, minute, second, millisecond] = clock.map(Number) as [number, number, number, number, number];
  const year = 2000 + Number(shortYear); // The first such recorder was built in 2001.
  const [doubt] = doubtsAboutTime({ year, day, hour, minute, second }, year);
  if (doubt) fail(`the packet has ${doubt}`);
  const [, event, stream, channel, count, encoding] =
    EXTENDED.exec(data.digits(offset + 16, 8)) ?? fail("the packet's numbers are not decimal digits");
  return {
    offset,
    type,
    unit: unit!,
    timeUs: yearDayUs(year, day) + clockUs(hour, minute, second) + 1000 * millisecond,
    event: Number(event),
    stream: Number(stream) + 1,
    channel: Number(channel) + 1,
    count: Number(count),
    encoding: encoding!,
  };
}
