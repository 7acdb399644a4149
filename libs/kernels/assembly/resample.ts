// Weighted sums of samples at evenly spaced positions. `wide` says whether samples and weights are f64 or f32.
// The table has `phases` + 1 rows of `taps` weights, a multiple of 8. Row p is for a position p / phases past a
// sample, and its first weight applies to that sample; callers shift positions to centre the weights.
import {
  blockBytes,
  FORWARD,
  INVERSE,
  lanes,
  multiplyConjugate,
  PAIR_BYTES,
  pointAt,
  transformBlock,
} from "./fourier/transform";
import { held } from "./memory/held";

/** Outputs of one phase that share a blended row, while their input is in the cache. */
const OUTPUTS_PER_ROW: usize = 1024;
/** Sums move to f64 after this many bytes of weights, so that long filters lose no precision. */
const RUN_BYTES: usize = 2048;

function blendRow<T>(row: usize, table: usize, phases: i32, taps: usize, fraction: f64): void {
  const phase = min(<i32>(fraction * phases), phases - 1);
  const share = held(v128.splat<T>(<T>(fraction * phases - phase)));
  const bytes = taps * sizeof<T>();
  const below = table + <usize>phase * bytes;
  for (let offset: usize = 0; offset < bytes; offset += 16) {
    const low = v128.load(below + offset);
    const rise = v128.sub<T>(v128.load(below + bytes + offset), low);
    v128.store(row + offset, v128.add<T>(low, v128.mul<T>(rise, share)));
  }
}

function total<T>(sums: v128): f64 {
  if (sizeof<T>() === 8) return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
  const halves = f32x4.add(sums, v128.shuffle<f32>(sums, sums, 2, 3, 2, 3));
  return <f64>(f32x4.extract_lane(halves, 0) + f32x4.extract_lane(halves, 1));
}

function addProduct<T>(sums: v128, weights: v128, at: usize): v128 {
  return v128.add<T>(sums, v128.mul<T>(weights, v128.load(at)));
}

function weighOne<T>(output: usize, input: usize, row: usize, bytes: usize): void {
  let sum: f64 = 0;
  for (let offset: usize = 0; offset < bytes;) {
    let a = f64x2.splat(0);
    let b = a;
    for (const end = min(offset + RUN_BYTES, bytes); offset < end; offset += 32) {
      a = addProduct<T>(a, v128.load(row + offset), input + offset);
      b = addProduct<T>(b, v128.load(row + offset, 16), input + offset + 16);
    }
    sum += inline.always(total<T>(v128.add<T>(a, b)));
  }
  store<T>(output, <T>sum);
}

// prettier-ignore
function weighFour<T>(output: usize, outStride: usize, input: usize, inStride: usize, row: usize, bytes: usize): void {
  const second = input + inStride, third = second + inStride, fourth = third + inStride;
  let sumA: f64 = 0, sumB: f64 = 0, sumC: f64 = 0, sumD: f64 = 0;
  for (let offset: usize = 0; offset < bytes; ) {
    let a = f64x2.splat(0), b = a, c = a, d = a;
    for (const end = min(offset + RUN_BYTES, bytes); offset < end; offset += 16) {
      const weights = v128.load(row + offset);
      a = addProduct<T>(a, weights, input + offset);
      b = addProduct<T>(b, weights, second + offset);
      c = addProduct<T>(c, weights, third + offset);
      d = addProduct<T>(d, weights, fourth + offset);
    }
    sumA += inline.always(total<T>(a));
    sumB += inline.always(total<T>(b));
    sumC += inline.always(total<T>(c));
    sumD += inline.always(total<T>(d));
  }
  store<T>(output, <T>sumA);
  store<T>(output + outStride, <T>sumB);
  store<T>(output + 2 * outStride, <T>sumC);
  store<T>(output + 3 * outStride, <T>sumD);
}

/** The sums of the lanes of four vectors of f32, each in a lane. */
function totals(a: v128, b: v128, c: v128, d: v128): v128 {
  const early = f32x4.add(v128.shuffle<f32>(a, b, 0, 4, 1, 5), v128.shuffle<f32>(a, b, 2, 6, 3, 7));
  const late = f32x4.add(v128.shuffle<f32>(c, d, 0, 4, 1, 5), v128.shuffle<f32>(c, d, 2, 6, 3, 7));
  return f32x4.add(v128.shuffle<f64>(early, late, 0, 2), v128.shuffle<f64>(early, late, 1, 3));
}

function addTwoProducts(sums: v128, earlyWeights: v128, early: v128, lateWeights: v128, late: v128): v128 {
  return f32x4.add(sums, f32x4.add(f32x4.mul(earlyWeights, early), f32x4.mul(lateWeights, late)));
}

/**
 * Stores four outputs in f32 that are each four after the one before, for a row of up to RUN_BYTES. Their inputs lie
 * `apart` bytes from each other, which is a whole number of vectors. So a vector of input that one output needs for some
 * weights, the next needs for those `apart` bytes earlier, and it is loaded once for both.
 */
// prettier-ignore
function weighEveryFourth(output: usize, input: usize, apart: usize, row: usize, bytes: usize): void {
  let a = f64x2.splat(0), b = a, c = a, d = a;
  const end = row + bytes;
  for (; row + 2 * apart <= end; row += apart, input += apart) {
    const stop = row + apart;
    do {
      const early = v128.load(row), late = v128.load(row + apart);
      const middle = input + 2 * apart;
      const x0 = v128.load(input), x1 = v128.load(input + apart), x2 = v128.load(middle);
      const x3 = v128.load(middle + apart), x4 = v128.load(middle + 2 * apart);
      a = inline.always(addTwoProducts(a, early, x0, late, x1));
      b = inline.always(addTwoProducts(b, early, x1, late, x2));
      c = inline.always(addTwoProducts(c, early, x2, late, x3));
      d = inline.always(addTwoProducts(d, early, x3, late, x4));
      row += 16;
      input += 16;
    } while (row < stop);
  }
  for (; row < end; row += 16, input += 16) {
    const weights = v128.load(row);
    a = addProduct<f32>(a, weights, input);
    b = addProduct<f32>(b, weights, input + apart);
    c = addProduct<f32>(c, weights, input + 2 * apart);
    d = addProduct<f32>(d, weights, input + 3 * apart);
  }
  const four = inline.always(totals(a, b, c, d));
  v128.store32_lane(output, four, 0);
  v128.store32_lane(output, four, 1, 16);
  v128.store32_lane(output, four, 2, 32);
  v128.store32_lane(output, four, 3, 48);
}

/** Stores groups of 16 consecutive outputs in f32, for a row of up to RUN_BYTES. */
// prettier-ignore
function weighNeighbours(output: usize, groups: usize, input: usize, stride: usize, row: usize, bytes: usize): void {
  for (const end = output + 64 * groups; output < end; output += 48, input += 12 * stride) {
    for (const stop = output + 16; output < stop; output += 4, input += stride)
      inline.always(weighEveryFourth(output, input, 4 * stride, row, bytes));
  }
}

// prettier-ignore
function weighAs<T>(
  output: usize, count: usize, input: usize, position: f64, step: f64, up: usize, down: usize,
  table: usize, phases: i32, taps: usize, row: usize,
): void {
  const outStride = up * sizeof<T>(), inStride = down * sizeof<T>(), bytes = taps * sizeof<T>();
  for (let first: usize = 0; first < count; first += up * OUTPUTS_PER_ROW) {
    const end = min(first + up * OUTPUTS_PER_ROW, count);
    for (let lead = first; lead < min(first + up, end); lead++) {
      const place = position + <f64>lead * step;
      blendRow<T>(row, table, phases, taps, place - floor(place));
      let from = input + <usize>(<i32>floor(place)) * sizeof<T>();
      let index = lead;
      if (sizeof<T>() === 4 && up === 1 && down > 0 && bytes <= RUN_BYTES) {
        const groups = (end - index) / 16;
        weighNeighbours(output + index * 4, groups, from, inStride, row, bytes);
        index += 16 * groups;
        from += 16 * groups * inStride;
      }
      for (; index + 3 * up < end; index += 4 * up, from += 4 * inStride) {
        weighFour<T>(output + index * sizeof<T>(), outStride, from, inStride, row, bytes);
      }
      for (; index < end; index += up, from += inStride) weighOne<T>(output + index * sizeof<T>(), from, row, bytes);
    }
  }
}

/** Output j is the weighted sum at position + j * step. Outputs `up` apart are `down` samples apart; 0 if none are. */
// prettier-ignore
export function weigh(
  wide: bool, output: usize, count: usize, input: usize, position: f64, step: f64, up: usize, down: usize,
  table: usize, phases: i32, taps: usize, row: usize,
): void {
  if (up === 0) {
    const width: usize = wide ? 8 : 4;
    for (let first: usize = 0; first < count; first += 4096) {
      const part = min<usize>(4096, count - first);
      weigh(wide, output + first * width, part, input, position + <f64>first * step, step, part, 0, table, phases, taps, row);
    }
  } else if (wide) weighAs<f64>(output, count, input, position, step, up, down, table, phases, taps, row);
  else weighAs<f32>(output, count, input, position, step, up, down, table, phases, taps, row);
}

/** Fills a part of a block with every sample that is `stride` bytes after the one before, less `level`. */
function gather<T>(part: usize, size: usize, from: usize, stride: usize, level: usize): void {
  const levels = v128.load_splat<T>(level);
  for (const end = part + blockBytes<T>(size); part < end; part += PAIR_BYTES, from += lanes<T>() * stride) {
    let samples = v128.load_lane<T>(from + stride, v128.load_zero<T>(from), 1);
    if (sizeof<T>() === 4) {
      samples = v128.load32_lane(from + 3 * stride, v128.load32_lane(from + 2 * stride, samples, 2), 3);
    }
    v128.store(part, v128.sub<T>(samples, levels));
  }
}

/** Undoes `gather` for `count` values, a multiple of 4. */
function scatter<T>(part: usize, count: usize, to: usize, stride: usize, level: usize): void {
  const levels = v128.load_splat<T>(level);
  for (const end = part + blockBytes<T>(count); part < end; part += PAIR_BYTES, to += lanes<T>() * stride) {
    const samples = v128.add<T>(v128.load(part), levels);
    if (stride === sizeof<T>()) {
      v128.store(to, samples);
      continue;
    }
    v128.store_lane<T>(to, samples, 0);
    v128.store_lane<T>(to + stride, samples, 1);
    if (sizeof<T>() === 4) {
      v128.store32_lane(to + 2 * stride, samples, 2);
      v128.store32_lane(to + 3 * stride, samples, 3);
    }
  }
}

// prettier-ignore
function weighBlocksAs<T>(
  output: usize, pairs: usize, input: usize, position: f64, up: usize, down: usize,
  table: usize, phases: i32, taps: usize, row: usize, size: usize, hop: usize, twiddles: usize, work: usize,
): void {
  const bytes = blockBytes<T>(size), block = work, sums = block + bytes, spectra = sums + up * bytes;
  memory.fill(spectra, 0, up * down * bytes);
  for (let phase: usize = 0; phase < up; phase++) {
    const place = position - floor(position) + <f64>(phase * down) / <f64>up;
    blendRow<T>(row, table, phases, taps, place - floor(place));
    for (let tap: usize = 0; tap < taps; tap++) {
      const lag = <usize>floor(place) + tap;
      const spectrum = spectra + ((lag % down) * up + phase) * bytes;
      store<T>(pointAt<T>(spectrum, lag / down), load<T>(row + tap * sizeof<T>()) / <T>size);
    }
  }
  for (let index: usize = 0; index < up * down; index++) {
    transformBlock<T>(FORWARD, spectra + index * bytes, size, twiddles, 0);
  }

  const outStride = up * sizeof<T>(), inStride = down * sizeof<T>();
  input += <usize>floor(position) * sizeof<T>();
  for (; pairs > 0; pairs--, input += 2 * hop * inStride, output += 2 * hop * outStride) {
    // Each block's first sample is subtracted and later added back, so that an offset does not reduce precision.
    const second = input + hop * inStride;
    for (let component: usize = 0; component < down; component++) {
      gather<T>(block, size, input + component * sizeof<T>(), inStride, input);
      gather<T>(block + 16, size, second + component * sizeof<T>(), inStride, second);
      transformBlock<T>(FORWARD, block, size, twiddles, 0);
      for (let phase: usize = 0; phase < up; phase++) {
        multiplyConjugate<T>(sums + phase * bytes, block, spectra + (component * up + phase) * bytes, bytes, component > 0);
      }
    }
    for (let phase: usize = 0; phase < up; phase++) {
      const sum = sums + phase * bytes, to = output + phase * sizeof<T>();
      transformBlock<T>(INVERSE, sum, size, twiddles, 0);
      scatter<T>(sum, hop, to, outStride, input);
      scatter<T>(sum + 16, hop, to + hop * outStride, outStride, second);
    }
  }
}

/**
 * Does what `weigh` does for 2 * pairs * hop * up outputs, by overlap-save. The input is split into `down` polyphase
 * components, each transformed at its own low rate. Each of the `up` components of the output is a sum of their
 * products with the filter. Two windows are transformed as one complex block. `work` must have space for 1 + up + up *
 * down blocks, and each row must add up to 1.
 */
// prettier-ignore
export function weighBlocks(
  wide: bool, output: usize, pairs: usize, input: usize, position: f64, up: usize, down: usize,
  table: usize, phases: i32, taps: usize, row: usize, size: usize, hop: usize, twiddles: usize, work: usize,
): void {
  if (wide) weighBlocksAs<f64>(output, pairs, input, position, up, down, table, phases, taps, row, size, hop, twiddles, work);
  else weighBlocksAs<f32>(output, pairs, input, position, up, down, table, phases, taps, row, size, hop, twiddles, work);
}

/** The sample at any index, where the samples are mirrored through both ends, or with `hold` stay at their end values. */
function extendedSample<T>(samples: usize, last: i32, index: i32, hold: bool): T {
  const head = <f64>load<T>(samples);
  const tail = <f64>load<T>(samples + <usize>last * sizeof<T>());
  let inner = hold || last === 0 ? max(0, min(index, last)) : index;
  let offset: f64 = 0;
  let sign: f64 = 1;
  if (inner < -last || inner > 2 * last) {
    // Mirrored through both ends, the samples repeat periodically, offset each time by twice (last sample - first
    // sample).
    const turns = <i32>floor(<f64>inner / (2.0 * last));
    inner -= 2 * last * turns;
    offset = 2.0 * turns * (tail - head);
  }
  if (inner < 0 || inner > last) {
    offset += 2 * (inner < 0 ? head : tail);
    inner = inner < 0 ? -inner : 2 * last - inner;
    sign = -1;
  }
  return <T>(offset + sign * <f64>load<T>(samples + <usize>inner * sizeof<T>()));
}

/** Stores `count` f32, a multiple of 4, from index `first` on. All of them are mirrored through the sample `pivot`. */
function mirrorFours(target: usize, count: i32, samples: usize, first: i32, pivot: i32): void {
  const twice = held(f32x4.splat(2 * load<f32>(samples + <usize>pivot * 4)));
  let from = samples + <usize>(2 * pivot - first - 3) * 4;
  for (const end = target + <usize>count * 4; target < end; target += 16, from -= 16) {
    const four = v128.load(from);
    v128.store(target, f32x4.sub(twice, v128.shuffle<f32>(four, four, 3, 2, 1, 0)));
  }
}

function extendAs<T>(target: usize, count: i32, samples: usize, length: i32, first: i32, hold: bool): void {
  const last = length - 1;
  for (let index = first, end = first + count; index < end;) {
    const isMirroredOnce = sizeof<T>() === 4 && !hold && index >= -last && index <= 2 * last;
    let done = isMirroredOnce ? (min(end, index < 0 ? 0 : 2 * last + 1) - index) & ~3 : 0;
    if (<u32>index <= <u32>last) {
      done = min(length, end) - index;
      memory.copy(target, samples + <usize>index * sizeof<T>(), <usize>done * sizeof<T>());
    } else if (done > 0) mirrorFours(target, done, samples, index, index < 0 ? 0 : last);
    else {
      done = 1;
      store<T>(target, extendedSample<T>(samples, last, index, hold));
    }
    index += done;
    target += <usize>done * sizeof<T>();
  }
}

/** Copies `count` samples from index `first` on. Past an end they are mirrored through it, or with `hold` equal it. */
export function extend(
  wide: bool,
  target: usize,
  count: i32,
  samples: usize,
  length: i32,
  first: i32,
  hold: bool,
): void {
  if (wide) extendAs<f64>(target, count, samples, length, first, hold);
  else extendAs<f32>(target, count, samples, length, first, hold);
}
