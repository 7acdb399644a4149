// Raw LZ4 blocks through lz4-napi, whose own blocks begin with their plain size.
import { createRequire } from "node:module";
import { SIZE_BYTES } from "./kernel.js";

interface Lz4Napi {
  compressSync(data: Uint8Array): Uint8Array;
}

function load(): Lz4Napi | null {
  try {
    return createRequire(import.meta.url)("lz4-napi") as Lz4Napi;
  } catch {
    return null;
  }
}

let loaded: Lz4Napi | null | undefined;

/** False where its compiled part is missing, as in the Python package, which is the same for every platform. */
export const hasLibrary = (): boolean => (loaded = loaded === undefined ? load() : loaded) !== null;

export const libraryCompress = (plain: Uint8Array): Uint8Array => loaded!.compressSync(plain).subarray(SIZE_BYTES);
