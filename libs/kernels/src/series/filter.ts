import { copyInto } from "../copy.js";
import type { FilterJob, Floats } from "../floats.js";
import { heapBuffer, isInHeap } from "../heap.js";
import { kernelModule } from "../module.js";
import { runPass, type Advance, type Pass, type PendingPasses } from "../pending-passes.js";
import { withScratch, type Scratch } from "../scratch.js";

const kernel = kernelModule<{
  filter(jobs: number, jobCount: number, filter: number, sectionCount: number, wide: boolean, backward: boolean): void;
  mirror(pads: number, padCount: number, from: number, count: number, wide: boolean): void;
  bothWays(
    samples: number,
    lead: number,
    length: number,
    settle: number,
    stretch: number,
    filter: number,
    sectionCount: number,
    wide: boolean,
    work: number,
  ): void;
}>("series-filter");

const LANES = 10;
const ROWS = 64;
const ROW_BYTES = 80;
const MAX_SECTIONS = 32;
const JOB_WORDS = 7;
/** The number of segments in one kernel call, which bounds the space for their padding. */
const BATCH = 1024;
/**
 * The forward and backward passes are combined if the settling length fits in a cache, and the squared gain is far from
 * underflow.
 */
const MAX_SINGLE_PASS_SETTLING = 4096;
const MIN_SINGLE_PASS_GAIN = 1e-60;
/** The backward pass settles anew for each stretch of rows, and the forward pass for each tile. */
const SETTLINGS_PER_STRETCH = 8;
const MIN_STRETCH_ROWS = 2048;
const STRETCHES_PER_TILE = 6;

/** (1 + b1/z + b2/z²) / (1 + a1/z + a2/z²). */
export type Section = readonly [b1: number, b2: number, a1: number, a2: number];

/** A stable recursive filter. */
export interface Cascade {
  readonly gain: number;
  readonly sections: readonly Section[];
  /** After this many samples, the effect of the initial state is below rounding error. */
  readonly settleCount: number;
}

interface Placed {
  readonly from: number;
  readonly to: number;
  readonly count: number;
  readonly pads: number;
  readonly padCount: number;
  readonly chunkCount: number;
}

/** Chooses a chunk length that keeps all lanes busy to the end, and spends little time on settling. */
function chunkLength(total: number, settleCount: number): number {
  const rounds = Math.min(8, Math.max(1, Math.floor(total / (LANES * 64 * settleCount))));
  return Math.ceil(total / (LANES * rounds));
}

/**
 * A chunk settles on its neighbour's input, so it is listed, and started, before that neighbour overwrites the input.
 */
function listJobs(jobs: Uint32Array, placed: readonly Placed[], size: number, settle: number, backward: boolean): void {
  let at = 0;
  for (const { from, to, count, pads, padCount, chunkCount } of placed) {
    const after = pads + padCount * size;
    for (let turn = 0; turn < chunkCount; turn++) {
      const chunk = backward ? turn : chunkCount - 1 - turn;
      const first = Math.floor((chunk * count) / chunkCount);
      const end = Math.floor(((chunk + 1) * count) / chunkCount);
      const isInner = turn < chunkCount - 1;
      if (backward) jobs[at++] = isInner ? to + end * size : after;
      else jobs[at++] = isInner ? from + (first - settle) * size : pads;
      jobs[at++] = isInner ? settle : padCount;
      jobs[at++] = (backward ? to : from) + first * size;
      jobs[at++] = to + first * size;
      jobs[at++] = end - first;
      jobs[at++] = after;
      jobs[at++] = !backward && turn === 0 ? padCount : 0;
    }
  }
}

const viewAt = (address: number, like: Floats): Floats =>
  new (like instanceof Float64Array ? Float64Array : Float32Array)(heapBuffer() as ArrayBuffer, address, like.length);

/** An input from outside the kernels' memory is copied to where its result goes. */
function placeInHeap(scratch: Scratch, { input, output }: FilterJob): [from: number, to: number] {
  const to = scratch.output(output);
  if (isInHeap(input)) return [input.byteOffset, to];
  viewAt(to, input).set(input);
  return [to, to];
}

function addressOfFilter(scratch: Scratch, { gain, sections }: Cascade): number {
  const atZeroHz = sections.reduce((product, [b1, b2, a1, a2]) => (product * (1 + b1 + b2)) / (1 + a1 + a2), gain);
  return scratch.input(new Float64Array([gain, atZeroHz, ...sections.flat()]));
}

function runBatch(scratch: Scratch, tasks: readonly FilterJob[], cascade: Cascade, maxPad: number | undefined): void {
  const { sections, settleCount } = cascade;
  const size = tasks[0]!.input.BYTES_PER_ELEMENT;
  const wide = size === 8;
  let total = 0;
  for (const { input } of tasks) total += input.length;
  const length = chunkLength(total, settleCount);
  const padBytes = 2 * (maxPad ?? 0) * size;
  const allPads = scratch.bytes(tasks.length * padBytes);
  const placed: Placed[] = [];
  let jobCount = 0;
  for (const task of tasks) {
    const count = task.input.length;
    const [from, to] = placeInHeap(scratch, task);
    const pads = allPads + placed.length * padBytes;
    const padCount = Math.min(maxPad ?? 0, count - 1);
    kernel().mirror(pads, padCount, from, count, wide);
    const chunkCount = Math.max(1, Math.min(Math.floor(count / settleCount), Math.ceil(count / length)));
    placed.push({ from, to, count, pads, padCount, chunkCount });
    jobCount += chunkCount;
  }

  const filter = addressOfFilter(scratch, cascade);
  const jobs = scratch.array(Uint32Array, jobCount * JOB_WORDS);
  for (const backward of maxPad === undefined ? [false] : [false, true]) {
    listJobs(jobs, placed, size, settleCount, backward);
    kernel().filter(jobs.byteOffset, jobCount, filter, sections.length, wide, backward);
  }
}

/** Filters a few samples by themselves, into an array of its own. */
function filteredCopy(input: Floats, cascade: Cascade, padCount: number): Floats {
  const output = input.slice();
  withScratch((scratch) => runBatch(scratch, [{ input: output, output }], cascade, padCount));
  return output;
}

/**
 * Applies a zero-phase filter in place to a long segment in the kernels' memory. Each tile of its interior is filtered in
 * both directions at once, and its two ends as short segments.
 */
function* zeroPhasePass(samples: Floats, cascade: Cascade, padCount: number, advance: Advance): Generator<number> {
  const { length, BYTES_PER_ELEMENT: size } = samples;
  const settle = ROWS * Math.ceil(Math.max(cascade.settleCount, padCount) / ROWS);
  const stretchRows = Math.max(MIN_STRETCH_ROWS, SETTLINGS_PER_STRETCH * settle);
  const tileRows = STRETCHES_PER_TILE * stretchRows;
  const allRows = ROWS * Math.floor((length - 2 * settle) / (LANES * ROWS));
  const interiorEnd = settle + LANES * allRows;
  advance(2 * settle);
  const head = filteredCopy(samples.subarray(0, 2 * settle), cascade, padCount);
  // The samples before a tile as they were before they were filtered, on which the filter settles.
  let lead = samples.slice(0, settle);
  samples.set(head.subarray(0, settle));
  for (let first = settle; first < interiorEnd;) {
    const rowsLeft = (interiorEnd - first) / LANES;
    const rows = rowsLeft < 2 * tileRows ? rowsLeft : tileRows;
    const end = first + LANES * rows;
    advance(end + settle);
    const nextLead = samples.slice(end - settle, end);
    withScratch((scratch) =>
      kernel().bothWays(
        samples.byteOffset + first * size,
        scratch.input(lead),
        rows,
        settle,
        stretchRows,
        addressOfFilter(scratch, cascade),
        cascade.sections.length,
        size === 8,
        scratch.bytes((stretchRows + 2 * settle) * ROW_BYTES),
      ),
    );
    lead = nextLead;
    first = end;
    yield end;
  }
  advance(length);
  const tail = samples.slice(interiorEnd - settle);
  tail.set(lead);
  samples.set(filteredCopy(tail, cascade, padCount).subarray(settle), interiorEnd);
}

function runLong(task: FilterJob, cascade: Cascade, padCount: number, pending: PendingPasses | undefined): void {
  const { input, output } = task;
  const passOver =
    (samples: Floats): Pass =>
    (advance) =>
      zeroPhasePass(samples, cascade, padCount, advance);
  if (pending && input === output && isInHeap(input)) return pending.add(input, passOver(input));
  pending?.finishPart(input);
  withScratch((scratch) => {
    const [from, to] = placeInHeap(scratch, task);
    const samples = viewAt(to, input);
    if (from !== to) copyInto(samples, input);
    runPass(passOver(samples));
  });
}

/** The length from which a segment is filtered in both directions at once, or Infinity if this filter does not allow that. */
function leastLongLength({ gain, settleCount }: Cascade, padCount: number): number {
  if (!(settleCount <= MAX_SINGLE_PASS_SETTLING && Math.abs(gain) >= MIN_SINGLE_PASS_GAIN)) return Infinity;
  return 2 * SETTLINGS_PER_STRETCH * LANES * Math.max(settleCount, padCount, ROWS);
}

/**
 * Filters each task by itself, from the steady state for its first input. With `zeroPhase`, the samples are extended
 * by up to `padCount` mirrored ones at each end and filtered forwards, then backwards. `pending` has the passes over
 * the inputs that have been put off. The work on long tasks may be put off as well, and added to it.
 */
export function runCascade(
  tasks: readonly FilterJob[],
  cascade: Cascade,
  zeroPhase?: { padCount: number },
  pending?: PendingPasses,
): void {
  if (cascade.sections.length > MAX_SECTIONS) throw new RangeError(`a filter has at most ${MAX_SECTIONS} sections`);
  const leastLong = zeroPhase ? leastLongLength(cascade, zeroPhase.padCount) : Infinity;
  const narrow: FilterJob[] = [];
  const wide: FilterJob[] = [];
  for (const task of tasks) {
    const { input } = task;
    if (input.length >= leastLong) runLong(task, cascade, zeroPhase!.padCount, pending);
    else if (input.length > 0) {
      pending?.finishPart(input);
      (input instanceof Float64Array ? wide : narrow).push(task);
    }
  }
  for (const alike of [narrow, wide]) {
    for (let first = 0; first < alike.length; first += BATCH) {
      withScratch((scratch) => runBatch(scratch, alike.slice(first, first + BATCH), cascade, zeroPhase?.padCount));
    }
  }
}
