import { ROW_BYTES, ROWS } from "./rows";

export const MOST_SECTIONS = 32;
/** Two rows: the last two inner values of every lane. */
export const STATE_BYTES = 2 * ROW_BYTES;

/** One step of two lanes in direct form II, for zeros at 1 and −1. It gives the new inner value. */
function bandStep(at: usize, last: v128, before: v128, a1: v128, a2: v128): v128 {
  const inner = f64x2.sub(f64x2.sub(v128.load(at), f64x2.mul(a2, before)), f64x2.mul(a1, last));
  v128.store(at, f64x2.sub(inner, before));
  return inner;
}

/** The same for any zeros. */
function anyStep(at: usize, last: v128, before: v128, a1: v128, a2: v128, b1: v128, b2: v128): v128 {
  const inner = f64x2.sub(f64x2.sub(v128.load(at), f64x2.mul(a2, before)), f64x2.mul(a1, last));
  v128.store(at, f64x2.add(inner, f64x2.add(f64x2.mul(b1, last), f64x2.mul(b2, before))));
  return inner;
}

/** In silence the state would decay into denormal numbers, which some processors are very slow at. */
function keep(at: usize, pair: v128): void {
  v128.store(at, v128.andnot(pair, f64x2.lt(f64x2.abs(pair), f64x2(1e-200, 1e-200))));
}

/** Takes a block through (1 + b1/z + b2/z²) / (1 + a1/z + a2/z²), in place. */
function runSection(rows: usize, coefficients: usize, state: usize, backward: bool): void {
  const a1 = v128.load64_splat(coefficients, 16);
  const a2 = v128.load64_splat(coefficients, 24);
  let p1 = v128.load(state, 0);
  let q1 = v128.load(state, 16);
  let r1 = v128.load(state, 32);
  let s1 = v128.load(state, 48);
  let p2 = v128.load(state, 64);
  let q2 = v128.load(state, 80);
  let r2 = v128.load(state, 96);
  let s2 = v128.load(state, 112);
  const step = <usize>(backward ? -ROW_BYTES : ROW_BYTES);
  let row = backward ? rows + (ROWS - 1) * ROW_BYTES : rows;
  const end = row + ROWS * step;
  // Two rows a turn, so that the two inner values swap roles and need no moving.
  if (load<f64>(coefficients) === 0 && load<f64>(coefficients, 8) === -1) {
    for (; row !== end; row += 2 * step) {
      p2 = bandStep(row, p1, p2, a1, a2);
      q2 = bandStep(row + 16, q1, q2, a1, a2);
      r2 = bandStep(row + 32, r1, r2, a1, a2);
      s2 = bandStep(row + 48, s1, s2, a1, a2);
      const next = row + step;
      p1 = bandStep(next, p2, p1, a1, a2);
      q1 = bandStep(next + 16, q2, q1, a1, a2);
      r1 = bandStep(next + 32, r2, r1, a1, a2);
      s1 = bandStep(next + 48, s2, s1, a1, a2);
    }
  } else {
    const b1 = v128.load64_splat(coefficients);
    const b2 = v128.load64_splat(coefficients, 8);
    for (; row !== end; row += 2 * step) {
      p2 = anyStep(row, p1, p2, a1, a2, b1, b2);
      q2 = anyStep(row + 16, q1, q2, a1, a2, b1, b2);
      r2 = anyStep(row + 32, r1, r2, a1, a2, b1, b2);
      s2 = anyStep(row + 48, s1, s2, a1, a2, b1, b2);
      const next = row + step;
      p1 = anyStep(next, p2, p1, a1, a2, b1, b2);
      q1 = anyStep(next + 16, q2, q1, a1, a2, b1, b2);
      r1 = anyStep(next + 32, r2, r1, a1, a2, b1, b2);
      s1 = anyStep(next + 48, s2, s1, a1, a2, b1, b2);
    }
  }
  keep(state, p1);
  keep(state + 16, q1);
  keep(state + 32, r1);
  keep(state + 48, s1);
  keep(state + 64, p2);
  keep(state + 80, q2);
  keep(state + 96, r2);
  keep(state + 112, s2);
}

/** Takes a block through all sections. `filter` holds as f64 the gain, the response at 0 Hz, and then b1, b2, a1 and a2 of each. */
export function runSections(rows: usize, filter: usize, count: i32, states: usize, backward: bool): void {
  for (let section: usize = 0; section < <usize>count; section++) {
    runSection(rows, filter + 16 + section * 32, states + section * STATE_BYTES, backward);
  }
}
