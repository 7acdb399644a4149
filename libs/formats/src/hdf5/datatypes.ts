// The bodies of the datatype messages that are written (section IV.A.2.d).
import type { Writer } from "../seisio/writer.js";
import { encoded } from "./fields.js";

const VERSION = 1;
const CLASS = { integer: 0, float: 1, text: 3, variableLength: 9 } as const;
const CHARACTER_SET = { ascii: 0, utf8: 1 } as const;

// These are flags, whose meaning depends on the class.
const SIGNED = 0x08;
const IMPLIED_LEADING_BIT = 0x20;
const PADDED_WITH_ZEROS = 0x01;
const IS_TEXT = 0x01;

/** The size of a reference to an object of the global heap. */
const HEAP_REFERENCE_BYTES = 16;

function putStart(writer: Writer, typeClass: number, flags: number, byteCount: number): void {
  writer.u32(typeClass | (VERSION << 4) | (flags << 8));
  writer.u32(byteCount);
}

const integerType = (bitCount: number, flags: number): Uint8Array =>
  encoded((writer) => {
    putStart(writer, CLASS.integer, flags, bitCount / 8);
    writer.u16(0); // The first bit that is used.
    writer.u16(bitCount);
  });

/** An IEEE 754 number has its mantissa in the lowest bits, then its exponent, and then its sign. */
const floatType = (bitCount: number, mantissaBits: number): Uint8Array =>
  encoded((writer) => {
    const signBit = bitCount - 1;
    const exponentBits = signBit - mantissaBits;
    putStart(writer, CLASS.float, IMPLIED_LEADING_BIT | (signBit << 8), bitCount / 8);
    writer.u16(0); // The first bit that is used.
    writer.u16(bitCount);
    writer.u8(mantissaBits); // The first bit of the exponent.
    writer.u8(exponentBits);
    writer.u8(0); // The first bit of the mantissa.
    writer.u8(mantissaBits);
    writer.u32(2 ** (exponentBits - 1) - 1); // The bias of the exponent.
  });

export const INT8 = integerType(8, SIGNED);
export const INT64 = integerType(64, SIGNED);
export const FLOAT32 = floatType(32, 23);
export const FLOAT64 = floatType(64, 52);

/** UTF-8 text of any length, which lies in the global heap. */
export const VARIABLE_TEXT = encoded((writer) => {
  putStart(writer, CLASS.variableLength, IS_TEXT | (CHARACTER_SET.utf8 << 8), HEAP_REFERENCE_BYTES);
  writer.copy(integerType(8, 0));
});

/** The type of fixed length that holds exactly this text. */
export function fixedTextType(text: string): Uint8Array {
  const byteCount = Buffer.byteLength(text);
  const characterSet = byteCount === text.length ? CHARACTER_SET.ascii : CHARACTER_SET.utf8;
  return encoded((writer) => putStart(writer, CLASS.text, PADDED_WITH_ZEROS | (characterSet << 4), byteCount));
}
