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
  reversed,
  transformBlock,
} from "./fourier/transform";

/** Fewer bins than this fit in the cache in any order. */
const TILED_BINS: u32 = 1024;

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

/** Copies samples to the first points of a part, whose other points are 0. */
export function widenIntoPart(wide: bool, part: usize, samples: usize, count: usize): void {
  for (let index: usize = 0; index < count; index += 2)
    v128.store(part + 16 * index, inline.always(loadTwo(wide, samples, index)));
  if (count % 2 === 1) store<f64>(pointAt<f64>(part, count), 0);
}

/** Sets samples to the first points of a part, times `scale`. */
export function narrowFromPart(wide: bool, part: usize, samples: usize, count: usize, scale: f64): void {
  for (let index: usize = 0; index < count; index += 2)
    inline.always(storeTwo(wide, samples, index, count, f64x2.mul(v128.load(part + 16 * index), f64x2.splat(scale))));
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

/**
 * The order in which to visit `count` bins. Neighbouring bins lie far apart in a block, so the highest and the lowest
 * bits of the index change together, and each line of the cache is used several times before it is evicted.
 */
function indexInTurn(turn: u32, count: u32): u32 {
  const tiled: u32 = count < TILED_BINS ? 0 : (<u32>1) << (31 - clz(count));
  if (turn >= tiled) return turn;
  return (turn & 7) | ((turn >> 8) << 3) | (((turn >> 3) & 31) * (tiled >> 5));
}

/** Sets `count` bins, from `bin` on in steps of `step`, to `re` and to `im` times `sign`. */
// prettier-ignore
export function placeBins(block: usize, size: u32, bin: i32, step: i32, count: u32, re: usize, im: usize, sign: f64): void {
  for (let turn: u32 = 0; turn < count; turn++) {
    const index = inline.always(indexInTurn(turn, count));
    const at = inline.always(binAt<f64>(block, size, bin + step * index));
    store<f64>(at, load<f64>(re + 8 * index));
    store<f64>(at, sign * load<f64>(im + 8 * index), 16);
  }
}

/** Stores as f64 the moduli of all bins, in their order. */
export function pickModuli(block: usize, size: u32, target: usize): void {
  for (let turn: u32 = 0; turn < size; turn++) {
    const bin = inline.always(indexInTurn(turn, size));
    const at = inline.always(binAt<f64>(block, size, bin));
    const re = load<f64>(at);
    const im = load<f64>(at, 16);
    store<f64>(target + 8 * bin, sqrt(re * re + im * im));
  }
}

/** The bin that a transform in f64 leaves in one lane of a pair. It undoes `binAt`. */
function binOfPoint(pair: u32, lane: u32, size: u32): u32 {
  return reversed((((pair >> 2) * 2 + lane) << 2) | (pair & 3), size);
}

function bandWeight(cycles: f64, corners: usize): f64 {
  const isLow = cycles < load<f64>(corners, 8);
  if (!isLow && cycles <= load<f64>(corners, 16)) return 1;
  const outer = isLow ? load<f64>(corners) : load<f64>(corners, 24);
  const inner = isLow ? load<f64>(corners, 8) : load<f64>(corners, 16);
  const share = (cycles - outer) / (inner - outer);
  return share > 0 ? (1 - Math.cos(Math.PI * share)) / 2 : 0;
}

/**
 * Divides each bin by its modulus, and multiplies it by the weight of a band with four corners, in cycles per sample.
 * Bin k of the block is bin `first` + k * `stride` of a transform of `size` * `stride` points. `range` has the least
 * modulus within the band and the greatest of all, which are brought up to date.
 */
export function keepPhases(block: usize, size: u32, first: u32, stride: u32, corners: usize, range: usize): void {
  const whole = size * stride;
  let least = load<f64>(range);
  let most = load<f64>(range, 8);
  for (let point: u32 = 0; point < size; point++) {
    const at = pointAt<f64>(block, point);
    const bin = first + stride * inline.always(binOfPoint(point >> 1, point & 1, size));
    const weight = bin === 0 ? 0 : inline.always(bandWeight(<f64>min(bin, whole - bin) / <f64>whole, corners));
    const re = load<f64>(at);
    const im = load<f64>(at, 16);
    const modulus = sqrt(re * re + im * im);
    if (modulus > most) most = modulus;
    if (weight > 0 && modulus < least) least = modulus;
    const factor = weight > 0 ? weight / modulus : 0;
    store<f64>(at, re * factor);
    store<f64>(at, im * factor, 16);
  }
  store<f64>(range, least);
  store<f64>(range, most, 8);
}
