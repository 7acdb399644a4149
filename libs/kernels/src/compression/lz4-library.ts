// Raw LZ4 blocks through lz4-napi, whose own blocks begin with their plain size.
import { createRequire } from "node:module";
import { SIZE_BYTES } from "./kernel.js";

interface Lz4Napi {
  compressSync(data: Uint8Array): Uint8Array;
}

let loaded: Lz4Napi | undefined;
const library = (): Lz4Napi => (loaded ??= createRequire(import.meta.url)("lz4-napi") as Lz4Napi);

export const libraryCompress = (plain: Uint8Array): Uint8Array => library().compressSync(plain).subarray(SIZE_BYTES);
