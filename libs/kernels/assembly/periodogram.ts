// The steps of Welch's method around the transform. A block and its window are f64 if `wideBlock`, and otherwise f32.
// `wide` says the same of the samples, which are never wider than the block.
import { loadTwo } from "./fourier/pairs";
import { binAt, lanes, PAIR_BYTES } from "./fourier/transform";
import { held } from "./memory/held";
import { total } from "./series/pairs";

function loadLanes<T>(wide: bool, samples: usize, index: usize): v128 {
  return sizeof<T>() === 4 ? v128.load(samples + 4 * index) : inline.always(loadTwo(wide, samples, index));
}

// prettier-ignore
function loadDetrendedAs<T>(
  wide: bool, block: usize, count: usize, window: usize,
  early: usize, earlyStart: f64, earlySlope: f64, late: usize, lateStart: f64, lateSlope: f64,
): void {
  const step = lanes<T>();
  // A line's start is subtracted in two parts, of which the first is exact for samples near it.
  const earlyLevel = held(v128.splat<T>(<T>earlyStart)), lateLevel = held(v128.splat<T>(<T>lateStart));
  const earlyRest = held(v128.splat<T>(<T>(earlyStart - <f64>(<T>earlyStart))));
  const lateRest = held(v128.splat<T>(<T>(lateStart - <f64>(<T>lateStart))));
  const earlySlopes = held(v128.splat<T>(<T>earlySlope)), lateSlopes = held(v128.splat<T>(<T>lateSlope));
  const steps = held(v128.splat<T>(<T>step));
  let times = sizeof<T>() === 4 ? f32x4(0, 1, 2, 3) : f64x2(0, 1);
  for (let index: usize = 0; index < count; index += step, block += PAIR_BYTES, times = v128.add<T>(times, steps)) {
    const weights = v128.load(window + sizeof<T>() * index);
    const re = v128.sub<T>(inline.always(loadLanes<T>(wide, early, index)), earlyLevel);
    const im = v128.sub<T>(inline.always(loadLanes<T>(wide, late, index)), lateLevel);
    v128.store(block, v128.mul<T>(v128.sub<T>(re, v128.add<T>(earlyRest, v128.mul<T>(earlySlopes, times))), weights));
    v128.store(block, v128.mul<T>(v128.sub<T>(im, v128.add<T>(lateRest, v128.mul<T>(lateSlopes, times))), weights), 16);
  }
}

/**
 * Fills `count` points of a block from two segments, the early one as the real parts. Each sample has its segment's line
 * start + slope·i subtracted, and is multiplied by a window.
 */
// prettier-ignore
export function loadDetrended(
  wide: bool, wideBlock: bool, block: usize, count: usize, window: usize,
  early: usize, earlyStart: f64, earlySlope: f64, late: usize, lateStart: f64, lateSlope: f64,
): void {
  if (wideBlock) loadDetrendedAs<f64>(wide, block, count, window, early, earlyStart, earlySlope, late, lateStart, lateSlope);
  else loadDetrendedAs<f32>(false, block, count, window, early, earlyStart, earlySlope, late, lateStart, lateSlope);
}

/** Sets the imaginary parts of a block to 0. */
export function clearImaginary(block: usize, bytes: usize): void {
  for (const end = block + bytes; block < end; block += PAIR_BYTES) v128.store(block, f64x2.splat(0), 16);
}

/** Stores as i32, for each bin, the index of its total. */
export function listPlaces(wideBlock: bool, size: u32, places: usize): void {
  for (let bin: u32 = 0; bin < size; bin++) {
    const inBlock = wideBlock ? binAt<f64>(0, size, bin) : binAt<f32>(0, size, bin);
    store<u32>(places + 4 * bin, ((inBlock / PAIR_BYTES) * 16 + (inBlock % 16)) / (wideBlock ? 8 : 4));
  }
}

function foldPowerAs<T>(totals: usize, size: u32, places: usize, scale: f64, target: usize): void {
  for (let bin: u32 = 0; bin <= size / 2; bin++) {
    const positive = load<T>(totals + sizeof<T>() * load<u32>(places + 4 * bin));
    const negative = load<T>(totals + sizeof<T>() * load<u32>(places + 4 * ((size - bin) & (size - 1))));
    store<f64>(target + 8 * bin, scale * (<f64>positive + <f64>negative));
  }
}

/** Stores as f64, for bins 0 to size / 2, `scale` times the sum of the totals at that frequency and at its negative. */
export function foldPower(wideBlock: bool, totals: usize, size: u32, places: usize, scale: f64, target: usize): void {
  if (wideBlock) foldPowerAs<f64>(totals, size, places, scale, target);
  else foldPowerAs<f32>(totals, size, places, scale, target);
}

/** Stores as f64 the sum of `count` powers from bin 1 on, and then the least product of a power and min(bin, `mostBins`). */
export function measurePower(power: usize, count: usize, mostBins: f64, out: usize): void {
  const most = held(f64x2.splat(mostBins));
  const two = held(f64x2.splat(2));
  let bins = f64x2(1, 2);
  let sums = f64x2.splat(0);
  let least = f64x2.splat(Infinity);
  for (let at = power + 8, end = at + 8 * count; at < end; at += 16, bins = f64x2.add(bins, two)) {
    sums = f64x2.add(sums, v128.load(at));
    least = f64x2.pmin(least, f64x2.mul(v128.load(at), f64x2.pmin(bins, most)));
  }
  store<f64>(out, total(sums));
  store<f64>(out, min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1)), 8);
}

const MANTISSA_BITS = 52;
const EXPONENT_BIAS = 1023;

/**
 * The sum of the binary logarithms of a[i]·b[i], for an even `count` of up to 1024. It adds up their exponents and multiplies
 * their mantissas. It is NaN unless every product is a positive normal number.
 */
export function sumLog2(a: usize, b: usize, count: usize): f64 {
  const mantissaMask = held(i64x2.splat(((<i64>1) << MANTISSA_BITS) - 1));
  const one = held(f64x2.splat(1));
  let exponents = i64x2.splat(0);
  let mantissas = one;
  let least = one;
  let sums = one;
  for (let at: usize = 0; at < 8 * count; at += 16) {
    const values = f64x2.mul(v128.load(a + at), v128.load(b + at));
    least = f64x2.pmin(least, values);
    sums = f64x2.add(sums, values);
    exponents = i64x2.add(exponents, i64x2.shr_u(values, MANTISSA_BITS));
    mantissas = f64x2.mul(mantissas, v128.or(v128.and(values, mantissaMask), one));
  }
  const lowest = min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1));
  if (!(lowest >= f64.MIN_NORMAL_VALUE && isFinite(total(sums)))) return NaN;
  const exponent = i64x2.extract_lane(exponents, 0) + i64x2.extract_lane(exponents, 1) - EXPONENT_BIAS * <i64>count;
  return <f64>exponent + Math.log2(f64x2.extract_lane(mantissas, 0)) + Math.log2(f64x2.extract_lane(mantissas, 1));
}
