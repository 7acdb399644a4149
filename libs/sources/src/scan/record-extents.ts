import { HOUR_US, SECOND_US } from "@seisq/core";
import type { RecordIndex } from "@seisq/formats";
import type { ExtentBuilder } from "./extents.js";

/** Consecutive records of one stream and hour are added together, up to this many bytes. */
const MAX_RUN_BYTES = 32_768;

/** Records that are added together: the number of the one after them, their last sample's time, and their hashes' sums. */
interface RecordRun {
  readonly end: number;
  readonly lastUs: number;
  readonly low: number;
  readonly high: number;
}

function runFrom(records: RecordIndex, first: number, intervalUs: number): RecordRun {
  const { count, stream, startUs, sampleCount, offset, length, hashLow, hashHigh } = records;
  const [firstUs, byteLimit] = [startUs[first]!, offset[first]! + MAX_RUN_BYTES];
  const hourEndUs = (Math.floor(firstUs / HOUR_US) + 1) * HOUR_US;
  let [end, lastUs, low, high] = [first, -Infinity, 0, 0];
  for (; end < count && lastUs < hourEndUs; end++) {
    const ownLastUs = startUs[end]! + Math.round((sampleCount[end]! - 1) * intervalUs);
    const isWithin = startUs[end]! >= firstUs && ownLastUs < hourEndUs && offset[end]! + length[end]! <= byteLimit;
    if (end > first && !(isWithin && stream[end] === stream[first])) break;
    lastUs = Math.max(lastUs, ownLastUs);
    low = (low + hashLow[end]!) | 0;
    high = (high + hashHigh[end]!) | 0;
  }
  return { end, lastUs, low, high };
}

/** Without `baseOffset`, the records have no place of their own in the file. */
export function addRecords(builder: ExtentBuilder, records: RecordIndex, baseOffset?: number): void {
  const { count, stream, startUs, sampleCount, offset, length } = records;
  const numbers = records.streams.map(({ id, rateHz }) => builder.stream(id, rateHz));
  for (let first = 0; first < count;) {
    const own = stream[first]!;
    const intervalUs = SECOND_US / records.streams[own]!.rateHz;
    const { end, lastUs, low, high } = runFrom(records, first, intervalUs);
    const at = baseOffset === undefined ? 0 : baseOffset + offset[first]!;
    const bytes = baseOffset === undefined ? 0 : offset[end - 1]! + length[end - 1]! - offset[first]!;
    if (intervalUs <= HOUR_US || end > first + 1)
      builder.add(numbers[own]!, startUs[first]!, lastUs, at, bytes, low, high);
    else {
      // Samples over an hour apart are added one by one, so that the hours between them stay empty.
      for (let sample = 0; sample < sampleCount[first]!; sample++) {
        const timeUs = startUs[first]! + Math.round(sample * intervalUs);
        builder.add(numbers[own]!, timeUs, timeUs, at, bytes, low, high);
      }
    }
    first = end;
  }
}
