// Blosc's byte shuffle: plane k of a block holds byte k of each of its samples.
// It is built from interleavings, each of which is one instruction on x86 and on ARM.

import { prefetch } from "../memory/prefetch";

function lowBytes(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

function highBytes(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

function evenWords(a: v128, b: v128): v128 {
  return v128.shuffle<i32>(a, b, 0, 2, 4, 6);
}

function oddWords(a: v128, b: v128): v128 {
  return v128.shuffle<i32>(a, b, 1, 3, 5, 7);
}

/** Stores 16 words as 16 bytes in each of four planes. */
function scatter(a: v128, b: v128, c: v128, d: v128, target: usize, stride: usize): void {
  const e = lowBytes(a, b);
  const f = highBytes(a, b);
  const g = lowBytes(c, d);
  const h = highBytes(c, d);
  const i = lowBytes(e, f);
  const j = highBytes(e, f);
  const k = lowBytes(g, h);
  const l = highBytes(g, h);
  const first01 = lowBytes(i, j);
  const first23 = highBytes(i, j);
  const second01 = lowBytes(k, l);
  const second23 = highBytes(k, l);
  v128.store(target, v128.shuffle<i64>(first01, second01, 0, 2));
  v128.store(target + stride, v128.shuffle<i64>(first01, second01, 1, 3));
  v128.store(target + 2 * stride, v128.shuffle<i64>(first23, second23, 0, 2));
  v128.store(target + 3 * stride, v128.shuffle<i64>(first23, second23, 1, 3));
}

/** Lays `count` samples of 4 or 8 bytes out as planes, end to end. */
export function shuffle(source: usize, count: usize, width: usize, target: usize): void {
  prefetch(source, count * width);
  let index: usize = 0;
  if (width === 4) {
    for (; index + 16 <= count; index += 16) {
      const at = source + index * 4;
      inline.always(
        scatter(v128.load(at), v128.load(at, 16), v128.load(at, 32), v128.load(at, 48), target + index, count),
      );
    }
  } else {
    for (; index + 16 <= count; index += 16) {
      const at = source + index * 8;
      const a = v128.load(at);
      const b = v128.load(at, 16);
      const c = v128.load(at, 32);
      const d = v128.load(at, 48);
      const e = v128.load(at, 64);
      const f = v128.load(at, 80);
      const g = v128.load(at, 96);
      const h = v128.load(at, 112);
      const to = target + index;
      inline.always(scatter(evenWords(a, b), evenWords(c, d), evenWords(e, f), evenWords(g, h), to, count));
      inline.always(scatter(oddWords(a, b), oddWords(c, d), oddWords(e, f), oddWords(g, h), to + 4 * count, count));
    }
  }
  for (; index < count; index++) {
    for (let plane: usize = 0; plane < width; plane++) {
      store<u8>(target + plane * count + index, load<u8>(source + index * width + plane));
    }
  }
}

function planeAt(planes: usize, plane: usize, index: usize): v128 {
  return v128.load(load<usize>(planes + 4 * plane) + index);
}

/** Stores 16 words from 16 bytes of each of four planes. */
function gather(a: v128, b: v128, c: v128, d: v128, target: usize): void {
  const evenLow = lowBytes(a, c);
  const evenHigh = highBytes(a, c);
  const oddLow = lowBytes(b, d);
  const oddHigh = highBytes(b, d);
  v128.store(target, lowBytes(evenLow, oddLow));
  v128.store(target, highBytes(evenLow, oddLow), 16);
  v128.store(target, lowBytes(evenHigh, oddHigh), 32);
  v128.store(target, highBytes(evenHigh, oddHigh), 48);
}

/** Undoes the shuffle. `planes` lists the address of each plane, so that plain ones are read where they lie. */
export function unshuffle(planes: usize, count: usize, width: usize, target: usize): void {
  let index: usize = 0;
  for (; index + 16 <= count; index += 16) {
    const a = planeAt(planes, 0, index);
    const b = planeAt(planes, 1, index);
    const c = planeAt(planes, 2, index);
    const d = planeAt(planes, 3, index);
    const to = target + index * width;
    if (width === 4) {
      inline.always(gather(a, b, c, d, to));
    } else {
      const e = planeAt(planes, 4, index);
      const f = planeAt(planes, 5, index);
      const g = planeAt(planes, 6, index);
      const h = planeAt(planes, 7, index);
      inline.always(gather(lowBytes(a, e), lowBytes(b, f), lowBytes(c, g), lowBytes(d, h), to));
      inline.always(gather(highBytes(a, e), highBytes(b, f), highBytes(c, g), highBytes(d, h), to + 64));
    }
  }
  for (; index < count; index++) {
    for (let plane: usize = 0; plane < width; plane++) {
      store<u8>(target + index * width + plane, load<u8>(load<usize>(planes + 4 * plane) + index));
    }
  }
}
