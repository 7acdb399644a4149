const CELL = memory.data(16, 16);

/**
 * The same vector, for use in a loop. V8 moves a computation to where its result is used, and so repeats it in every
 * iteration. It leaves a load where it is.
 */
export function held(value: v128): v128 {
  v128.store(CELL, value);
  return v128.load(CELL);
}
