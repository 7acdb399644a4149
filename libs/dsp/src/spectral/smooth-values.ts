import type { ComplexValues } from "@seisq/kernels";

/** A complex function of frequency. */
export type Transfer = (frequenciesHz: Float64Array) => ComplexValues;

const FIRST_CELLS = 128;
/** A cell with no more points than this is evaluated at each. */
const SMALL_CELL = 12;
const TOLERANCE = 2e-7;
/** Where a cell is evaluated: four points for a cubic, and one to check it. */
const NODES = [0, 1 / 3, 2 / 3, 1, 1 / 2];

type Cell = readonly [first: number, count: number];

const midpointError = (y: Float64Array, at: number): number =>
  (9 * (y[at + 1]! + y[at + 2]!) - y[at]! - y[at + 3]!) / 16 - y[at + 4]!;

function fillCubic(target: Float64Array, [first, count]: Cell, y: Float64Array, at: number): void {
  const start = y[at]!;
  const slope = y[at + 1]! - start;
  const secondDifference = (y[at + 2]! - 2 * y[at + 1]! + start) / 2;
  const thirdDifference = (y[at + 3]! - 3 * y[at + 2]! + 3 * y[at + 1]! - start) / 6;
  const step = 3 / (count - 1);
  for (let index = 0; index < count; index++) {
    const x = index * step;
    target[first + index] = start + x * (slope + (x - 1) * (secondDifference + (x - 2) * thirdDifference));
  }
}

function divide([first, count]: Cell, parts: number): Cell[] {
  const size = Math.max(SMALL_CELL, Math.ceil(count / parts));
  return Array.from({ length: Math.ceil(count / size) }, (_, part) => [
    first + part * size,
    Math.min(size, count - part * size),
  ]);
}

/**
 * Evaluates a function at evenly spaced frequencies. A response with long FIR stages is slow to evaluate at a million
 * points, so it is interpolated in each cell where a cubic fits within the relative error {@link TOLERANCE}. Other
 * cells are subdivided.
 */
export function smoothValues(transfer: Transfer, firstHz: number, stepHz: number, length: number): ComplexValues {
  const values = { re: new Float64Array(length), im: new Float64Array(length) };
  const exact: number[] = [];
  for (let cells = divide([0, length], FIRST_CELLS); cells.length > 0;) {
    const large: Cell[] = [];
    for (const cell of cells) {
      if (cell[1] > SMALL_CELL) large.push(cell);
      else for (let index = 0; index < cell[1]; index++) exact.push(cell[0] + index);
    }
    if (large.length === 0) break;
    const nodesHz = large.flatMap(([first, count]) =>
      NODES.map((node) => firstHz + (first + node * (count - 1)) * stepHz),
    );
    const { re, im } = transfer(Float64Array.from(nodesHz));
    cells = large.flatMap((cell, index) => {
      const at = index * NODES.length;
      const error = Math.hypot(midpointError(re, at), midpointError(im, at));
      if (!(error <= TOLERANCE * Math.hypot(re[at + 4]!, im[at + 4]!))) return divide(cell, 3);
      fillCubic(values.re, cell, re, at);
      fillCubic(values.im, cell, im, at);
      return [];
    });
  }
  const { re, im } = transfer(Float64Array.from(exact.map((index) => firstHz + index * stepHz)));
  exact.forEach((index, at) => {
    values.re[index] = re[at]!;
    values.im[index] = im[at]!;
  });
  return values;
}
