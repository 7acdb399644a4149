// A dataset of one dimension. It is stored in chunks and has no greatest length, so that other programs can extend it.
import { writeTree, type TreeKind } from "./b-tree.js";
import { compressionFor, type Compression, type Filter, type Values } from "./compression.js";
import { FLOAT32, FLOAT64, INT8 } from "./datatypes.js";
import { encoded, putZeros, UNDEFINED } from "./fields.js";
import type { Message } from "./object-header.js";
import type { Output } from "./output.js";

const MAX_CHUNK_VALUES = 65_536;
/** The kernels are fastest on chunks that start at a multiple of this many values. */
const CHUNK_STEP_VALUES = 16;

const HAS_MAX_LENGTH = 1;
const CHUNKED_LAYOUT = 2;
const OPTIONAL_FILTER = 1;

/** Version 2: chunks are allocated when they are first written, and values that were never written read as zero. */
const FILL_VALUE = Uint8Array.of(2, 3, 2, 1, 0, 0, 0, 0);

interface ChunkKey {
  readonly storedBytes: number;
  readonly firstIndex: number;
}

const CHUNK_TREE: TreeKind<ChunkKey> = {
  nodeType: 1,
  maxChildren: 64, // A version 0 superblock cannot state another number.
  keyBytes: 24,
  putKey(writer, { storedBytes, firstIndex }) {
    writer.u32(storedBytes);
    writer.u32(0); // No filter is skipped.
    writer.i64(firstIndex);
    writer.i64(0); // The bytes of a value count as a last dimension.
  },
};

/** HDF5 stores the last chunk at full length, so the length is chosen to leave little of it empty. */
function chunkLengthFor(valueCount: number): number {
  const chunkCount = Math.ceil(valueCount / MAX_CHUNK_VALUES);
  if (chunkCount === 1) return valueCount;
  return Math.ceil(valueCount / chunkCount / CHUNK_STEP_VALUES) * CHUNK_STEP_VALUES;
}

function chunkAt(values: Values, first: number, length: number): Values {
  const present = values.subarray(first, first + length);
  if (present.length === length) return present;
  const padded = new (values.constructor as new (length: number) => Values)(length);
  padded.set(present);
  return padded;
}

/** Writes the chunks and then their index, whose address it returns. */
function writeChunks(output: Output, values: Values, chunkLength: number, compression: Compression): number {
  const children: number[] = [];
  const keys: ChunkKey[] = [];
  for (let firstIndex = 0; firstIndex < values.length; firstIndex += chunkLength) {
    const stored = compression.encode(chunkAt(values, firstIndex, chunkLength));
    children.push(output.append(stored));
    keys.push({ storedBytes: stored.length, firstIndex });
  }
  keys.push({ storedBytes: 0, firstIndex: children.length * chunkLength });
  return writeTree(output, CHUNK_TREE, { children, keys });
}

function datatypeOf(values: Values): Uint8Array {
  if (values instanceof Int8Array) return INT8;
  return values instanceof Float32Array ? FLOAT32 : FLOAT64;
}

/** See section IV.A.2.b. */
const dataspaceOf = (valueCount: number): Uint8Array =>
  encoded((writer) => {
    writer.u8(1); // The version.
    writer.u8(1); // The number of dimensions.
    writer.u8(HAS_MAX_LENGTH);
    putZeros(writer, 5);
    writer.i64(valueCount);
    writer.i64(UNDEFINED);
  });

/** See section IV.A.2.i. */
const layoutOf = (treeAddress: number, chunkLength: number, valueBytes: number): Uint8Array =>
  encoded((writer) => {
    writer.u8(3); // The version.
    writer.u8(CHUNKED_LAYOUT);
    writer.u8(2); // The number of dimensions, with that of a value's bytes.
    writer.i64(treeAddress);
    writer.u32(chunkLength);
    writer.u32(valueBytes);
  });

/** See section IV.A.2.l. */
const pipelineOf = (filters: readonly Filter[]): Uint8Array =>
  encoded((writer) => {
    writer.u8(1); // The version.
    writer.u8(filters.length);
    putZeros(writer, 6);
    for (const { id, parameter } of filters) {
      writer.u16(id);
      writer.u16(0); // The length of the filter's name, which is left out.
      writer.u16(OPTIONAL_FILTER);
      writer.u16(1); // The number of parameters.
      writer.u32(parameter);
      putZeros(writer, 4);
    }
  });

/** Writes one value or more at a deflate level, and returns the messages that describe them as a dataset. */
export function writeValues(output: Output, values: Values, level: number): Message[] {
  const compression = compressionFor(values, level);
  const chunkLength = chunkLengthFor(values.length);
  const treeAddress = writeChunks(output, values, chunkLength, compression);
  const messages: Message[] = [
    { type: "dataspace", body: dataspaceOf(values.length) },
    { type: "datatype", body: datatypeOf(values) },
    { type: "fill value", body: FILL_VALUE },
    { type: "layout", body: layoutOf(treeAddress, chunkLength, values.BYTES_PER_ELEMENT) },
  ];
  if (compression.filters.length > 0) messages.push({ type: "filters", body: pipelineOf(compression.filters) });
  return messages;
}
