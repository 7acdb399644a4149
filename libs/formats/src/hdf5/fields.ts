// Helpers for the fields of HDF5's structures. Numbers are little-endian, and addresses and lengths have 8 bytes.
import { Writer } from "../seisio/writer.js";

/** All bits are set in an address that leads nowhere, and in a size that has no limit. */
export const UNDEFINED = -1;

/** Rounds a size up to a multiple of 8 bytes, which most structures are padded to. */
export const aligned = (byteCount: number): number => Math.ceil(byteCount / 8) * 8;

export function putZeros(writer: Writer, byteCount: number): void {
  for (let index = 0; index < byteCount; index++) writer.u8(0);
}

/** Writes bytes, and pads them with zeros to a multiple of 8. */
export function putAligned(writer: Writer, bytes: Uint8Array): void {
  writer.copy(bytes);
  putZeros(writer, aligned(bytes.length) - bytes.length);
}

/** The bytes of a name, with the zero that ends it. */
export const nameBytes = (name: string): Uint8Array => Buffer.from(`${name}\0`);

/** The bytes that `write` writes. With `byteCount`, zeros follow them up to that size. */
export function encoded(write: (writer: Writer) => void, byteCount?: number): Uint8Array {
  const writer = new Writer();
  write(writer);
  return Buffer.concat(writer.finish(), byteCount);
}
