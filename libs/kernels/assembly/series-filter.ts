// Second-order sections in 64-bit floats, on ten chunks of samples at once.
// A recursive filter must wait for its previous result, so a single chunk leaves the processor idle. Here each of ten
// lanes takes the next job from a list: a segment, or a chunk of a long one. One block from every lane is interleaved
// in rows of ten, filtered by all sections while it is in the L1 cache, and written back.

import { gather, LANES, ROW_BYTES, ROWS, scatter } from "./series/rows";
import { MAX_SECTIONS, runSections, STATE_BYTES } from "./series/section";

export { bothWays } from "./series/both-ways";

/** A job has three parts (lead, body and tail), in the order of filtering. Each address is the lowest of its part. */
@unmanaged
class Job {
  /** Only read, for the filter to settle. */
  lead: usize;
  leadCount: i32;
  from: usize;
  to: usize;
  count: i32;
  /** Filtered in place. */
  tail: usize;
  tailCount: i32;
}

@unmanaged
class Lane {
  /** The address of the lane's job; 0 while idle. */
  job: usize;
  done: i32;
  from: usize;
  to: usize;
}

const STAGE_BYTES = ROWS * 8;
const rows = memory.data(ROWS * ROW_BYTES, 64);
const states = memory.data(MAX_SECTIONS * STATE_BYTES, 64);
/** Staging buffers for a block that spans more than one part of its job. */
const stagesIn = memory.data(LANES * STAGE_BYTES, 64);
const stagesOut = memory.data(LANES * STAGE_BYTES, 64);
/**
 * Each lane's first input. Subtracting it and starting from a zero state equals starting in the steady state for that
 * input.
 */
const levels = memory.data(ROW_BYTES, 64);
const lanes = memory.data(LANES * 16, 16);

function laneAt(index: i32): Lane {
  return changetype<Lane>(lanes + <usize>index * 16);
}

function copy(to: usize, from: usize, bytes: usize): void {
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) v128.store(to + at, v128.load(from + at));
  for (; at < bytes; at += 4) store<u32>(to + at, load<u32>(from + at));
}

/** Copies what a block shares with a part, which begins `first` steps after the block does. */
function exchange<T>(stage: usize, part: usize, first: i32, count: i32, backward: bool, inward: bool): void {
  const from = max(first, 0);
  const end = min(first + count, ROWS);
  if (from >= end) return;
  const inStage = stage + <usize>(backward ? ROWS - end : from) * sizeof<T>();
  const inPart = part + <usize>(backward ? first + count - end : from - first) * sizeof<T>();
  copy(inward ? inStage : inPart, inward ? inPart : inStage, <usize>(end - from) * sizeof<T>());
}

function begin<T>(index: i32, job: Job, sectionCount: i32, backward: bool): void {
  laneAt(index).job = changetype<usize>(job);
  laneAt(index).done = 0;
  const part = job.leadCount > 0 ? job.lead : job.from;
  const last = (job.leadCount > 0 ? job.leadCount : job.count) - 1;
  store<f64>(levels + <usize>index * 8, <f64>load<T>(backward ? part + <usize>last * sizeof<T>() : part));
  for (let row = 0; row < 2 * sectionCount; row++) store<f64>(states + <usize>(row * ROW_BYTES + index * 8), 0);
}

/** Points a lane at its next block. */
function fetch<T>(index: i32, backward: bool): void {
  const lane = laneAt(index);
  lane.from = stagesIn + <usize>index * STAGE_BYTES;
  lane.to = stagesOut + <usize>index * STAGE_BYTES;
  if (!lane.job) return;
  const job = changetype<Job>(lane.job);
  const inBody = lane.done - job.leadCount;
  if (inBody >= 0 && inBody + ROWS <= job.count) {
    const offset = <usize>(backward ? job.count - inBody - ROWS : inBody) * sizeof<T>();
    lane.from = job.from + offset;
    lane.to = job.to + offset;
    return;
  }
  exchange<T>(lane.from, job.lead, -lane.done, job.leadCount, backward, true);
  exchange<T>(lane.from, job.from, -inBody, job.count, backward, true);
  exchange<T>(lane.from, job.tail, job.count - inBody, job.tailCount, backward, true);
}

function deliver<T>(index: i32, backward: bool): void {
  const lane = laneAt(index);
  if (!lane.job) return;
  const job = changetype<Job>(lane.job);
  const inBody = lane.done - job.leadCount;
  if (lane.to === stagesOut + <usize>index * STAGE_BYTES) {
    exchange<T>(lane.to, job.to, -inBody, job.count, backward, false);
    exchange<T>(lane.to, job.tail, job.count - inBody, job.tailCount, backward, false);
  }
  lane.done += ROWS;
  if (inBody + ROWS >= job.count + job.tailCount) lane.job = 0;
}

function filterAs<T>(jobs: usize, jobCount: i32, filter: usize, sectionCount: i32, backward: bool): void {
  memory.fill(stagesIn, 0, LANES * STAGE_BYTES);
  let next = 0;
  while (true) {
    let busy = false;
    for (let index = 0; index < LANES; index++) {
      if (!laneAt(index).job && next < jobCount) {
        begin<T>(index, changetype<Job>(jobs + <usize>next * offsetof<Job>()), sectionCount, backward);
        next++;
      }
      if (laneAt(index).job) busy = true;
      fetch<T>(index, backward);
    }
    if (!busy) return;
    for (let index = 0; index < LANES; index += 2) {
      const column = <usize>index * 8;
      gather<T>(rows + column, ROWS, laneAt(index).from, laneAt(index + 1).from, v128.load(levels + column));
    }
    runSections(rows, ROWS, filter, sectionCount, states, backward);
    for (let index = 0; index < LANES; index += 2) {
      const column = <usize>index * 8;
      const level = f64x2.mul(v128.load(levels + column), v128.load64_splat(filter, 8));
      scatter<T>(rows + column, ROWS, laneAt(index).to, laneAt(index + 1).to, v128.load64_splat(filter), level);
    }
    for (let index = 0; index < LANES; index++) deliver<T>(index, backward);
  }
}

/** Runs jobs, starting them in order. A later job may overwrite the samples that an earlier job uses as its lead. */
export function filter(jobs: usize, jobCount: i32, filter: usize, sectionCount: i32, wide: bool, backward: bool): void {
  if (wide) filterAs<f64>(jobs, jobCount, filter, sectionCount, backward);
  else filterAs<f32>(jobs, jobCount, filter, sectionCount, backward);
}

function mirrorAs<T>(pads: usize, padCount: i32, from: usize, count: i32): void {
  const last = from + <usize>(count - 1) * sizeof<T>();
  const after = pads + <usize>padCount * sizeof<T>();
  for (let offset = sizeof<T>(); offset <= <usize>padCount * sizeof<T>(); offset += sizeof<T>()) {
    store<T>(after - offset, <T>(2 * <f64>load<T>(from) - <f64>load<T>(from + offset)));
    store<T>(after + offset - sizeof<T>(), <T>(2 * <f64>load<T>(last) - <f64>load<T>(last - offset)));
  }
}

/** Stores the samples that go before a segment, then those that go after: its own, mirrored through the end points. */
export function mirror(pads: usize, padCount: i32, from: usize, count: i32, wide: bool): void {
  if (wide) mirrorAs<f64>(pads, padCount, from, count);
  else mirrorAs<f32>(pads, padCount, from, count);
}
