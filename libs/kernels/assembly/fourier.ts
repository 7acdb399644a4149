// The FFT, and conversions to and from its block layout. A `part` is a block's address for the real parts, or that
// address plus 16 for the imaginary parts. `wide` means that samples are f64. In functions without a type parameter,
// the block is always f64.
import { loadTwo, storeTwo } from "./fourier/pairs";
import {
  binAt,
  blockBytes,
  crossPlus,
  lanes,
  multiplyConjugate,
  PAIR_BYTES,
  pointAt,
  transformBlock,
} from "./fourier/transform";

export function transform(wide: bool, mode: i32, block: usize, size: usize, table: usize, spectrum: usize): void {
  if (wide) transformBlock<f64>(mode, block, size, table, spectrum);
  else transformBlock<f32>(mode, block, size, table, spectrum);
}

export function clear(at: usize, bytes: usize): void {
  memory.fill(at, 0, bytes);
}

function loadAs<T>(part: usize, size: i32, samples: usize, length: i32, first: i32, level: T): void {
  const step = <i32>lanes<T>();
  const levels = v128.splat<T>(level);
  for (let index = first; index < first + size; index += step, part += PAIR_BYTES) {
    const from = samples + <usize>index * sizeof<T>();
    if (index >= 0 && index + step <= length) v128.store(part, v128.sub<T>(v128.load(from), levels));
    else {
      v128.store(part, v128.neg<T>(levels));
      if (index + step <= 0 || index >= length) continue;
      for (let lane = max(0, -index); lane < min(step, length - index); lane++) {
        const offset = <usize>lane * sizeof<T>();
        store<T>(part + offset, load<T>(from + offset) - level);
      }
    }
  }
}

/** Fills a part with the samples from index `first` on, less `level`. Those outside the array count as 0. */
export function loadPart(
  wide: bool,
  part: usize,
  size: i32,
  samples: usize,
  length: i32,
  first: i32,
  level: f64,
): void {
  if (wide) loadAs<f64>(part, size, samples, length, first, level);
  else loadAs<f32>(part, size, samples, length, first, <f32>level);
}

function storeAs<T>(samples: usize, count: usize, part: usize, scale: T): void {
  let index: usize = 0;
  for (; index + lanes<T>() <= count; index += lanes<T>()) {
    v128.store(
      samples + index * sizeof<T>(),
      v128.mul<T>(v128.load(part + 2 * index * sizeof<T>()), v128.splat<T>(scale)),
    );
  }
  for (; index < count; index++) store<T>(samples + index * sizeof<T>(), scale * load<T>(pointAt<T>(part, index)));
}

/** Copies out the first `count` values of a part, times `scale`. */
export function storePart(wide: bool, samples: usize, count: usize, part: usize, scale: f64): void {
  if (wide) storeAs<f64>(samples, count, part, scale);
  else storeAs<f32>(samples, count, part, <f32>scale);
}

/** Adds samples times a complex number to a block's first points. */
export function fold(wide: bool, block: usize, samples: usize, count: usize, re: f64, im: f64): void {
  const res = f64x2.splat(re);
  const ims = f64x2.splat(im);
  for (let index: usize = 0; index < count; index += 2, block += PAIR_BYTES) {
    let two = inline.always(loadTwo(wide, samples, index));
    if (index + 1 === count) two = f64x2.replace_lane(two, 1, 0);
    v128.store(block, f64x2.add(v128.load(block), f64x2.mul(two, res)));
    v128.store(block, f64x2.add(v128.load(block, 16), f64x2.mul(two, ims)), 16);
  }
}

/** Adds to samples the real parts of a block's first points times the conjugate of a complex number. */
export function unfold(wide: bool, block: usize, samples: usize, count: usize, re: f64, im: f64): void {
  const res = f64x2.splat(re);
  const ims = f64x2.splat(im);
  for (let index: usize = 0; index < count; index += 2, block += PAIR_BYTES) {
    const held = inline.always(loadTwo(wide, samples, index));
    const sum = f64x2.add(held, crossPlus<f64>(v128.load(block), res, v128.load(block, 16), ims));
    inline.always(storeTwo(wide, samples, index, count, sum));
  }
}

/** Multiplies points by the conjugates of as many factors. */
export function twist(block: usize, factors: usize, count: usize): void {
  multiplyConjugate<f64>(block, block, factors, blockBytes<f64>(count), false);
}

/** Turns the spectrum of h[n] into that of h[-n] - h[n], for real h. */
export function keepOddPart(block: usize, size: usize): void {
  for (const end = block + blockBytes<f64>(size); block < end; block += PAIR_BYTES) {
    v128.store(block, f64x2.splat(0));
    v128.store(block, f64x2.mul(v128.load(block, 16), f64x2.splat(-2)), 16);
  }
}

/** Sets `count` bins, from `bin` on in steps of `step`, to `re` and to `im` times `sign`. */
export function placeBins(
  block: usize,
  size: u32,
  bin: i32,
  step: i32,
  count: u32,
  re: usize,
  im: usize,
  sign: f64,
): void {
  for (let index: u32 = 0; index < count; index++, bin += step) {
    const at = inline.always(binAt<f64>(block, size, bin));
    store<f64>(at, load<f64>(re + 8 * index));
    store<f64>(at, sign * load<f64>(im + 8 * index), 16);
  }
}

/** Stores as f64 the moduli of `count` bins, from `bin` on in steps of `step`. */
export function pickModuli(block: usize, size: u32, bin: i32, step: i32, count: u32, target: usize): void {
  for (let index: u32 = 0; index < count; index++, bin += step) {
    const at = inline.always(binAt<f64>(block, size, bin));
    const re = load<f64>(at);
    const im = load<f64>(at, 16);
    store<f64>(target + 8 * index, sqrt(re * re + im * im));
  }
}

/** Fills a part with samples, less their least-squares line, times an f64 window. */
export function loadDetrended(wide: bool, part: usize, size: usize, samples: usize, window: usize): void {
  const count = <f64>size;
  const firstTimes = f64x2(0.5 - count / 2, 1.5 - count / 2);
  let times = firstTimes;
  let sums = f64x2.splat(0);
  let moments = f64x2.splat(0);
  for (let index: usize = 0; index < size; index += 2, times = f64x2.add(times, f64x2.splat(2))) {
    const two = inline.always(loadTwo(wide, samples, index));
    sums = f64x2.add(sums, two);
    moments = f64x2.add(moments, f64x2.mul(two, times));
  }
  const mean = f64x2.splat((f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1)) / count);
  const moment = f64x2.extract_lane(moments, 0) + f64x2.extract_lane(moments, 1);
  const slope = f64x2.splat((12 * moment) / (count * (count * count - 1)));
  times = firstTimes;
  for (let index: usize = 0; index < size; index += 2, times = f64x2.add(times, f64x2.splat(2))) {
    const rest = f64x2.sub(inline.always(loadTwo(wide, samples, index)), f64x2.add(mean, f64x2.mul(slope, times)));
    v128.store(part + 16 * index, f64x2.mul(rest, v128.load(window + 8 * index)));
  }
}

/** Adds the squared modulus of each point to the real part of the same point of `totals`. */
export function addPower(totals: usize, block: usize, size: usize): void {
  for (let offset: usize = 0; offset < blockBytes<f64>(size); offset += PAIR_BYTES) {
    const re = v128.load(block + offset);
    const im = v128.load(block + offset, 16);
    v128.store(totals + offset, f64x2.add(v128.load(totals + offset), crossPlus<f64>(re, re, im, im)));
  }
}
