// A complex FFT that never reorders, for T of f32 or f64 and sizes that are powers of two from 16.
//
// Points lie in pairs of vectors: real parts, then imaginary parts. Read as a polynomial, block k of any level holds
// the remainder modulo z^n - r(k), where r(k) = exp(-2 pi i rev(k)) and rev mirrors k's bits about the binary point.
// A pass splits each block into blocks 4k to 4k + 3 with one set of twiddles: w, w^2 and w^3 for w = r(4k). So one
// table serves all sizes. It holds a vector of each of their six parts for every run of as many blocks as lanes.

export const PAIR_BYTES: usize = 32;
const TWIDDLE_BYTES: usize = 96;
/** Blocks up to this size go through all their passes while they are in the L1 cache. */
const CACHED_BYTES: usize = 16384;

export function lanes<T>(): usize {
  return 16 / sizeof<T>();
}

export function blockBytes<T>(size: usize): usize {
  return size * 2 * sizeof<T>();
}

/** The address of a point's real part. The imaginary part is 16 bytes on. */
export function pointAt<T>(block: usize, index: usize): usize {
  return block + (index / lanes<T>()) * PAIR_BYTES + (index % lanes<T>()) * sizeof<T>();
}

/** An index below `size` with its bits in reverse order. */
export function reversed(index: u32, size: u32): u32 {
  let bits = bswap<u32>(index);
  bits = ((bits & 0x0f0f0f0f) << 4) | ((bits >> 4) & 0x0f0f0f0f);
  bits = ((bits & 0x33333333) << 2) | ((bits >> 2) & 0x33333333);
  bits = ((bits & 0x55555555) << 1) | ((bits >> 1) & 0x55555555);
  return bits >> (clz(size) + 1);
}

/** Where a transform of `size` points leaves a frequency bin. */
export function binAt<T>(block: usize, size: u32, bin: u32): usize {
  const index = <usize>inline.always(reversed(bin, size));
  const parent = index >> 2;
  return block + ((parent / lanes<T>()) * 4 + (index & 3)) * PAIR_BYTES + (parent % lanes<T>()) * sizeof<T>();
}

/** a * b - c * d */
export function crossMinus<T>(a: v128, b: v128, c: v128, d: v128): v128 {
  return v128.sub<T>(v128.mul<T>(a, b), v128.mul<T>(c, d));
}

/** a * b + c * d */
export function crossPlus<T>(a: v128, b: v128, c: v128, d: v128): v128 {
  return v128.add<T>(v128.mul<T>(a, b), v128.mul<T>(c, d));
}

function lowHalves(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 0, 2);
}

function highHalves(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 1, 3);
}

/** Takes four vectors of consecutive blocks of four points, and gives one point of each block. */
export function across<T>(point: i32, a: v128, b: v128, c: v128, d: v128): v128 {
  if (sizeof<T>() === 8) {
    const first = point < 2 ? a : b;
    const second = point < 2 ? c : d;
    return point & 1 ? highHalves(first, second) : lowHalves(first, second);
  }
  const first = point < 2 ? v128.shuffle<f32>(a, b, 0, 4, 1, 5) : v128.shuffle<f32>(a, b, 2, 6, 3, 7);
  const second = point < 2 ? v128.shuffle<f32>(c, d, 0, 4, 1, 5) : v128.shuffle<f32>(c, d, 2, 6, 3, 7);
  return point & 1 ? highHalves(first, second) : lowHalves(first, second);
}

/** Stores four vectors `stride` apart. After the last pass, that undoes `across`. */
function storeFour<T>(at: usize, stride: usize, last: bool, a: v128, b: v128, c: v128, d: v128): void {
  const wide = sizeof<T>() === 8;
  v128.store(at, !last ? a : wide ? lowHalves(a, b) : inline.always(across<T>(0, a, b, c, d)));
  v128.store(at + stride, !last ? b : wide ? lowHalves(c, d) : inline.always(across<T>(1, a, b, c, d)));
  v128.store(at + 2 * stride, !last ? c : wide ? highHalves(a, b) : inline.always(across<T>(2, a, b, c, d)));
  v128.store(at + 3 * stride, !last ? d : wide ? highHalves(c, d) : inline.always(across<T>(3, a, b, c, d)));
}

/** One radix-4 step, on pairs `stride` apart. In the last pass each lane has a block of its own. */
// prettier-ignore
function split<T>(
  at: usize, stride: usize, last: bool, w1r: v128, w1i: v128, w2r: v128, w2i: v128, w3r: v128, w3i: v128,
): void {
  const at1 = at + stride, at2 = at1 + stride, at3 = at2 + stride;
  const r0 = v128.load(at), r1 = v128.load(at1), r2 = v128.load(at2), r3 = v128.load(at3);
  const i0 = v128.load(at, 16), i1 = v128.load(at1, 16), i2 = v128.load(at2, 16), i3 = v128.load(at3, 16);
  const ar = last ? inline.always(across<T>(0, r0, r1, r2, r3)) : r0;
  const br = last ? inline.always(across<T>(1, r0, r1, r2, r3)) : r1;
  const cr = last ? inline.always(across<T>(2, r0, r1, r2, r3)) : r2;
  const dr = last ? inline.always(across<T>(3, r0, r1, r2, r3)) : r3;
  const ai = last ? inline.always(across<T>(0, i0, i1, i2, i3)) : i0;
  const bi = last ? inline.always(across<T>(1, i0, i1, i2, i3)) : i1;
  const ci = last ? inline.always(across<T>(2, i0, i1, i2, i3)) : i2;
  const di = last ? inline.always(across<T>(3, i0, i1, i2, i3)) : i3;
  const bwr = crossMinus<T>(br, w1r, bi, w1i), bwi = crossPlus<T>(br, w1i, bi, w1r);
  const cwr = crossMinus<T>(cr, w2r, ci, w2i), cwi = crossPlus<T>(cr, w2i, ci, w2r);
  const dwr = crossMinus<T>(dr, w3r, di, w3i), dwi = crossPlus<T>(dr, w3i, di, w3r);
  const evenSumR = v128.add<T>(ar, cwr), evenSumI = v128.add<T>(ai, cwi);
  const evenGapR = v128.sub<T>(ar, cwr), evenGapI = v128.sub<T>(ai, cwi);
  const oddSumR = v128.add<T>(bwr, dwr), oddSumI = v128.add<T>(bwi, dwi);
  const oddGapR = v128.sub<T>(bwr, dwr), oddGapI = v128.sub<T>(bwi, dwi);
  v128.store(at, v128.add<T>(evenSumR, oddSumR));
  v128.store(at1, v128.sub<T>(evenSumR, oddSumR));
  v128.store(at, v128.add<T>(evenSumI, oddSumI), 16);
  v128.store(at1, v128.sub<T>(evenSumI, oddSumI), 16);
  v128.store(at2, v128.add<T>(evenGapR, oddGapI));
  v128.store(at3, v128.sub<T>(evenGapR, oddGapI));
  v128.store(at2, v128.sub<T>(evenGapI, oddGapR), 16);
  v128.store(at3, v128.add<T>(evenGapI, oddGapR), 16);
}

/** Undoes `split`, except for a factor of 4. */
// prettier-ignore
function join<T>(
  at: usize, stride: usize, last: bool, w1r: v128, w1i: v128, w2r: v128, w2i: v128, w3r: v128, w3i: v128,
): void {
  const at1 = at + stride, at2 = at1 + stride, at3 = at2 + stride;
  const r0 = v128.load(at), r1 = v128.load(at1), r2 = v128.load(at2), r3 = v128.load(at3);
  const i0 = v128.load(at, 16), i1 = v128.load(at1, 16), i2 = v128.load(at2, 16), i3 = v128.load(at3, 16);
  const evenSumR = v128.add<T>(r0, r1), evenSumI = v128.add<T>(i0, i1);
  const oddSumR = v128.sub<T>(r0, r1), oddSumI = v128.sub<T>(i0, i1);
  const evenGapR = v128.add<T>(r2, r3), evenGapI = v128.add<T>(i2, i3);
  const oddGapR = v128.sub<T>(i3, i2), oddGapI = v128.sub<T>(r2, r3);
  const br = v128.add<T>(oddSumR, oddGapR), bi = v128.add<T>(oddSumI, oddGapI);
  const cr = v128.sub<T>(evenSumR, evenGapR), ci = v128.sub<T>(evenSumI, evenGapI);
  const dr = v128.sub<T>(oddSumR, oddGapR), di = v128.sub<T>(oddSumI, oddGapI);
  inline.always(storeFour<T>(at, stride, last, v128.add<T>(evenSumR, evenGapR),
    crossPlus<T>(br, w1r, bi, w1i), crossPlus<T>(cr, w2r, ci, w2i), crossPlus<T>(dr, w3r, di, w3i)));
  inline.always(storeFour<T>(at + 16, stride, last, v128.add<T>(evenSumI, evenGapI),
    crossMinus<T>(bi, w1r, br, w1i), crossMinus<T>(ci, w2r, cr, w2i), crossMinus<T>(di, w3r, dr, w3i)));
}

/** Splits or joins block 0, whose twiddles are all 1. */
// prettier-ignore
function plainPass<T>(back: bool, at: usize, stride: usize): void {
  for (const stop = at + stride; at < stop; at += PAIR_BYTES) {
    // Joining is the same as splitting, with the middle two positions swapped and the rotation reversed.
    const at1 = at + stride, at2 = at1 + stride, at3 = at2 + stride;
    const near = back ? at1 : at2, far = back ? at2 : at1;
    const r0 = v128.load(at), r1 = v128.load(near), r2 = v128.load(far), r3 = v128.load(at3);
    const evenSumR = v128.add<T>(r0, r1), evenGapR = v128.sub<T>(r0, r1);
    const oddSumR = v128.add<T>(r2, r3), oddGapR = back ? v128.sub<T>(r3, r2) : v128.sub<T>(r2, r3);
    const i0 = v128.load(at, 16), i1 = v128.load(near, 16), i2 = v128.load(far, 16), i3 = v128.load(at3, 16);
    const evenSumI = v128.add<T>(i0, i1), evenGapI = v128.sub<T>(i0, i1);
    const oddSumI = v128.add<T>(i2, i3), oddGapI = back ? v128.sub<T>(i3, i2) : v128.sub<T>(i2, i3);
    v128.store(at, v128.add<T>(evenSumR, oddSumR));
    v128.store(at, v128.add<T>(evenSumI, oddSumI), 16);
    v128.store(far, v128.sub<T>(evenSumR, oddSumR));
    v128.store(far, v128.sub<T>(evenSumI, oddSumI), 16);
    v128.store(near, v128.add<T>(evenGapR, oddGapI));
    v128.store(near, v128.sub<T>(evenGapI, oddGapR), 16);
    v128.store(at3, v128.sub<T>(evenGapR, oddGapI));
    v128.store(at3, v128.add<T>(evenGapI, oddGapR), 16);
  }
}

/** Splits, or joins, every block of `bytes` from `at` up to `end`. The first of them is block number `block`. */
// prettier-ignore
function pass<T>(back: bool, at: usize, end: usize, bytes: usize, block: usize, table: usize): void {
  const stride = bytes >> 2;
  if (block === 0) {
    inline.always(plainPass<T>(back, at, stride));
    at += bytes;
    block = 1;
  }
  for (; at < end; at += 3 * stride, block++) {
    const w = table + (block / lanes<T>()) * TWIDDLE_BYTES + (block % lanes<T>()) * sizeof<T>();
    const w1r = v128.load_splat<T>(w), w1i = v128.load_splat<T>(w, 16);
    const w2r = v128.load_splat<T>(w, 32), w2i = v128.load_splat<T>(w, 48);
    const w3r = v128.load_splat<T>(w, 64), w3i = v128.load_splat<T>(w, 80);
    const stop = at + stride;
    do {
      if (back) inline.always(join<T>(at, stride, false, w1r, w1i, w2r, w2i, w3r, w3i));
      else inline.always(split<T>(at, stride, false, w1r, w1i, w2r, w2i, w3r, w3i));
      at += PAIR_BYTES;
    } while (at < stop);
  }
}

/** The same for blocks of four points. */
// prettier-ignore
function lastPass<T>(back: bool, at: usize, end: usize, block: usize, table: usize): void {
  for (let w = table + (block / lanes<T>()) * TWIDDLE_BYTES; at < end; at += 4 * PAIR_BYTES, w += TWIDDLE_BYTES) {
    const w1r = v128.load(w), w1i = v128.load(w, 16), w2r = v128.load(w, 32), w2i = v128.load(w, 48);
    const w3r = v128.load(w, 64), w3i = v128.load(w, 80);
    if (back) inline.always(join<T>(at, PAIR_BYTES, true, w1r, w1i, w2r, w2i, w3r, w3i));
    else inline.always(split<T>(at, PAIR_BYTES, true, w1r, w1i, w2r, w2i, w3r, w3i));
  }
}

function splitPass<T>(at: usize, end: usize, bytes: usize, block: usize, table: usize): void {
  inline.always(pass<T>(false, at, end, bytes, block, table));
}

function joinPass<T>(at: usize, end: usize, bytes: usize, block: usize, table: usize): void {
  inline.always(pass<T>(true, at, end, bytes, block, table));
}

/** The radix-2 step that a size of twice a power of four begins or ends with. Its twiddle is 1. */
function halve<T>(at: usize, half: usize): void {
  for (const end = at + half; at < end; at += 16) {
    const a = v128.load(at);
    const b = v128.load(at + half);
    v128.store(at, v128.add<T>(a, b));
    v128.store(at + half, v128.sub<T>(a, b));
  }
}

/** Multiplies points by the conjugates of `factors`, and stores the products at `target` or adds them to it. */
export function multiplyConjugate<T>(target: usize, points: usize, factors: usize, bytes: usize, add: bool): void {
  for (let offset: usize = 0; offset < bytes; offset += PAIR_BYTES) {
    const re = v128.load(points + offset);
    const im = v128.load(points + offset, 16);
    const factorRe = v128.load(factors + offset);
    const factorIm = v128.load(factors + offset, 16);
    const productRe = crossPlus<T>(re, factorRe, im, factorIm);
    const productIm = crossMinus<T>(im, factorRe, re, factorIm);
    const at = target + offset;
    v128.store(at, add ? v128.add<T>(v128.load(at), productRe) : productRe);
    v128.store(at, add ? v128.add<T>(v128.load(at, 16), productIm) : productIm, 16);
  }
}

function addPower<T>(totals: usize, block: usize, end: usize): void {
  for (; block < end; block += PAIR_BYTES, totals += 16) {
    const re = v128.load(block);
    const im = v128.load(block, 16);
    v128.store(totals, v128.add<T>(v128.load(totals), crossPlus<T>(re, re, im, im)));
  }
}

export const FORWARD = 1;
/** Leaves the points multiplied by their number. */
export const INVERSE = 2;
/** Forward, times the conjugate of a spectrum, and back. */
export const CORRELATE = FORWARD | INVERSE;
/** Forward, and then each point's squared modulus is added to `spectrum`, an array of real numbers in the block's order. */
export const ADD_POWER = FORWARD | 4;

/** Where the spectrum's values lie for the points that begin `offset` bytes into a block. */
function within(mode: i32, spectrum: usize, offset: usize): usize {
  return spectrum + (mode === ADD_POWER ? offset / 2 : offset);
}

function descend<T>(mode: i32, at: usize, bytes: usize, block: usize, table: usize, spectrum: usize): void {
  const end = at + bytes;
  if (bytes > CACHED_BYTES) {
    if (mode & FORWARD) splitPass<T>(at, end, bytes, block, table);
    for (let part: usize = 0; part < 4; part++) {
      const offset = part * (bytes >> 2);
      descend<T>(mode, at + offset, bytes >> 2, 4 * block + part, table, within(mode, spectrum, offset));
    }
    if (mode & INVERSE) joinPass<T>(at, end, bytes, block, table);
    return;
  }
  const least = blockBytes<T>(4);
  if (mode & FORWARD) {
    for (let part = bytes; part > least; part >>= 2) splitPass<T>(at, end, part, block * (bytes / part), table);
    inline.always(lastPass<T>(false, at, end, block * (bytes / least), table));
  }
  if (mode === ADD_POWER) inline.always(addPower<T>(spectrum, at, end));
  if (mode === CORRELATE) inline.always(multiplyConjugate<T>(at, at, spectrum, bytes, false));
  if (mode & INVERSE) {
    inline.always(lastPass<T>(true, at, end, block * (bytes / least), table));
    for (let part = least << 2; part <= bytes; part <<= 2) joinPass<T>(at, end, part, block * (bytes / part), table);
  }
}

export function transformBlock<T>(mode: i32, block: usize, size: usize, table: usize, spectrum: usize): void {
  const bytes = blockBytes<T>(size);
  if (ctz(size) % 2 === 0) return descend<T>(mode, block, bytes, 0, table, spectrum);
  const half = bytes >> 1;
  if (mode & FORWARD) halve<T>(block, half);
  descend<T>(mode, block, half, 0, table, spectrum);
  descend<T>(mode, block + half, half, 1, table, within(mode, spectrum, half));
  if (mode & INVERSE) halve<T>(block, half);
}
