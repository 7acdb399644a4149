// Works on eight windows at once, in f32. A point of 32 bytes holds one value of each: a sample, or one part of a bin.
// A "series" is `count` such points. Several series, such as a sensor's components, lie `apart` bytes from each other.
import { across, PAIR_BYTES } from "../fourier/transform";
import { held } from "../memory/held";

/** A line is subtracted from this many samples at a time, over which it rises too little for f32 to lose precision. */
const PART_SAMPLES: usize = 2048;
/** So many squares are added in f32 before their sum is added in f64. */
const SQUARES_AT_ONCE: usize = 32;
/** A window is described by the address of its samples, and then by the start and the slope of its line as f64. */
const WINDOW_BYTES: usize = 24;
/** The lines of four windows, as three vectors, and then a vector that has just the bits of the signs. */
const LINES = memory.data(64, 16);
const SIGN_BITS: usize = 48;

function lowTwo(values: v128): v128 {
  return f64x2.promote_low_f32x4(values);
}

function highTwo(values: v128): v128 {
  return f64x2.promote_low_f32x4(v128.shuffle<f64>(values, values, 1, 1));
}

/** Adds four values to as many f64. */
function addTo(sums: usize, values: v128): void {
  v128.store(sums, f64x2.add(v128.load(sums), lowTwo(values)));
  v128.store(sums, f64x2.add(v128.load(sums, 16), highTwo(values)), 16);
}

/** Notes each line's value at a sample in two parts, of which the first is exact for samples near it, and its slope. */
function noteLines(windows: usize, index: usize): void {
  for (let lane: usize = 0; lane < 4; lane++) {
    const slope = load<f64>(windows + lane * WINDOW_BYTES, 16);
    const start = load<f64>(windows + lane * WINDOW_BYTES, 8) + slope * <f64>index;
    store<f32>(LINES + 4 * lane, <f32>start);
    store<f32>(LINES + 4 * lane, <f32>(start - <f64>(<f32>start)), 16);
    store<f32>(LINES + 4 * lane, <f32>slope, 32);
  }
}

function signsOf(values: v128, ones: v128): v128 {
  const signed = v128.or(v128.and(values, v128.load(LINES, SIGN_BITS)), ones);
  return v128.and(signed, f32x4.ne(values, f32x4.splat(0)));
}

/** Takes one sample of each of four windows off their lines, stores it or its sign, and gives its square. */
function putSample(at: usize, samples: v128, line: v128, scales: v128, keepsSign: bool, ones: v128): v128 {
  const values = f32x4.mul(f32x4.sub(f32x4.sub(samples, v128.load(LINES)), line), scales);
  v128.store(at, keepsSign ? inline.always(signsOf(values, ones)) : values);
  return f32x4.mul(values, values);
}

// prettier-ignore
function loadAs(half: usize, count: usize, windows: usize, scale: f32, keepsSign: bool, energies: usize): void {
  const a = load<u32>(windows), b = load<u32>(windows, WINDOW_BYTES);
  const c = load<u32>(windows, 2 * WINDOW_BYTES), d = load<u32>(windows, 3 * WINDOW_BYTES);
  v128.store(LINES, i32x4.splat(i32.MIN_VALUE), SIGN_BITS);
  const scales = held(f32x4.splat(scale)), ones = held(f32x4.splat(1)), fours = held(f32x4.splat(4));
  for (let first: usize = 0; first < count; first += PART_SAMPLES) {
    noteLines(windows, first);
    const slopes = v128.load(LINES, 32);
    const end = 4 * min(count, first + PART_SAMPLES);
    let times = f32x4.splat(0), squares = f32x4.splat(0), at = 4 * first;
    for (; at + 16 <= end; at += 16, half += 4 * PAIR_BYTES, times = f32x4.add(times, fours)) {
      const ofA = v128.load(a + at), ofB = v128.load(b + at), ofC = v128.load(c + at), ofD = v128.load(d + at);
      let line = f32x4.add(v128.load(LINES, 16), f32x4.mul(slopes, times));
      let sum = inline.always(putSample(half, inline.always(across<f32>(0, ofA, ofB, ofC, ofD)), line, scales, keepsSign, ones));
      line = f32x4.add(line, slopes);
      sum = f32x4.add(sum, inline.always(putSample(half + 32, inline.always(across<f32>(1, ofA, ofB, ofC, ofD)), line, scales, keepsSign, ones)));
      line = f32x4.add(line, slopes);
      sum = f32x4.add(sum, inline.always(putSample(half + 64, inline.always(across<f32>(2, ofA, ofB, ofC, ofD)), line, scales, keepsSign, ones)));
      line = f32x4.add(line, slopes);
      sum = f32x4.add(sum, inline.always(putSample(half + 96, inline.always(across<f32>(3, ofA, ofB, ofC, ofD)), line, scales, keepsSign, ones)));
      squares = f32x4.add(squares, sum);
    }
    for (; at < end; at += 4, half += PAIR_BYTES, times = f32x4.add(times, ones)) {
      const samples = f32x4(load<f32>(a + at), load<f32>(b + at), load<f32>(c + at), load<f32>(d + at));
      const line = f32x4.add(v128.load(LINES, 16), f32x4.mul(slopes, times));
      squares = f32x4.add(squares, inline.always(putSample(half, samples, line, scales, keepsSign, ones)));
    }
    addTo(energies, squares);
  }
}

/**
 * Fills one half of `count` points from four windows. Each loses its line and is multiplied by `scale`, and the sums of
 * those values' squares are added to four f64 at `energies`. With `keepsSign`, only their signs are stored.
 */
// prettier-ignore
export function loadWindows(half: usize, count: usize, windows: usize, scale: f32, keepsSign: bool, energies: usize): void {
  if (keepsSign) inline.always(loadAs(half, count, windows, scale, true, energies));
  else inline.always(loadAs(half, count, windows, scale, false, energies));
}

/** Stores the root of the sum of the squares of some series, or the value at `least` where that is greater. */
export function amplitudes(target: usize, at: usize, count: usize, series: usize, apart: usize, least: usize): void {
  for (let offset: usize = 0; offset < count * PAIR_BYTES; offset += 16) {
    let sum = f32x4.splat(0);
    for (let from = at + offset, left = series; left > 0; left--, from += apart)
      sum = f32x4.add(sum, f32x4.mul(v128.load(from), v128.load(from)));
    v128.store(target + offset, f32x4.pmax(f32x4.sqrt(sum), v128.load(least + (offset & 16))));
  }
}

/** Stores the greatest value of each window. No value may be below 0. */
export function greatest(target: usize, at: usize, count: usize): void {
  let early = f32x4.splat(0);
  let late = f32x4.splat(0);
  for (const end = at + count * PAIR_BYTES; at < end; at += PAIR_BYTES) {
    early = f32x4.pmax(early, v128.load(at));
    late = f32x4.pmax(late, v128.load(at, 16));
  }
  v128.store(target, early);
  v128.store(target, late, 16);
}

/** Stores the mean of each point and of up to `reach` neighbours on each side, for one half of the points. */
export function runningMean(target: usize, half: usize, count: i32, reach: i32): void {
  let low = f64x2.splat(0);
  let high = f64x2.splat(0);
  for (let index = -reach; index < count; index++) {
    const entering = index + reach < count ? v128.load(half + (index + reach) * PAIR_BYTES) : f32x4.splat(0);
    const leaving = index > reach ? v128.load(half + (index - reach - 1) * PAIR_BYTES) : f32x4.splat(0);
    low = f64x2.add(low, f64x2.sub(lowTwo(entering), lowTwo(leaving)));
    high = f64x2.add(high, f64x2.sub(highTwo(entering), highTwo(leaving)));
    if (index < 0) continue;
    const sums = v128.shuffle<f64>(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
    const taken = min(count - 1, index + reach) - max(0, index - reach) + 1;
    v128.store(target + index * PAIR_BYTES, f32x4.div(sums, f32x4.splat(<f32>taken)));
  }
}

/** Divides a series by another. The result is 0 where the divisor is not above 0. */
export function divide(at: usize, divisors: usize, count: usize): void {
  for (let offset: usize = 0; offset < count * PAIR_BYTES; offset += 16) {
    const divisor = v128.load(divisors + offset);
    v128.store(at + offset, v128.and(f32x4.div(v128.load(at + offset), divisor), f32x4.gt(divisor, f32x4.splat(0))));
  }
}

/** Multiplies each point by its own f32 among `weights`. */
export function weighPoints(at: usize, count: usize, weights: usize): void {
  for (const end = weights + 4 * count; weights < end; weights += 4, at += PAIR_BYTES) {
    const weight = v128.load32_splat(weights);
    v128.store(at, f32x4.mul(v128.load(at), weight));
    v128.store(at, f32x4.mul(v128.load(at, 16), weight), 16);
  }
}

/** Multiplies each window by its own factor in the point at `factors`, and stores the points `stride` bytes apart. */
export function scaleWindows(target: usize, stride: usize, at: usize, count: usize, factors: usize): void {
  const early = v128.load(factors);
  const late = v128.load(factors, 16);
  for (const end = at + count * PAIR_BYTES; at < end; at += PAIR_BYTES, target += stride) {
    v128.store(target, f32x4.mul(v128.load(at), early));
    v128.store(target, f32x4.mul(v128.load(at, 16), late), 16);
  }
}

/** Adds the sum of each window's squares to eight f64. */
export function addEnergies(energies: usize, at: usize, count: usize): void {
  for (const end = at + count * PAIR_BYTES; at < end;) {
    let early = f32x4.splat(0);
    let late = f32x4.splat(0);
    for (const stop = min(end, at + SQUARES_AT_ONCE * PAIR_BYTES); at < stop; at += PAIR_BYTES) {
      early = f32x4.add(early, f32x4.mul(v128.load(at), v128.load(at)));
      late = f32x4.add(late, f32x4.mul(v128.load(at, 16), v128.load(at, 16)));
    }
    addTo(energies, early);
    addTo(energies + 32, late);
  }
}

/**
 * The transform has taken four windows for real parts and four for imaginary parts. This separates their spectra, times 2,
 * into a series of real parts and one of imaginary parts. `places` has the byte offset of each bin in the block.
 */
// prettier-ignore
export function separateBins(re: usize, im: usize, block: usize, places: usize, size: usize, first: usize, count: usize): void {
  for (let bin = first; bin < first + count; bin++, re += PAIR_BYTES, im += PAIR_BYTES) {
    const up = block + load<u32>(places + 4 * bin), down = block + load<u32>(places + 4 * (bin === 0 ? 0 : size - bin));
    const upR = v128.load(up), upI = v128.load(up, 16), downR = v128.load(down), downI = v128.load(down, 16);
    v128.store(re, f32x4.add(upR, downR));
    v128.store(im, f32x4.sub(upI, downI));
    v128.store(re, f32x4.add(upI, downI), 16);
    v128.store(im, f32x4.sub(downR, upR), 16);
  }
}
