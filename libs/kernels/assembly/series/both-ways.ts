// Filters ten chunks of one long segment forwards and backwards in a single pass through memory. The forward result
// of a stretch of rows stays in the cache until the backward pass has settled on the rows after it, and filtered it.

import { prefetchEach } from "../memory/prefetch";
import { gather, LANES, ROW_BYTES, scatter } from "./rows";
import { MAX_SECTIONS, runSections, STATE_BYTES } from "./section";

/** This many rows go through all sections while they are in the L1 cache. */
const BLOCK_ROWS: usize = 256;
const AHEAD_ROWS: usize = 2048;
const spare = memory.data(256 * ROW_BYTES, 64);
const forwardStates = memory.data(MAX_SECTIONS * STATE_BYTES, 64);
const backwardStates = memory.data(MAX_SECTIONS * STATE_BYTES, 64);
const levels = memory.data(ROW_BYTES, 64);

/** Fills `count` rows from lanes that are `stride` bytes apart, and filters them forwards. */
function feed<T>(rows: usize, count: usize, from: usize, stride: usize, filter: usize, sectionCount: i32): void {
  for (let row: usize = 0; row < count; row += BLOCK_ROWS) {
    const block = rows + row * ROW_BYTES;
    const size = min(BLOCK_ROWS, count - row);
    if (row % AHEAD_ROWS === 0)
      prefetchEach(from + row * sizeof<T>(), min(AHEAD_ROWS, count - row) * sizeof<T>(), LANES, stride);
    for (let lane: usize = 0; lane < <usize>LANES; lane += 2) {
      const left = from + lane * stride + row * sizeof<T>();
      gather<T>(block + lane * 8, size, left, left + stride, v128.load(levels + lane * 8));
    }
    runSections(block, size, filter, sectionCount, forwardStates, false);
  }
}

/** Filters `count` rows backwards into the lanes. The `settle` rows after them are only read. */
// prettier-ignore
function drain<T>(
  rows: usize, count: usize, settle: usize, to: usize, stride: usize, filter: usize, sectionCount: i32,
): void {
  const gain = f64x2.splat(load<f64>(filter) * load<f64>(filter));
  const atZeroHz = f64x2.splat(load<f64>(filter, 8) * load<f64>(filter, 8));
  memory.fill(backwardStates, 0, sectionCount * STATE_BYTES);
  for (let row = count + settle; row > count; ) {
    const size = min(BLOCK_ROWS, row - count);
    row -= size;
    memory.copy(spare, rows + row * ROW_BYTES, size * ROW_BYTES);
    runSections(spare, size, filter, sectionCount, backwardStates, true);
  }
  for (let row = count; row > 0; ) {
    const size = min(BLOCK_ROWS, row);
    row -= size;
    const block = rows + row * ROW_BYTES;
    runSections(block, size, filter, sectionCount, backwardStates, true);
    for (let lane: usize = 0; lane < <usize>LANES; lane += 2) {
      const left = to + lane * stride + row * sizeof<T>();
      scatter<T>(block + lane * 8, size, left, left + stride, gain, f64x2.mul(v128.load(levels + lane * 8), atZeroHz));
    }
  }
}

// prettier-ignore
function bothWaysAs<T>(
  samples: usize, lead: usize, length: usize, settle: usize, stretch: usize, filter: usize, sectionCount: i32, rows: usize,
): void {
  const stride = length * sizeof<T>(), settleBytes = settle * sizeof<T>();
  const saved = rows + (stretch + settle) * ROW_BYTES;
  for (let lane: usize = 0; lane < <usize>LANES; lane++) {
    memory.copy(saved + lane * settleBytes, lane === 0 ? lead : samples + lane * stride - settleBytes, settleBytes);
    store<f64>(levels + lane * 8, <f64>load<T>(saved + lane * settleBytes));
  }
  memory.fill(forwardStates, 0, sectionCount * STATE_BYTES);
  feed<T>(rows, settle, saved, settleBytes, filter, sectionCount);
  // Save the samples that each lane needs beyond its end, because the next lane will overwrite them.
  for (let lane: usize = 0; lane < <usize>LANES; lane++)
    memory.copy(saved + lane * settleBytes, samples + (lane + 1) * stride, settleBytes);
  feed<T>(rows, settle, samples, stride, filter, sectionCount);
  for (let done: usize = 0; done < length; done += stretch) {
    const count = min(stretch, length - done), first = done + settle, end = first + count;
    const turn = max(first, min(end, length));
    feed<T>(rows + settle * ROW_BYTES, turn - first, samples + first * sizeof<T>(), stride, filter, sectionCount);
    feed<T>(rows + (turn - done) * ROW_BYTES, end - turn, saved + (turn - length) * sizeof<T>(), settleBytes, filter, sectionCount);
    drain<T>(rows, count, settle, samples + done * sizeof<T>(), stride, filter, sectionCount);
    memory.copy(rows, rows + count * ROW_BYTES, settle * ROW_BYTES);
  }
}

/**
 * Filters LANES * `length` samples in place with zero phase. It reads `settle` more after them, and as many at `lead` that
 * come before them. `length` is at least `settle`, and both are multiples of ROWS, as is `stretch`. `work` has room for
 * `stretch` + 2 * `settle` rows.
 */
// prettier-ignore
export function bothWays(
  samples: usize, lead: usize, length: usize, settle: usize, stretch: usize, filter: usize, sectionCount: i32, wide: bool, work: usize,
): void {
  if (wide) bothWaysAs<f64>(samples, lead, length, settle, stretch, filter, sectionCount, work);
  else bothWaysAs<f32>(samples, lead, length, settle, stretch, filter, sectionCount, work);
}
