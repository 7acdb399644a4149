import { HOUR_US, SECOND_US } from "@seisq/core";
import type { RecordIndex } from "@seisq/formats";
import { RecordLoops } from "@seisq/kernels";
import type { ExtentBuilder } from "./extents.js";

/** Consecutive records of one stream and hour are added together, up to this many bytes. */
const MAX_RUN_BYTES = 32_768;

/** `runs` are the rows of `RecordLoops.hourRuns`. */
function addRuns(builder: ExtentBuilder, records: RecordIndex, runs: Float64Array, baseOffset?: number): void {
  const { stream, startUs, sampleCount, offset, length } = records;
  const numbers = records.streams.map(({ id, rateHz }) => builder.stream(id, rateHz));
  for (let row = 0, first = 0; row < runs.length; row += 4) {
    const own = stream[first]!;
    const intervalUs = SECOND_US / records.streams[own]!.rateHz;
    const end = runs[row]!;
    const lastUs = runs[row + 1]!;
    const low = runs[row + 2]!;
    const high = runs[row + 3]!;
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

/** Without `baseOffset`, the records have no place of their own in the file. */
export function addRecords(builder: ExtentBuilder, records: RecordIndex, baseOffset?: number): void {
  const intervalsUs = records.streams.map(({ rateHz }) => SECOND_US / rateHz);
  RecordLoops.over(records, (loops) =>
    addRuns(builder, records, loops.hourRuns(intervalsUs, MAX_RUN_BYTES), baseOffset),
  );
}
