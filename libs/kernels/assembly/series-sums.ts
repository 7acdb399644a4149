import { held } from "./memory/held";
import { loadPair, storePair, total } from "./series/pairs";

// What `sumsAs` computes besides the sum.
const FIGURES = 1;
const MOMENT = 2;

function squared(pair: v128): v128 {
  return f64x2.mul(pair, pair);
}

function leastLane<T>(values: v128): f64 {
  if (sizeof<T>() === 8) return min(f64x2.extract_lane(values, 0), f64x2.extract_lane(values, 1));
  const halves = f32x4.pmin(values, v128.shuffle<f64>(values, values, 1, 1));
  return <f64>min(f32x4.extract_lane(halves, 0), f32x4.extract_lane(halves, 1));
}

function sumsAs<T>(from: usize, count: i32, out: usize, wanted: i32): void {
  const size = sizeof<T>();
  let done = count & ~7;
  const vectorEnd = from + <usize>done * size;
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let allSquares = a;
  // A sum of running sums weights each sample by its distance from the end, with no multiplication.
  let running = a;
  let least = v128.splat<T>(<T>Infinity);
  let most = v128.splat<T>(<T>-Infinity);
  for (let at = from; at < vectorEnd; at += 8 * size) {
    const p = loadPair<T>(at);
    const q = loadPair<T>(at + 2 * size);
    const r = loadPair<T>(at + 4 * size);
    const s = loadPair<T>(at + 6 * size);
    if (wanted & MOMENT) {
      a = f64x2.add(a, p);
      b = f64x2.add(b, q);
      c = f64x2.add(c, r);
      d = f64x2.add(d, s);
      running = f64x2.add(running, f64x2.add(f64x2.add(a, b), f64x2.add(c, d)));
    } else a = f64x2.add(a, f64x2.add(f64x2.add(p, q), f64x2.add(r, s)));
    if (wanted & FIGURES) {
      const squares = f64x2.add(f64x2.add(squared(p), squared(q)), f64x2.add(squared(r), squared(s)));
      allSquares = f64x2.add(allSquares, squares);
      if (size === 4) {
        least = f32x4.pmin(least, f32x4.pmin(v128.load(at), v128.load(at, 16)));
        most = f32x4.pmax(most, f32x4.pmax(v128.load(at), v128.load(at, 16)));
      } else {
        least = f64x2.pmin(least, f64x2.pmin(f64x2.pmin(p, q), f64x2.pmin(r, s)));
        most = f64x2.pmax(most, f64x2.pmax(f64x2.pmax(p, q), f64x2.pmax(r, s)));
      }
    }
  }
  const all = f64x2.add(f64x2.add(a, b), f64x2.add(c, d));
  let sum = total(all);
  const withinEight = f64x2.extract_lane(all, 1) + 2 * total(b) + 4 * total(c) + 6 * total(d);
  let moment = <f64>done * sum - 8 * total(running) + withinEight;
  let squares = total(allSquares);
  let low = leastLane<T>(least);
  let high = -leastLane<T>(v128.neg<T>(most));
  if (wanted & FIGURES && isNaN(sum)) {
    // The figures leave NaN out, so the scalar loop starts again.
    sum = squares = 0;
    low = Infinity;
    high = -Infinity;
    done = 0;
  }
  let nans = 0;
  for (; done < count; done++) {
    const value = <f64>load<T>(from + <usize>done * size);
    moment += value * <f64>done;
    if (wanted & FIGURES && isNaN(value)) nans++;
    else {
      sum += value;
      squares += value * value;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  store<f64>(out, sum);
  store<f64>(out, moment, 8);
  store<f64>(out, squares, 16);
  store<f64>(out, low, 24);
  store<f64>(out, high, 32);
  store<f64>(out, <f64>nans, 40);
}

/**
 * Stores six f64 at `out`: the sums of x[i], i·x[i] and x[i]², the least and the greatest number, and the count of NaN.
 * `wanted` says which of them are needed. With FIGURES, a NaN makes only the second sum NaN.
 */
export function sums(from: usize, count: i32, wide: bool, wanted: i32, out: usize): void {
  if (wide) inline.always(sumsAs<f64>(from, count, out, wanted));
  else if (wanted === FIGURES) inline.always(sumsAs<f32>(from, count, out, FIGURES));
  else if (wanted === MOMENT) inline.always(sumsAs<f32>(from, count, out, MOMENT));
  else inline.always(sumsAs<f32>(from, count, out, FIGURES | MOMENT));
}

function subtractLineAs<T>(to: usize, from: usize, count: i32, first: f64, slope: f64): void {
  const size = sizeof<T>();
  const whole = count & ~7;
  const two = f64x2.splat(2 * slope);
  const eight = held(f64x2.splat(8 * slope));
  let a = f64x2(first, first + slope);
  let b = f64x2.add(a, two);
  let c = f64x2.add(b, two);
  let d = f64x2.add(c, two);
  const vectorEnd = from + <usize>whole * size;
  for (; from < vectorEnd; from += 8 * size, to += 8 * size) {
    storePair<T>(to, f64x2.sub(loadPair<T>(from), a));
    storePair<T>(to + 2 * size, f64x2.sub(loadPair<T>(from + 2 * size), b));
    storePair<T>(to + 4 * size, f64x2.sub(loadPair<T>(from + 4 * size), c));
    storePair<T>(to + 6 * size, f64x2.sub(loadPair<T>(from + 6 * size), d));
    a = f64x2.add(a, eight);
    b = f64x2.add(b, eight);
    c = f64x2.add(c, eight);
    d = f64x2.add(d, eight);
  }
  for (let index = whole; index < count; index++, from += size, to += size) {
    store<T>(to, <T>(<f64>load<T>(from) - (first + slope * <f64>index)));
  }
}

/** Subtracts first + slope·i from sample i. The line is built by adding, so keep calls to some thousand samples. */
export function subtractLine(to: usize, from: usize, count: i32, wide: bool, first: f64, slope: f64): void {
  if (wide) subtractLineAs<f64>(to, from, count, first, slope);
  else subtractLineAs<f32>(to, from, count, first, slope);
}

/**
 * The same for Float32 without converting it, which takes half the time. The line's value in the middle is subtracted
 * first, so the further rounding error is a share only of how much the line rises within the call.
 */
export function subtractGentleLine(to: usize, from: usize, count: i32, first: f64, slope: f64): void {
  const whole = count & ~7;
  const middle = <f32>(first + (slope * <f64>whole) / 2);
  const level = held(f32x4.splat(middle));
  const slopes = held(f32x4.splat(<f32>slope));
  const start = held(f32x4.add(f32x4.splat(<f32>(first - <f64>middle)), f32x4.mul(slopes, f32x4(0, 1, 2, 3))));
  const four = held(f32x4.splat(<f32>(4 * slope)));
  const eight = held(f32x4.splat(8));
  let index = f32x4.splat(0);
  for (const end = from + 4 * <usize>whole; from < end; from += 32, to += 32, index = f32x4.add(index, eight)) {
    const rest = f32x4.add(start, f32x4.mul(slopes, index));
    v128.store(to, f32x4.sub(f32x4.sub(v128.load(from), level), rest));
    v128.store(to, f32x4.sub(f32x4.sub(v128.load(from, 16), level), f32x4.add(rest, four)), 16);
  }
  subtractLineAs<f32>(to, from, count - whole, first + slope * <f64>whole, slope);
}

function firstNonFiniteAs<T>(from: usize, count: i32): i32 {
  const size = sizeof<T>();
  const perStep = <i32>(64 / size);
  let index = 0;
  for (; index + perStep <= count; index += perStep) {
    const at = from + <usize>index * size;
    const low = v128.add<T>(v128.load(at), v128.load(at, 16));
    const sum = v128.add<T>(low, v128.add<T>(v128.load(at, 32), v128.load(at, 48)));
    if (v128.any_true(v128.sub<T>(sum, sum))) break;
  }
  while (index < count && isFinite(load<T>(from + <usize>index * size))) index++;
  return index;
}

/** The index of the first NaN or infinity, or `count`. */
export function firstNonFinite(from: usize, count: i32, wide: bool): i32 {
  return wide ? firstNonFiniteAs<f64>(from, count) : firstNonFiniteAs<f32>(from, count);
}
