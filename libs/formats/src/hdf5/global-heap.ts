// The global heap, which holds text of variable length in collections of objects (section III.E).
import type { Writer } from "../seisio/writer.js";
import { aligned, encoded, putAligned, putZeros } from "./fields.js";
import type { Output } from "./output.js";

const MIN_COLLECTION_BYTES = 4096;
/** The header of a collection and that of an object have the same size. */
const HEADER_BYTES = 16;
/** The object with this index is the unused rest of a collection. Its size alone includes its header. */
const FREE_SPACE_INDEX = 0;

interface Collection {
  readonly address: number;
  readonly byteCount: number;
  usedBytes: number;
  objectCount: number;
}

function putObjectHeader(writer: Writer, index: number, byteCount: number): void {
  writer.u16(index);
  putZeros(writer, 6); // The count of references is not used for text.
  writer.i64(byteCount);
}

export class GlobalHeap {
  readonly #output: Output;
  #latest: Collection | undefined;

  constructor(output: Output) {
    this.#output = output;
  }

  /**
   * Stores a text, and returns the reference that stands for it in an attribute. Equal texts are not shared, because a
   * program that changes an attribute may free its object.
   */
  add(text: string): Uint8Array {
    const bytes = Buffer.from(text);
    const objectBytes = HEADER_BYTES + aligned(bytes.length);
    const collection = this.#collectionWithRoom(objectBytes + HEADER_BYTES);
    const index = collection.objectCount + 1;
    const objects = encoded((writer) => {
      putObjectHeader(writer, index, bytes.length);
      putAligned(writer, bytes);
      putObjectHeader(writer, FREE_SPACE_INDEX, collection.byteCount - collection.usedBytes - objectBytes);
    });
    this.#output.writeAt(collection.address + collection.usedBytes, objects);
    collection.usedBytes += objectBytes;
    collection.objectCount = index;
    return encoded((writer) => {
      writer.u32(bytes.length);
      writer.i64(collection.address);
      writer.u32(index);
    });
  }

  #collectionWithRoom(neededBytes: number): Collection {
    const latest = this.#latest;
    if (latest && latest.usedBytes + neededBytes <= latest.byteCount) return latest;
    const byteCount = Math.max(MIN_COLLECTION_BYTES, HEADER_BYTES + neededBytes);
    const empty = encoded((writer) => {
      writer.text("GCOL");
      writer.u32(1); // The version.
      writer.i64(byteCount);
    }, byteCount);
    return (this.#latest = { address: this.#output.append(empty), byteCount, usedBytes: HEADER_BYTES, objectCount: 0 });
  }
}
