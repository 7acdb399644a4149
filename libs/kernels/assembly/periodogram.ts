// The steps of Welch's method around the transform. A block and its window are f64 if `wideBlock`, and otherwise f32.
// `wide` says the same of the samples, which are never wider than the block.
import { loadTwo } from "./fourier/pairs";
import { binAt, blockBytes, crossPlus, lanes, PAIR_BYTES } from "./fourier/transform";
import { held } from "./memory/held";

// prettier-ignore
function loadDetrendedAs<T>(
  wide: bool, part: usize, count: usize, samples: usize, window: usize, start: f64, slope: f64,
): void {
  const step = lanes<T>();
  // The line's start is subtracted in two parts, of which the first is exact for samples near it.
  const level = held(v128.splat<T>(<T>start));
  const rest = held(v128.splat<T>(<T>(start - <f64>(<T>start))));
  const slopes = held(v128.splat<T>(<T>slope));
  const steps = held(v128.splat<T>(<T>step));
  let times = sizeof<T>() === 4 ? f32x4(0, 1, 2, 3) : f64x2(0, 1);
  for (let index: usize = 0; index < count; index += step, part += PAIR_BYTES, times = v128.add<T>(times, steps)) {
    const values = sizeof<T>() === 4 ? v128.load(samples + 4 * index) : inline.always(loadTwo(wide, samples, index));
    const detrended = v128.sub<T>(v128.sub<T>(values, level), v128.add<T>(rest, v128.mul<T>(slopes, times)));
    v128.store(part, v128.mul<T>(detrended, v128.load(window + sizeof<T>() * index)));
  }
}

/** Fills `count` points of a part with samples, less the line start + slope·i, times a window. */
// prettier-ignore
export function loadDetrended(
  wide: bool, wideBlock: bool, part: usize, count: usize, samples: usize, window: usize, start: f64, slope: f64,
): void {
  if (wideBlock) loadDetrendedAs<f64>(wide, part, count, samples, window, start, slope);
  else loadDetrendedAs<f32>(false, part, count, samples, window, start, slope);
}

function addPowerAs<T>(totals: usize, block: usize, size: usize): void {
  for (const end = block + blockBytes<T>(size); block < end; block += PAIR_BYTES, totals += 16) {
    const re = v128.load(block);
    const im = v128.load(block, 16);
    v128.store(totals, v128.add<T>(v128.load(totals), crossPlus<T>(re, re, im, im)));
  }
}

/** Adds the squared modulus of each point to `totals`, an array of the block's precision in the block's order. */
export function addPower(wideBlock: bool, totals: usize, block: usize, size: usize): void {
  if (wideBlock) addPowerAs<f64>(totals, block, size);
  else addPowerAs<f32>(totals, block, size);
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
