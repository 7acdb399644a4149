// Loops over a table of records; src/records/table-loops.ts says what each gives. A list is an array of i32 row numbers.
// `intervals` has each stream's sample interval in microseconds, as f64. Results are rows of f64 at `out`.
import {
  cell,
  CODING,
  HASH_HIGH,
  HASH_LOW,
  LENGTH,
  OFFSET,
  RANK,
  SAMPLE_COUNT,
  START_US,
  STREAM,
  TIMING_QUALITY,
  VERSION_3,
} from "./records/table";

const HOUR_US: f64 = 3.6e9;
/** A segment's start and a record's are each rounded to the microsecond, so they may disagree by just under one. */
const ROUNDING_US = 0.999;

function rounded(value: f64): f64 {
  return floor(value + 0.5);
}

function lastUsOf(table: usize, capacity: usize, row: usize, intervals: usize): f64 {
  const intervalUs = load<f64>(intervals + 8 * cell<u32>(table, capacity, STREAM, row));
  const steps = <f64>cell<u32>(table, capacity, SAMPLE_COUNT, row) - 1;
  return cell<f64>(table, capacity, START_US, row) + rounded(steps * intervalUs);
}

// prettier-ignore
export function select(
  table: usize, capacity: usize, count: usize, intervals: usize, spans: usize, spanCount: usize, list: usize,
): usize {
  let chosen: usize = 0;
  for (let row: usize = 0; row < count; row++) {
    const startUs = cell<f64>(table, capacity, START_US, row);
    const lastUs = inline.always(lastUsOf(table, capacity, row, intervals));
    for (let span = spans; span < spans + 16 * spanCount; span += 16) {
      if (!(startUs < load<f64>(span, 8) && lastUs >= load<f64>(span))) continue;
      store<u32>(list + 4 * chosen++, row);
      break;
    }
  }
  return chosen;
}

export function totals(table: usize, capacity: usize, list: usize, count: usize, out: usize): void {
  let total: u64 = 0;
  let most: u32 = 0;
  let codings: u32 = 0;
  for (let item = list; item < list + 4 * count; item += 4) {
    const samples = cell<u32>(table, capacity, SAMPLE_COUNT, load<u32>(item));
    total += samples;
    most = max(most, samples);
    codings |= cell<u16>(table, capacity, CODING, load<u32>(item));
  }
  store<f64>(out, <f64>total);
  store<f64>(out, <f64>most, 8);
  store<f64>(out, codings & VERSION_3 ? 1 : 0, 16);
}

export function segments(table: usize, capacity: usize, list: usize, count: usize, rateHz: f64, out: usize): usize {
  let found: usize = 0;
  for (let item = list; item < list + 4 * count; found++, out += 24) {
    const startUs = cell<f64>(table, capacity, START_US, load<u32>(item));
    const rank = cell<u8>(table, capacity, RANK, load<u32>(item));
    let length: f64 = 0;
    for (; item < list + 4 * count; item += 4) {
      const row = load<u32>(item);
      const offByUs = cell<f64>(table, capacity, START_US, row) - startUs - (length * 1e6) / rateHz;
      if (abs(offByUs) > ROUNDING_US || cell<u8>(table, capacity, RANK, row) !== rank) break;
      length += <f64>cell<u32>(table, capacity, SAMPLE_COUNT, row);
    }
    store<f64>(out, startUs);
    store<f64>(out, length, 8);
    store<f64>(out, <f64>rank, 16);
  }
  return found;
}

export function timingSpans(table: usize, capacity: usize, list: usize, count: usize, rateHz: f64, out: usize): usize {
  const intervalUs = 1e6 / rateHz;
  let next = out;
  for (let item = list; item < list + 4 * count; item += 4) {
    const row = load<u32>(item);
    const percent = cell<f64>(table, capacity, TIMING_QUALITY, row);
    if (!(percent >= 0 && percent <= 100)) continue;
    const startUs = cell<f64>(table, capacity, START_US, row);
    const continues =
      next > out && load<f64>(next - 8) === percent && abs(startUs - load<f64>(next - 16)) <= intervalUs / 2;
    if (!continues) {
      store<f64>(next, startUs);
      store<f64>(next, percent, 16);
      next += 24;
    }
    store<f64>(next - 16, startUs + rounded(<f64>cell<u32>(table, capacity, SAMPLE_COUNT, row) * intervalUs));
  }
  return (next - out) / 24;
}

// prettier-ignore
export function hourRuns(table: usize, capacity: usize, count: usize, intervals: usize, maxBytes: u32, out: usize): usize {
  let found: usize = 0;
  for (let row: usize = 0; row < count; found++, out += 32) {
    const first = row;
    const firstUs = cell<f64>(table, capacity, START_US, first);
    const hourEndUs = (floor(firstUs / HOUR_US) + 1) * HOUR_US;
    let lastUs = -Infinity;
    let low: u32 = 0;
    let high: u32 = 0;
    for (; row < count && lastUs < hourEndUs; row++) {
      const ownLastUs = inline.always(lastUsOf(table, capacity, row, intervals));
      const end = cell<u32>(table, capacity, OFFSET, row) + cell<u32>(table, capacity, LENGTH, row);
      const belongs =
        cell<u32>(table, capacity, STREAM, row) === cell<u32>(table, capacity, STREAM, first) &&
        cell<f64>(table, capacity, START_US, row) >= firstUs &&
        ownLastUs < hourEndUs &&
        end - cell<u32>(table, capacity, OFFSET, first) <= maxBytes;
      if (row > first && !belongs) break;
      lastUs = max(lastUs, ownLastUs);
      low += cell<u32>(table, capacity, HASH_LOW, row);
      high += cell<u32>(table, capacity, HASH_HIGH, row);
    }
    store<f64>(out, <f64>row);
    store<f64>(out, lastUs, 8);
    store<f64>(out, <f64>(<i32>low), 16);
    store<f64>(out, <f64>(<i32>high), 24);
  }
  return found;
}
