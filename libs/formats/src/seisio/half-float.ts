// IEEE 754 binary16, for which Node 20 has nothing.
import { roundHalfEven } from "@seisq/core";
import type { FixedCodec } from "./codec.js";
import { unstorable } from "./writer.js";

const SIGN = 0x8000;
const INFINITY = 0x7c00;
const NAN = 0x7e00;

function fromBits(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  const finite = exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25);
  const magnitude = exponent < 31 ? finite : fraction === 0 ? Infinity : NaN;
  return bits & SIGN ? -magnitude : magnitude;
}

function toBits(value: number): number {
  if (Number.isNaN(value)) return NAN;
  const sign = value < 0 || Object.is(value, -0) ? SIGN : 0;
  const magnitude = Math.abs(value);
  if (magnitude === Infinity) return sign | INFINITY;
  let exponent = 1;
  while (magnitude >= 2 ** (exponent - 14)) exponent++;
  // The implicit leading bit, and any carry from rounding, are added to the exponent field.
  const bits = ((exponent - 1) << 10) + roundHalfEven(magnitude * 2 ** (25 - exponent));
  if (bits >= INFINITY) throw unstorable(`${value} is too large for half precision`);
  return sign | bits;
}

export const F16: FixedCodec<number> = {
  bytes: 2,
  read: (reader) => fromBits(reader.u16()),
  write: (writer, value) => writer.u16(toBits(value)),
};
