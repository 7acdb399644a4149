import type { Complex } from "./resps.js";

/** One element of a {@link TaggedValue}. Integers of 64 bits or more are bigints. */
export type MiscElement = string | number | bigint | Complex | readonly [re: bigint, im: bigint];

/** A value tagged with a SeisIO type that JavaScript lacks: a narrow or complex number, a character, or a matrix. */
export interface TaggedValue {
  /** SeisIO's type code. */
  readonly code: number;
  /** An array's dimensions; its elements go column by column. */
  readonly dims?: readonly number[];
  readonly value: MiscElement | readonly MiscElement[];
}

/** What `misc` can hold. A number is stored as Float64 and a bigint as Int64. */
export type MiscValue =
  | string
  | number
  | bigint
  | readonly string[]
  | Uint8Array
  | Uint16Array
  | Uint32Array
  | BigUint64Array
  | Int8Array
  | Int16Array
  | Int32Array
  | BigInt64Array
  | Float32Array
  | Float64Array
  | TaggedValue;

/** Additional metadata, by name. */
export type Misc = Map<string, MiscValue>;
