import { ROW_BYTES } from "./rows";

export const MAX_SECTIONS = 32;
/** Two rows: the last two inner values of every lane. */
export const STATE_BYTES = 2 * ROW_BYTES;

/**
 * One step of two lanes in direct form II, which gives the new inner value. `zeros` is the address of b1 and b2, each
 * twice, or 0 for zeros at 1 and −1.
 */
function step(row: usize, column: usize, last: v128, before: v128, a1: v128, a2: v128, zeros: usize): v128 {
  const inner = f64x2.sub(f64x2.sub(v128.load(row + column), f64x2.mul(a2, before)), f64x2.mul(a1, last));
  const result = zeros
    ? f64x2.add(inner, f64x2.add(f64x2.mul(v128.load(zeros), last), f64x2.mul(v128.load(zeros, 16), before)))
    : f64x2.sub(inner, before);
  v128.store(row + column, result);
  return inner;
}

/**
 * Flushes tiny values to zero. With silent input the state would decay to denormal numbers, which are very slow on some
 * processors.
 */
function keep(at: usize, pair: v128): void {
  v128.store(at, v128.andnot(pair, f64x2.lt(f64x2.abs(pair), f64x2(1e-200, 1e-200))));
}

// prettier-ignore
function runSection(row: usize, end: usize, stride: usize, coefficients: usize, state: usize, zeros: usize): void {
  const a1 = v128.load64_splat(coefficients, 16), a2 = v128.load64_splat(coefficients, 24);
  let p1 = v128.load(state), p2 = v128.load(state, ROW_BYTES);
  let q1 = v128.load(state, 16), q2 = v128.load(state, ROW_BYTES + 16);
  let r1 = v128.load(state, 32), r2 = v128.load(state, ROW_BYTES + 32);
  let s1 = v128.load(state, 48), s2 = v128.load(state, ROW_BYTES + 48);
  let t1 = v128.load(state, 64), t2 = v128.load(state, ROW_BYTES + 64);
  // Two rows in each iteration, so that the two state values swap roles and need not be moved.
  do {
    p2 = inline.always(step(row, 0, p1, p2, a1, a2, zeros));
    q2 = inline.always(step(row, 16, q1, q2, a1, a2, zeros));
    r2 = inline.always(step(row, 32, r1, r2, a1, a2, zeros));
    s2 = inline.always(step(row, 48, s1, s2, a1, a2, zeros));
    t2 = inline.always(step(row, 64, t1, t2, a1, a2, zeros));
    row += stride;
    p1 = inline.always(step(row, 0, p2, p1, a1, a2, zeros));
    q1 = inline.always(step(row, 16, q2, q1, a1, a2, zeros));
    r1 = inline.always(step(row, 32, r2, r1, a1, a2, zeros));
    s1 = inline.always(step(row, 48, s2, s1, a1, a2, zeros));
    t1 = inline.always(step(row, 64, t2, t1, a1, a2, zeros));
    row += stride;
  } while (row !== end);
  keep(state, p1); keep(state + ROW_BYTES, p2);
  keep(state + 16, q1); keep(state + ROW_BYTES + 16, q2);
  keep(state + 32, r1); keep(state + ROW_BYTES + 32, r2);
  keep(state + 48, s1); keep(state + ROW_BYTES + 48, s2);
  keep(state + 64, t1); keep(state + ROW_BYTES + 64, t2);
}

const ZEROS = memory.data(32, 16);

function runBandSection(row: usize, end: usize, stride: usize, coefficients: usize, state: usize): void {
  inline.always(runSection(row, end, stride, coefficients, state, 0));
}

function runAnySection(row: usize, end: usize, stride: usize, coefficients: usize, state: usize): void {
  v128.store(ZEROS, v128.load64_splat(coefficients));
  v128.store(ZEROS, v128.load64_splat(coefficients, 8), 16);
  inline.always(runSection(row, end, stride, coefficients, state, ZEROS));
}

/**
 * Takes an even number of rows through each (1 + b1/z + b2/z²) / (1 + a1/z + a2/z²), in place. `filter` holds as f64
 * the gain, the response at 0 Hz, and then b1, b2, a1 and a2 of each section.
 */
// prettier-ignore
export function runSections(rows: usize, count: usize, filter: usize, sectionCount: i32, state: usize, backward: bool): void {
  const stride = <usize>(backward ? -ROW_BYTES : ROW_BYTES);
  const first = backward ? rows + (count - 1) * ROW_BYTES : rows, end = first + count * stride;
  for (let at = filter + 16; sectionCount > 0; sectionCount--, at += 32, state += STATE_BYTES) {
    if (load<f64>(at) === 0 && load<f64>(at, 8) === -1) runBandSection(first, end, stride, at, state);
    else runAnySection(first, end, stride, at, state);
  }
}
