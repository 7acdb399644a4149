export { crc32, joinedCrc32 } from "./crc32.js";
export { deflateShuffled, shuffled } from "./deflate.js";
export { BLOSC_BLOCK_OVERHEAD, BloscPacker, type Lz4Encoder } from "./pack.js";
export { unpackBloscBlock, type BloscBlockCoding } from "./unpack.js";
