// Writes the part of HDF5 that ASDF needs. h5wasm could do so too, but it can neither shuffle samples before it deflates
// them nor take chunks that are already compressed, and its own deflate is many times slower than the rest of an export.
// The structures are the oldest of the format, which h5py also writes by default. The section numbers in this folder are
// those of the HDF5 File Format Specification, version 3.0.
import { attributeMessages, type Attributes } from "./attributes.js";
import type { Values } from "./compression.js";
import { writeValues } from "./dataset.js";
import { encoded, putZeros, UNDEFINED } from "./fields.js";
import { GlobalHeap } from "./global-heap.js";
import { writeObjectHeader } from "./object-header.js";
import { Output } from "./output.js";
import { MAX_NODE_MEMBERS, MAX_TREE_CHILDREN, putEntry, writeSymbolTable } from "./symbol-table.js";

export const HDF5_SIGNATURE = Uint8Array.of(0x89, 0x48, 0x44, 0x46, 0x0d, 0x0a, 0x1a, 0x0a);
const SUPERBLOCK_BYTES = 96;

/** The members of a group by their ASCII names: further groups, and the addresses of datasets. */
export type Group = Map<string, Group | number>;

/** See section II.A. */
const superblockOf = (rootAddress: number, fileBytes: number): Uint8Array =>
  encoded((writer) => {
    writer.copy(HDF5_SIGNATURE);
    putZeros(writer, 5); // The superblock and the structures that it names all have version 0.
    writer.u8(8); // The size of an address.
    writer.u8(8); // The size of a length.
    putZeros(writer, 1);
    writer.u16(MAX_NODE_MEMBERS / 2);
    writer.u16(MAX_TREE_CHILDREN / 2);
    writer.u32(0); // No flags are set.
    writer.i64(0); // The address from which all others count.
    writer.i64(UNDEFINED); // There is no index of free space.
    writer.i64(fileBytes);
    writer.i64(UNDEFINED); // There is no block for a file driver.
    putEntry(writer, 0, rootAddress);
  });

/** Datasets go to the file at once, and groups at the end. No reader takes the file for HDF5 until it is finished. */
export class Hdf5Writer {
  readonly #output: Output;
  readonly #heap: GlobalHeap;
  readonly #level: number;

  /** Creates or empties the file. `level` is the deflate level of its datasets, and 0 leaves them uncompressed. */
  constructor(path: string, level: number) {
    this.#output = new Output(path, SUPERBLOCK_BYTES);
    this.#heap = new GlobalHeap(this.#output);
    this.#level = level;
  }

  /** Writes a dataset of one value or more, and returns its address, which the caller must put in one group. */
  writeDataset(values: Values, attributes: Attributes = {}): number {
    const messages = writeValues(this.#output, values, this.#level);
    return writeObjectHeader(this.#output, [...messages, ...attributeMessages(attributes, this.#heap)]);
  }

  /** Writes the root group with its attributes and all groups in it, and closes the file. */
  finish(root: Group, attributes: Attributes): void {
    const rootAddress = this.#writeGroup(root, attributes);
    this.#output.writeAt(0, superblockOf(rootAddress, this.#output.end));
    this.close();
  }

  /** Closes the file, whether or not it is finished. */
  close(): void {
    this.#output.close();
  }

  #writeGroup(group: Group, attributes: Attributes = {}): number {
    const addresses = new Map<string, number>();
    for (const [name, member] of group)
      addresses.set(name, typeof member === "number" ? member : this.#writeGroup(member));
    const table = writeSymbolTable(this.#output, addresses);
    return writeObjectHeader(this.#output, [table, ...attributeMessages(attributes, this.#heap)]);
  }
}
