export type Floats = Float32Array | Float64Array;

/** Input samples and their output array, of the same precision. Only a recursive filter allows them to be one array. */
export interface FilterJob {
  readonly input: Floats;
  readonly output: Floats;
}

/** Whether samples have 64 bits, for which the kernels have loops of their own. */
export const isWide = (samples: Floats): boolean => samples.BYTES_PER_ELEMENT === 8;

/** The least positive Float64 that has all of its digits. */
export const MIN_NORMAL = 2 ** -1022;
