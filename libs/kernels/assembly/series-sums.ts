import { loadPair, storePair, total } from "./series/pairs";

function summarizeAs<T>(from: usize, count: i32, out: usize): void {
  const size = sizeof<T>();
  const end = from + <usize>count * size;
  const vectorEnd = from + <usize>(count & ~3) * size;
  let sumA = f64x2.splat(0);
  let sumB = sumA;
  let squaresA = sumA;
  let squaresB = sumA;
  let least = v128.splat<T>(<T>Infinity);
  let most = v128.splat<T>(<T>-Infinity);
  let at = from;
  for (; at < vectorEnd; at += 4 * size) {
    const a = loadPair<T>(at);
    const b = loadPair<T>(at + 2 * size);
    sumA = f64x2.add(sumA, a);
    sumB = f64x2.add(sumB, b);
    squaresA = f64x2.add(squaresA, f64x2.mul(a, a));
    squaresB = f64x2.add(squaresB, f64x2.mul(b, b));
    least = v128.pmin<T>(least, size === 4 ? v128.load(at) : v128.pmin<T>(a, b));
    most = v128.pmax<T>(most, size === 4 ? v128.load(at) : v128.pmax<T>(a, b));
  }
  let sum = total(f64x2.add(sumA, sumB));
  let squares = total(f64x2.add(squaresA, squaresB));
  let low: f64 = Infinity;
  let high: f64 = -Infinity;
  if (isNaN(sum)) {
    // The sum is NaN, so start again with the scalar loop.
    sum = squares = 0;
    at = from;
  } else {
    v128.store(out, least);
    v128.store(out, most, 16);
    for (let lane: usize = 0; lane < 16; lane += size) {
      low = min(low, <f64>load<T>(out + lane));
      high = max(high, <f64>load<T>(out + lane, 16));
    }
  }
  let nans = 0;
  for (; at < end; at += size) {
    const value = <f64>load<T>(at);
    if (isNaN(value)) nans++;
    else {
      sum += value;
      squares += value * value;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  store<f64>(out, sum);
  store<f64>(out, squares, 8);
  store<f64>(out, low, 16);
  store<f64>(out, high, 24);
  store<f64>(out, <f64>nans, 32);
}

/** Stores five f64 at `out`: the sum, sum of squares, least and greatest of the numbers, and the count of NaN. */
export function summarize(from: usize, count: i32, wide: bool, out: usize): void {
  if (wide) summarizeAs<f64>(from, count, out);
  else summarizeAs<f32>(from, count, out);
}

function momentsAs<T>(from: usize, count: i32, out: usize): void {
  const size = sizeof<T>();
  const whole = count & ~7;
  const vectorEnd = from + <usize>whole * size;
  // A sum of running sums weights each sample by its distance from the end, with no multiplication.
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let runningA = a;
  let runningB = a;
  for (let at = from; at < vectorEnd; at += 8 * size) {
    a = f64x2.add(a, loadPair<T>(at));
    b = f64x2.add(b, loadPair<T>(at + 2 * size));
    c = f64x2.add(c, loadPair<T>(at + 4 * size));
    d = f64x2.add(d, loadPair<T>(at + 6 * size));
    runningA = f64x2.add(runningA, f64x2.add(a, b));
    runningB = f64x2.add(runningB, f64x2.add(c, d));
  }
  const all = f64x2.add(f64x2.add(a, b), f64x2.add(c, d));
  let sum = total(all);
  const withinEight = f64x2.extract_lane(all, 1) + 2 * total(b) + 4 * total(c) + 6 * total(d);
  let moment = <f64>whole * sum - 8 * total(f64x2.add(runningA, runningB)) + withinEight;
  for (let index = whole; index < count; index++) {
    const value = <f64>load<T>(from + <usize>index * size);
    sum += value;
    moment += value * <f64>index;
  }
  store<f64>(out, sum);
  store<f64>(out, moment, 8);
}

/** Stores two f64 at `out`: the sums of x[i] and of i·x[i]. */
export function moments(from: usize, count: i32, wide: bool, out: usize): void {
  if (wide) momentsAs<f64>(from, count, out);
  else momentsAs<f32>(from, count, out);
}

function subtractLineAs<T>(to: usize, from: usize, count: i32, first: f64, slope: f64): void {
  const size = sizeof<T>();
  const whole = count & ~7;
  const two = f64x2.splat(2 * slope);
  const eight = f64x2.splat(8 * slope);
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
