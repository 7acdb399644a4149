// The University of Washington's event files: a master header, samples, tables, and at the very end their index.
import { dateUs, FormatError, SECOND_US, SeisChannel } from "@seisq/core";
import { contents, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { Binary, inOrder, WIDTH, type NumberType } from "../support/binary.js";
import { decodeSamples } from "../support/samples.js";
import { checkedRun, Faults, fullMisc, idOf } from "../support/traces.js";

const BYTES = { master: 132, indexEntry: 12, channel: 56, correction: 8, uw1Channel: 12 } as const;
const MASTER = {
  channels: [0, "i16"],
  master_rate: [2, "i32"],
  master_minute: [6, "i32"],
  master_microsecond: [10, "i32"],
  master_samples: [14, "i32"],
  tape: [18, "i16"],
  event_number: [20, "i16"],
  event_type: [42, 1],
  byte_order: [43, 1],
  version: [44, 1],
  comment: [52, 80],
} as const;
const FLAGS = { offset: 22, length: 10 };
const INDEX_ENTRY = { tag: [0, 4], count: [4, "i32"], offset: [8, "i32"] } as const;
const CHANNEL = {
  samples: [0, "i32"],
  offset: [4, "i32"],
  minute: [8, "i32"],
  microsecond: [12, "i32"],
  samples_per_1000_s: [16, "i32"],
  long_term_average: [24, "i16"],
  trigger: [26, "i16"],
  bias: [28, "i16"],
  station: [32, 8],
  sample_type: [40, 1],
  channel: [44, 3],
  user_id: [48, 4],
} as const;
const SAMPLE_TYPES: Readonly<Record<string, NumberType>> = { S: "i16", L: "i32", F: "f32" };
const MAX_INDEX_ENTRIES = 16;
const MAX_CHANNELS = 2048;
const MINUTES_1600_TO_1970 = 11_676_096_000 / 60;

const minuteUs = (minute: number): number => (minute - MINUTES_1600_TO_1970) * 60 * SECOND_US;
const orderOf = (bytes: Uint8Array): Detection => ({
  byteOrder: bytes[MASTER.byte_order[0]] === 0x44 ? "little" : "big",
});

/**
 * The index at the file's end is not in the head, so only the master header is checked. A truncated file is therefore
 * still detected and reported.
 */
function detect(head: Uint8Array, size: number): Detection | undefined {
  if (head.length < BYTES.master) return undefined;
  const order = orderOf(head);
  const master = new Binary(head, order.byteOrder === "little").fields(0, MASTER);
  const { channels, master_minute: minute, master_samples: samples } = master;
  const isDated = minuteUs(minute) > dateUs(1950, 1, 1) && minuteUs(minute) < dateUs(2100, 1, 1);
  const isPlausible = channels >= 0 && channels <= MAX_CHANNELS && samples >= 0 && master.master_rate >= 0;
  if (!isPlausible || !/^[ID]?$/.test(master.byte_order)) return undefined;
  if (master.version === "2") return isDated || (minute === 0 && master.byte_order) ? order : undefined;
  return isDated && size === BYTES.master + channels * (BYTES.uw1Channel + 2 * samples) ? order : undefined;
}

/** The offset of each entry of the table with this tag. */
function tableOf(data: Binary, tag: string, entryBytes: number): number[] {
  const entries = data.number(data.size - 4, "i32");
  if (entries < 1 || entries > MAX_INDEX_ENTRIES)
    throw new FormatError("truncated", data.place(data.size - 4), "the index is missing from the end of the file");
  const table = Array.from({ length: entries }, (_, index) =>
    data.fields(data.size - 4 - (entries - index) * BYTES.indexEntry, INDEX_ENTRY),
  ).find((entry) => entry.tag === tag);
  if (!table) return [];
  data.need(table.offset, table.count * entryBytes, `the ${tag} table of ${table.count} entries`);
  return Array.from({ length: table.count }, (_, index) => table.offset + index * entryBytes);
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const data = inOrder(bytes, orderOf(bytes), context);
  data.need(0, BYTES.master, "the UW master header");
  const master = data.fields(0, MASTER);
  if (master.version !== "2")
    throw new FormatError("unsupported", data.place(MASTER.version[0]), "this is UW-1, and only UW-2 is read");
  const flags = Int16Array.from(FLAGS, (_, index) => data.number(FLAGS.offset + 2 * index, "i16"));
  const headers = tableOf(data, "CH2", BYTES.channel);
  if (headers.length === 0)
    throw new FormatError("malformed", data.place(data.size - 4), "the index lists no channels");
  const corrections = new Map(
    tableOf(data, "TC2", BYTES.correction).map((at) => [data.number(at, "i32"), data.number(at + 4, "i32")]),
  );
  let unclaimed = data.size;
  const readChannel = (at: number, index: number): SeisChannel => {
    const header = data.fields(at, CHANNEL);
    const place = data.place(at);
    const type = SAMPLE_TYPES[header.sample_type];
    if (!type) throw new FormatError("unsupported", place, `sample type "${header.sample_type}" is not S, L or F`);
    const byteLength = header.samples * WIDTH[type];
    data.need(header.offset, byteLength, `a run of ${header.samples} samples`);
    if (byteLength > unclaimed)
      throw new FormatError("malformed", place, "the channels claim more bytes than there are");
    unclaimed -= byteLength;
    const fs = header.samples_per_1000_s / 1000;
    const time_correction_us = corrections.get(index) ?? 0;
    const startUs = minuteUs(header.minute) + header.microsecond + time_correction_us;
    return new SeisChannel({
      id: idOf({ network: "UW", station: header.station, channel: header.channel }),
      fs,
      segments: checkedRun(startUs, fs, decodeSamples(data, header.offset, header.samples, type), place),
      src: context.file,
      misc: fullMisc(context, master, header, { flags, time_correction_us }),
    });
  };
  const faults = new Faults();
  const channels = headers.flatMap(
    (at, index) => faults.attempt(() => readChannel(at, index), `channel ${index + 1} was left out`) ?? [],
  );
  return contents({ channels, findings: faults.toFindings(channels.length > 0) });
}

/** UW-2 data files, whose names end in W. */
export const uwFormat: Format = {
  name: "uw",
  aliases: ["uwdf"],
  description: "University of Washington data file (UW-2)",
  holds: "waveforms",
  detect,
  read,
};
