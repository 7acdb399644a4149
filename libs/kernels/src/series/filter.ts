import { heapBuffer, isInHeap } from "../heap.js";
import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";
import type { Floats } from "./sums.js";

const kernel = kernelModule<{
  filter(jobs: number, jobCount: number, filter: number, sectionCount: number, wide: boolean, backward: boolean): void;
  mirror(pads: number, padCount: number, from: number, count: number, wide: boolean): void;
  bothWays(
    to: number,
    from: number,
    length: number,
    settle: number,
    tile: number,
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
const SETTLINGS_PER_TILE = 8;
const MIN_TILE_ROWS = 2048;

/** (1 + b1/z + b2/z²) / (1 + a1/z + a2/z²). */
export type Section = readonly [b1: number, b2: number, a1: number, a2: number];

/** A stable recursive filter. */
export interface Cascade {
  readonly gain: number;
  readonly sections: readonly Section[];
  /** After this many samples, the effect of the initial state is below rounding error. */
  readonly settleCount: number;
}

/** Finite samples, and where their result goes: an array of the same type and length, or the same one. */
export interface FilterTask {
  readonly source: Floats;
  readonly target: Floats;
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

/** A source from outside the kernels' memory is copied to where its result goes. */
function placeInHeap(scratch: Scratch, { source, target }: FilterTask): [from: number, to: number] {
  const to = scratch.output(target);
  if (isInHeap(source)) return [source.byteOffset, to];
  viewAt(to, source).set(source);
  return [to, to];
}

function addressOfFilter(scratch: Scratch, { gain, sections }: Cascade): number {
  const atZeroHz = sections.reduce((product, [b1, b2, a1, a2]) => (product * (1 + b1 + b2)) / (1 + a1 + a2), gain);
  return scratch.input(new Float64Array([gain, atZeroHz, ...sections.flat()]));
}

function runBatch(scratch: Scratch, tasks: readonly FilterTask[], cascade: Cascade, maxPad: number | undefined): void {
  const { sections, settleCount } = cascade;
  const size = tasks[0]!.source.BYTES_PER_ELEMENT;
  const wide = size === 8;
  const total = tasks.reduce((sum, { source }) => sum + source.length, 0);
  const length = chunkLength(total, settleCount);
  const padBytes = 2 * (maxPad ?? 0) * size;
  const allPads = scratch.bytes(tasks.length * padBytes);
  const placed = tasks.map((task, position): Placed => {
    const count = task.source.length;
    const [from, to] = placeInHeap(scratch, task);
    const pads = allPads + position * padBytes;
    const padCount = Math.min(maxPad ?? 0, count - 1);
    kernel().mirror(pads, padCount, from, count, wide);
    const chunkCount = Math.max(1, Math.min(Math.floor(count / settleCount), Math.ceil(count / length)));
    return { from, to, count, pads, padCount, chunkCount };
  });

  const filter = addressOfFilter(scratch, cascade);
  const jobCount = placed.reduce((sum, { chunkCount }) => sum + chunkCount, 0);
  const jobs = scratch.array(Uint32Array, jobCount * JOB_WORDS);
  for (const backward of maxPad === undefined ? [false] : [false, true]) {
    listJobs(jobs, placed, size, settleCount, backward);
    kernel().filter(jobs.byteOffset, jobCount, filter, sections.length, wide, backward);
  }
}

/** Applies a zero-phase filter to the interior of a long segment in one pass, and to its two ends as short segments. */
function runLong(scratch: Scratch, task: FilterTask, cascade: Cascade, padCount: number): void {
  const { source } = task;
  const settle = ROWS * Math.ceil(Math.max(cascade.settleCount, padCount) / ROWS);
  const length = ROWS * Math.floor((source.length - 2 * settle) / (LANES * ROWS));
  const size = source.BYTES_PER_ELEMENT;
  const end = settle + LANES * length;
  const [head, tail] = [source.subarray(0, 2 * settle), source.subarray(end - settle)].map((part) => ({
    source: part,
    target: scratch.array<Floats>(size === 8 ? Float64Array : Float32Array, part.length),
  })) as [FilterTask, FilterTask];
  runBatch(scratch, [head, tail], cascade, padCount);
  const tile = Math.max(MIN_TILE_ROWS, SETTLINGS_PER_TILE * settle);
  const [from, to] = placeInHeap(scratch, task);
  kernel().bothWays(
    to + settle * size,
    from + settle * size,
    length,
    settle,
    tile,
    addressOfFilter(scratch, cascade),
    cascade.sections.length,
    size === 8,
    scratch.bytes((tile + 2 * settle) * ROW_BYTES),
  );
  const result = viewAt(to, source);
  result.set(head.target.subarray(0, settle));
  result.set(tail.target.subarray(settle), end);
}

/**
 * Filters each task by itself, from the steady state for its first input. With `zeroPhase`, the samples are extended
 * by up to `padCount` mirrored ones at each end and filtered forwards, then backwards.
 */
export function runCascade(tasks: readonly FilterTask[], cascade: Cascade, zeroPhase?: { padCount: number }): void {
  if (cascade.sections.length > MAX_SECTIONS) throw new RangeError(`a filter has at most ${MAX_SECTIONS} sections`);
  const { gain, settleCount } = cascade;
  const isLong = ({ source }: FilterTask): boolean =>
    zeroPhase !== undefined &&
    settleCount <= MAX_SINGLE_PASS_SETTLING &&
    Math.abs(gain) >= MIN_SINGLE_PASS_GAIN &&
    source.length >= 2 * SETTLINGS_PER_TILE * LANES * Math.max(settleCount, zeroPhase.padCount, ROWS);
  for (const task of tasks.filter(isLong))
    withScratch((scratch) => runLong(scratch, task, cascade, zeroPhase!.padCount));
  const others = tasks.filter((task) => task.source.length > 0 && !isLong(task));
  for (const size of [4, 8]) {
    const alike = others.filter(({ source }) => source.BYTES_PER_ELEMENT === size);
    for (let first = 0; first < alike.length; first += BATCH) {
      withScratch((scratch) => runBatch(scratch, alike.slice(first, first + BATCH), cascade, zeroPhase?.padCount));
    }
  }
}
