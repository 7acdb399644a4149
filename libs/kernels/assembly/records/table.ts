// A table of records is stored column after column; see src/records/table.ts. Each constant is the number of bytes that
// a row has in the columns before it.

export const START_US: usize = 0;
export const TIMING_QUALITY: usize = 8;
export const STREAM: usize = 16;
export const OFFSET: usize = 20;
export const LENGTH: usize = 24;
export const SAMPLE_COUNT: usize = 28;
export const HASH_LOW: usize = 32;
export const HASH_HIGH: usize = 36;
export const PAYLOAD_OFFSET: usize = 40;
export const CODING: usize = 44;
export const RANK: usize = 46;

/** Added to an encoding's number in the column CODING. */
export const LITTLE_ENDIAN = 256;
export const VERSION_3 = 1024;

export function cell<T>(table: usize, capacity: usize, column: usize, row: usize): T {
  return load<T>(table + column * capacity + row * sizeof<T>());
}

export function setCell<T>(table: usize, capacity: usize, column: usize, row: usize, value: T): void {
  store<T>(table + column * capacity + row * sizeof<T>(), value);
}
