// Counts records by day, with the flags and the timing quality that they state.
import { dayOf, RECORD_FLAGS, SECOND_US, type RecordFlag } from "@seisq/core";
import { fdsnHeadersOf } from "./extra-headers.js";
import { AT2 } from "./header2.js";
import { AT3, isVersion3 } from "./header3.js";
import type { RecordIndex, RecordStream } from "./record-index.js";

/** Some records of one channel that have a sample on one day. */
export interface RecordTally {
  readonly id: string;
  readonly day: number;
  records: number;
  /** Those of them that state a timing quality, and the sum of their percentages. */
  timedRecords: number;
  timingSum: number;
  /** How many have each of {@link RECORD_FLAGS}. */
  readonly flagCounts: number[];
}

const bitOf = (flag: RecordFlag): number => 1 << RECORD_FLAGS.indexOf(flag);
const CALIBRATION = bitOf("calibrationSignal");
const CLOCK_LOCKED = bitOf("clockLocked");
const SUSPECT_TIME = bitOf("suspectTimeTag");

/** The names under FDSN.Flags in version 3, in the order of {@link RECORD_FLAGS}. */
const EXTRA_FLAGS = [
  "AmplifierSaturation",
  "DigitizerClipping",
  "Spikes",
  "Glitches",
  "MissingData",
  "TelemetrySyncError",
  "FilterCharging",
];

function flagsOfVersion2(bytes: Uint8Array, at: number): number {
  const calibration = bytes[at + AT2.activity]! & 0x01 ? CALIBRATION : 0;
  const clockLocked = bytes[at + AT2.clockFlags]! & 0x20 ? CLOCK_LOCKED : 0;
  return bytes[at + AT2.qualityFlags]! | calibration | clockLocked;
}

function flagsOfVersion3(bytes: Uint8Array, at: number, payloadOffset: number): number {
  const fixed = bytes[at + AT3.flags]!;
  let flags = (fixed & 0x01 ? CALIBRATION : 0) | (fixed & 0x02 ? SUSPECT_TIME : 0) | (fixed & 0x04 ? CLOCK_LOCKED : 0);
  const extra = fdsnHeadersOf(bytes, at, payloadOffset, "Flags")?.Flags;
  if (extra) for (const [bit, name] of EXTRA_FLAGS.entries()) if (extra[name] === true) flags |= 1 << bit;
  return flags;
}

/** `records` are the rows of one stream. A record that reaches across midnight counts on both days. */
export function tallyRecords(
  bytes: Uint8Array,
  index: RecordIndex,
  { id, rateHz }: RecordStream,
  records: Int32Array,
): RecordTally[] {
  const tallies = new Map<number, RecordTally>();
  let tally: RecordTally | undefined;
  for (let item = 0; item < records.length; item++) {
    const row = records[item]!;
    const at = index.offset[row]!;
    const flags = isVersion3(bytes, at)
      ? flagsOfVersion3(bytes, at, index.payloadOffset[row]!)
      : flagsOfVersion2(bytes, at);
    const percent = index.timingQuality[row]!;
    const startUs = index.startUs[row]!;
    const lastDay = dayOf(startUs + Math.round(((index.sampleCount[row]! - 1) * SECOND_US) / rateHz));
    for (let day = dayOf(startUs); day <= lastDay; day++) {
      if (tally?.day !== day) {
        tally = tallies.get(day) ?? {
          id,
          day,
          records: 0,
          timedRecords: 0,
          timingSum: 0,
          flagCounts: RECORD_FLAGS.map(() => 0),
        };
        tallies.set(day, tally);
      }
      tally.records++;
      if (percent >= 0 && percent <= 100) {
        tally.timedRecords++;
        tally.timingSum += percent;
      }
      for (let rest = flags; rest !== 0; rest &= rest - 1) tally.flagCounts[31 - Math.clz32(rest & -rest)]!++;
    }
  }
  return [...tallies.values()];
}
