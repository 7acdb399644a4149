// Decodes the payloads of miniSEED records to floats. See src/records/decode.ts for the job table and the statuses.
import { swapWords, unpackFrames } from "./records/steim-decode";
import { cell, CODING, LENGTH, LITTLE_ENDIAN, OFFSET, PAYLOAD_OFFSET, SAMPLE_COUNT, VERSION_3 } from "./records/table";

export { recordCrc } from "./records/crc32c";

const INT16 = 1;
const INT32 = 3;
const FLOAT32 = 4;
const FLOAT64 = 5;
const STEIM1 = 10;
const STEIM2 = 11;

const DONE = 0;
const NEEDS_FLOAT64 = 1;
const TOO_FEW_SAMPLES = 2;
const WRONG_LAST_SAMPLE = 3;

const JOB_BYTES: usize = 20;
const ZERO = memory.data(16, 16);
let status = DONE;
/** The number of samples in the jobs that the latest call listed or decoded. */
let sampleCount: usize = 0;
/** Whether the latest call has decoded the least integer, which marks a missing sample. */
let hasLeastInteger = false;

function word(at: usize, little: bool): i32 {
  return little ? load<i32>(at) : bswap<i32>(load<i32>(at));
}

/** The common case in one pass: sums differences to Float32. False if a sum may be too large to be exact. */
function integrateSmall(work: usize, count: usize, out: usize): bool {
  const bytes = count * 4;
  const zero = v128.load(ZERO);
  let before = zero;
  let bits = zero;
  let at: usize = 0;
  // The running sums of four pairs are every second sample, and one subtraction gives the others.
  for (; at + 32 <= bytes; at += 32) {
    const early = v128.load(work + at);
    const late = v128.load(work + at, 16);
    const steps = i32x4.shuffle(early, late, 1, 3, 5, 7);
    const twos = i32x4.add(i32x4.shuffle(early, late, 0, 2, 4, 6), steps);
    const fours = i32x4.add(twos, i32x4.shuffle(zero, twos, 3, 4, 5, 6));
    const odd = i32x4.add(i32x4.add(fours, i64x2.shuffle(zero, fours, 0, 2)), before);
    const even = i32x4.sub(odd, steps);
    before = i32x4.shuffle(odd, odd, 3, 3, 3, 3);
    bits = v128.or(bits, v128.or(i32x4.abs(even), i32x4.abs(odd)));
    v128.store(out + at, f32x4.convert_i32x4_s(i32x4.shuffle(even, odd, 0, 4, 1, 5)));
    v128.store(out + at, f32x4.convert_i32x4_s(i32x4.shuffle(even, odd, 2, 6, 3, 7)), 16);
  }
  let sum = i32x4.extract_lane(before, 0);
  let tailBits = 0;
  for (; at < bytes; at += 4) {
    sum += load<i32>(work + at);
    tailBits |= abs<i32>(sum);
    store<f32>(out + at, f32(sum));
  }
  return !v128.any_true(i32x4.shr_u(v128.or(bits, i32x4.splat(tailBits)), 24));
}

function storeIntegers(work: usize, count: usize, out: usize, wide: bool): i32 {
  let index: usize = 0;
  if (wide) {
    for (; index < count; index++) {
      const value = load<i32>(work + index * 4);
      if (value === i32.MIN_VALUE) hasLeastInteger = true;
      store<f64>(out + index * 8, f64(value));
    }
    return DONE;
  }
  for (; index + 4 <= count; index += 4) {
    const values = v128.load(work + index * 4);
    if (v128.any_true(i32x4.shr_u(i32x4.abs(values), 24))) break;
    v128.store(out + index * 4, f32x4.convert_i32x4_s(values));
  }
  for (; index < count; index++) {
    const value = load<i32>(work + index * 4);
    if (value === i32.MIN_VALUE) hasLeastInteger = true;
    if (i64(f32(value)) !== i64(value)) return NEEDS_FLOAT64;
    store<f32>(out + index * 4, f32(value));
  }
  return DONE;
}

function decodeSteim(
  at: usize,
  end: usize,
  steim2: bool,
  little: bool,
  count: usize,
  work: usize,
  out: usize,
  wide: bool,
): i32 {
  if (!unpackFrames(at, end, steim2, little, work, count)) return TOO_FEW_SAMPLES;
  const last = word(at + 8, little);
  store<i32>(work, word(at + 4, little)); // The first difference is from the record before.
  if (!wide && integrateSmall(work, count, out)) {
    return f64(load<f32>(out + count * 4 - 4)) === f64(last) ? DONE : WRONG_LAST_SAMPLE;
  }
  let sum = 0;
  for (let item = work; item < work + count * 4; item += 4) {
    sum += load<i32>(item);
    store<i32>(item, sum);
  }
  return sum === last ? storeIntegers(work, count, out, wide) : WRONG_LAST_SAMPLE;
}

function copyWords(at: usize, little: bool, count: usize, out: usize): void {
  let done: usize = 0;
  if (little) {
    memory.copy(out, at, count * 4);
    return;
  }
  for (; done + 16 <= count * 4; done += 16) v128.store(out + done, swapWords(v128.load(at + done)));
  for (; done < count * 4; done += 4) store<i32>(out + done, word(at + done, false));
}

function decodeFloat64(at: usize, little: bool, count: usize, out: usize, wide: bool): i32 {
  for (let index: usize = 0; index < count; index++) {
    const bits = load<u64>(at + index * 8);
    const value = reinterpret<f64>(little ? bits : bswap<u64>(bits));
    if (wide) store<f64>(out + index * 8, value);
    else if (f64(f32(value)) !== value && !isNaN(value)) return NEEDS_FLOAT64;
    else store<f32>(out + index * 4, f32(value));
  }
  return DONE;
}

function decodeJob(bytes: usize, job: usize, work: usize, out: usize, wide: bool): i32 {
  const at = bytes + load<u32>(job);
  const length = usize(load<u32>(job, 4));
  const count = usize(load<u32>(job, 8));
  const encoding = load<i32>(job, 12);
  const little = load<u32>(job, 16) !== 0;
  if (count === 0) return DONE;
  if (encoding > FLOAT64) return decodeSteim(at, at + length, encoding === STEIM2, little, count, work, out, wide);
  if (count > length / (encoding === INT16 ? 2 : encoding === FLOAT64 ? 8 : 4)) return TOO_FEW_SAMPLES;
  if (encoding === FLOAT64) return decodeFloat64(at, little, count, out, wide);
  if (encoding === FLOAT32) {
    copyWords(at, little, count, wide ? work : out);
    if (wide)
      for (let index: usize = 0; index < count; index++) store<f64>(out + index * 8, load<f32>(work + index * 4));
    return DONE;
  }
  if (encoding === INT32) copyWords(at, little, count, work);
  else {
    for (let index: usize = 0; index < count; index++) {
      const value = load<i16>(at + index * 2);
      store<i32>(work + index * 4, little ? value : bswap<i16>(value));
    }
  }
  return storeIntegers(work, count, out, wide);
}

/**
 * Writes a job for each of `count` listed records, until one has another encoding or the jobs would have more than
 * `maxSamples`. Returns their number. The table's offsets count from `origin` bytes before those that are decoded.
 */
// prettier-ignore
export function listJobs(
  table: usize, capacity: usize, list: usize, count: i32, origin: u32, maxSamples: usize, jobs: usize,
): i32 {
  sampleCount = 0;
  for (let done = 0; done < count; done++, list += 4, jobs += JOB_BYTES) {
    const row = load<u32>(list);
    const coding = cell<u16>(table, capacity, CODING, row);
    const encoding = coding & ~(LITTLE_ENDIAN | VERSION_3);
    const samples = cell<u32>(table, capacity, SAMPLE_COUNT, row);
    const isPlain = encoding === INT16 || (encoding >= INT32 && encoding <= FLOAT64);
    if (!(isPlain || encoding === STEIM1 || encoding === STEIM2) || sampleCount + samples > maxSamples) return done;
    const header = cell<u32>(table, capacity, PAYLOAD_OFFSET, row);
    store<u32>(jobs, cell<u32>(table, capacity, OFFSET, row) + header - origin);
    store<u32>(jobs, cell<u32>(table, capacity, LENGTH, row) - header, 4);
    store<u32>(jobs, samples, 8);
    store<u32>(jobs, encoding, 12);
    store<u32>(jobs, coding & LITTLE_ENDIAN, 16);
    sampleCount += samples;
  }
  return count;
}

export function lastSampleCount(): usize {
  return sampleCount;
}

/** Decodes jobs in order until one fails, and returns how many succeeded. */
export function decode(bytes: usize, jobs: usize, jobCount: i32, work: usize, out: usize, wide: bool): i32 {
  status = DONE;
  sampleCount = 0;
  hasLeastInteger = false;
  for (let done = 0; done < jobCount; done++, jobs += JOB_BYTES) {
    status = decodeJob(bytes, jobs, work, out, wide);
    if (status !== DONE) return done;
    sampleCount += load<u32>(jobs, 8);
    out += usize(load<u32>(jobs, 8)) * (wide ? 8 : 4);
  }
  return jobCount;
}

export function lastHadLeastInteger(): bool {
  return hasLeastInteger;
}

/** Why `decode` stopped. */
export function lastStatus(): i32 {
  return status;
}
