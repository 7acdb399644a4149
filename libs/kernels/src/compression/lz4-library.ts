// Raw LZ4 blocks through lz4-napi, whose own blocks begin with their plain size.
import { createRequire } from "node:module";
import { SIZE_BYTES } from "./kernel.js";

interface Lz4Napi {
  compressSync(data: Uint8Array): Uint8Array;
  uncompressSync(data: Uint8Array): Uint8Array;
}

let loaded: Lz4Napi | undefined;
const library = (): Lz4Napi => (loaded ??= createRequire(import.meta.url)("lz4-napi") as Lz4Napi);

export const libraryCompress = (plain: Uint8Array): Uint8Array => library().compressSync(plain).subarray(SIZE_BYTES);

/** Decompresses a block. Returns undefined if it is invalid or does not hold exactly `size` bytes. */
export function libraryExpand(block: Uint8Array, size: number): Uint8Array | undefined {
  const lz4 = library();
  // Shared memory is copied byte by byte unless both sides are aligned alike.
  const start = 8 + (block.byteOffset % 8);
  const prefixed = Buffer.allocUnsafe(start + block.length);
  prefixed.writeUInt32LE(size, start - SIZE_BYTES);
  prefixed.set(block, start);
  try {
    const plain = lz4.uncompressSync(prefixed.subarray(start - SIZE_BYTES));
    return plain.length === size ? plain : undefined;
  } catch {
    return undefined;
  }
}
