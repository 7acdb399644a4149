// Four complex FFTs at once, one in each lane, for any size whose prime factors are 2, 3 and 5.
//
// A point is a vector of real parts and then one of imaginary parts. Each pass divides a block into as many smaller ones as
// its radix, in place, so the bins end up out of order. A stage is described by two i32: its radix, and the address of its
// twiddles. Those are complex f32, and each butterfly has one fewer of them than the radix.
import { crossMinus, crossPlus, PAIR_BYTES } from "../fourier/transform";
import { held } from "../memory/held";

const STAGE_BYTES: usize = 8;
const TWIDDLE_BYTES: usize = 8;
/** Blocks up to this size go through all their passes while they are in the L1 cache. */
const CACHED_BYTES: usize = 16384;

/** Stores a point, times the twiddle at `w` unless this is the last pass. */
function put(at: usize, isLast: bool, w: usize, re: v128, im: v128): void {
  if (isLast) {
    v128.store(at, re);
    v128.store(at, im, 16);
    return;
  }
  const wr = v128.load32_splat(w);
  const wi = v128.load32_splat(w, 4);
  v128.store(at, crossMinus<f32>(re, wr, im, wi));
  v128.store(at, crossPlus<f32>(re, wi, im, wr), 16);
}

/** Stores a - ib and a + ib, each with its twiddle. */
// prettier-ignore
function putBoth(at: usize, w: usize, otherAt: usize, otherW: usize, isLast: bool, ar: v128, ai: v128, br: v128, bi: v128): void {
  inline.always(put(at, isLast, w, f32x4.add(ar, bi), f32x4.sub(ai, br)));
  inline.always(put(otherAt, isLast, otherW, f32x4.sub(ar, bi), f32x4.add(ai, br)));
}

// prettier-ignore
function butterfly2(at: usize, stride: usize, isLast: bool, w: usize): void {
  const r0 = v128.load(at), i0 = v128.load(at, 16), r1 = v128.load(at + stride), i1 = v128.load(at + stride, 16);
  inline.always(put(at, true, 0, f32x4.add(r0, r1), f32x4.add(i0, i1)));
  inline.always(put(at + stride, isLast, w, f32x4.sub(r0, r1), f32x4.sub(i0, i1)));
}

// prettier-ignore
function butterfly3(at: usize, stride: usize, isLast: bool, w: usize, half: v128, sine: v128): void {
  const at1 = at + stride, at2 = at1 + stride;
  const r0 = v128.load(at), r1 = v128.load(at1), r2 = v128.load(at2);
  const i0 = v128.load(at, 16), i1 = v128.load(at1, 16), i2 = v128.load(at2, 16);
  const sumR = f32x4.add(r1, r2), sumI = f32x4.add(i1, i2);
  inline.always(put(at, true, 0, f32x4.add(r0, sumR), f32x4.add(i0, sumI)));
  inline.always(putBoth(at1, w, at2, w + 8, isLast, f32x4.sub(r0, f32x4.mul(sumR, half)), f32x4.sub(i0, f32x4.mul(sumI, half)),
    f32x4.mul(f32x4.sub(r1, r2), sine), f32x4.mul(f32x4.sub(i1, i2), sine)));
}

// prettier-ignore
function butterfly4(at: usize, stride: usize, isLast: bool, w: usize): void {
  const at1 = at + stride, at2 = at1 + stride, at3 = at2 + stride;
  const r0 = v128.load(at), r1 = v128.load(at1), r2 = v128.load(at2), r3 = v128.load(at3);
  const i0 = v128.load(at, 16), i1 = v128.load(at1, 16), i2 = v128.load(at2, 16), i3 = v128.load(at3, 16);
  const evenR = f32x4.add(r0, r2), evenI = f32x4.add(i0, i2), oddR = f32x4.add(r1, r3), oddI = f32x4.add(i1, i3);
  inline.always(put(at, true, 0, f32x4.add(evenR, oddR), f32x4.add(evenI, oddI)));
  inline.always(put(at2, isLast, w + 8, f32x4.sub(evenR, oddR), f32x4.sub(evenI, oddI)));
  inline.always(putBoth(at1, w, at3, w + 16, isLast, f32x4.sub(r0, r2), f32x4.sub(i0, i2), f32x4.sub(r1, r3), f32x4.sub(i1, i3)));
}

/** `quarter` is 1/4, `root` is a quarter of the root of 5, and the sines are those of 72 and 144 degrees. */
// prettier-ignore
function butterfly5(at: usize, stride: usize, isLast: bool, w: usize, quarter: v128, root: v128, sine1: v128, sine2: v128): void {
  const at1 = at + stride, at2 = at1 + stride, at3 = at2 + stride, at4 = at3 + stride;
  const r0 = v128.load(at), r1 = v128.load(at1), r2 = v128.load(at2), r3 = v128.load(at3), r4 = v128.load(at4);
  const outerR = f32x4.add(r1, r4), innerR = f32x4.add(r2, r3), sumR = f32x4.add(outerR, innerR);
  const outerGapR = f32x4.sub(r1, r4), innerGapR = f32x4.sub(r2, r3);
  const midR = f32x4.sub(r0, f32x4.mul(sumR, quarter)), stepR = f32x4.mul(f32x4.sub(outerR, innerR), root);
  v128.store(at, f32x4.add(r0, sumR));
  const i0 = v128.load(at, 16), i1 = v128.load(at1, 16), i2 = v128.load(at2, 16), i3 = v128.load(at3, 16), i4 = v128.load(at4, 16);
  const outerI = f32x4.add(i1, i4), innerI = f32x4.add(i2, i3), sumI = f32x4.add(outerI, innerI);
  const outerGapI = f32x4.sub(i1, i4), innerGapI = f32x4.sub(i2, i3);
  const midI = f32x4.sub(i0, f32x4.mul(sumI, quarter)), stepI = f32x4.mul(f32x4.sub(outerI, innerI), root);
  v128.store(at, f32x4.add(i0, sumI), 16);
  inline.always(putBoth(at1, w, at4, w + 24, isLast, f32x4.add(midR, stepR), f32x4.add(midI, stepI),
    crossPlus<f32>(outerGapR, sine1, innerGapR, sine2), crossPlus<f32>(outerGapI, sine1, innerGapI, sine2)));
  inline.always(putBoth(at2, w + 8, at3, w + 16, isLast, f32x4.sub(midR, stepR), f32x4.sub(midI, stepI),
    crossMinus<f32>(outerGapR, sine2, innerGapR, sine1), crossMinus<f32>(outerGapI, sine2, innerGapI, sine1)));
}

/** Divides every block of `bytes` from `at` up to `end`. `radix` and `isLast` are constants wherever this is inlined. */
function passOf(radix: usize, isLast: bool, at: usize, end: usize, bytes: usize, twiddles: usize): void {
  const stride = bytes / radix;
  const fraction = held(f32x4.splat(radix === 3 ? 0.5 : 0.25));
  const root = held(f32x4.splat(0.5590169943749474));
  const sine1 = held(f32x4.splat(radix === 3 ? 0.8660254037844386 : 0.9510565162951535));
  const sine2 = held(f32x4.splat(0.5877852522924731));
  for (; at < end; at += bytes - stride) {
    const stop = at + stride;
    let w = twiddles;
    do {
      if (radix === 2) inline.always(butterfly2(at, stride, isLast, w));
      if (radix === 3) inline.always(butterfly3(at, stride, isLast, w, fraction, sine1));
      if (radix === 4) inline.always(butterfly4(at, stride, isLast, w));
      if (radix === 5) inline.always(butterfly5(at, stride, isLast, w, fraction, root, sine1, sine2));
      at += PAIR_BYTES;
      w += (radix - 1) * TWIDDLE_BYTES;
    } while (!isLast && at < stop);
  }
}

function passAt(radix: usize, at: usize, end: usize, bytes: usize, twiddles: usize): void {
  if (bytes === radix * PAIR_BYTES) inline.always(passOf(radix, true, at, end, bytes, twiddles));
  else inline.always(passOf(radix, false, at, end, bytes, twiddles));
}

function pass(stage: usize, at: usize, end: usize, bytes: usize): void {
  const radix = load<u32>(stage);
  const twiddles = <usize>load<u32>(stage, 4);
  if (radix === 5) inline.always(passAt(5, at, end, bytes, twiddles));
  else if (radix === 4) inline.always(passAt(4, at, end, bytes, twiddles));
  else if (radix === 3) inline.always(passAt(3, at, end, bytes, twiddles));
  else inline.always(passAt(2, at, end, bytes, twiddles));
}

/** Transforms a block of `bytes` forwards, beginning with the stage that is described at `stage`. */
export function transformLanes(at: usize, bytes: usize, stage: usize): void {
  const end = at + bytes;
  if (bytes <= CACHED_BYTES) {
    for (; bytes > PAIR_BYTES; bytes /= load<u32>(stage), stage += STAGE_BYTES) pass(stage, at, end, bytes);
    return;
  }
  pass(stage, at, end, bytes);
  const part = bytes / load<u32>(stage);
  for (; at < end; at += part) transformLanes(at, part, stage + STAGE_BYTES);
}
