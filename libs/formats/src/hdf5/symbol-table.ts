// The members of a group. Their names lie in a local heap (section III.D), and a B-tree leads to nodes that list them in
// the order of their names (sections III.B and III.C).
import type { Writer } from "../seisio/writer.js";
import { writeTree, type TreeKind } from "./b-tree.js";
import { aligned, encoded, nameBytes, putAligned, putZeros } from "./fields.js";
import type { Message } from "./object-header.js";
import type { Output } from "./output.js";

/** The superblock states half of each of these numbers. */
export const MAX_NODE_MEMBERS = 8;
export const MAX_TREE_CHILDREN = 32;

const ENTRY_BYTES = 40;
const NODE_BYTES = 8 + MAX_NODE_MEMBERS * ENTRY_BYTES;
/** The HDF5 library ends a heap's list of free blocks with this offset. */
const NO_FREE_BLOCK = 1;

/** A key is the heap offset of the last name in the child before it. The first key is that of the empty name. */
const GROUP_TREE: TreeKind<number> = {
  nodeType: 0,
  maxChildren: MAX_TREE_CHILDREN,
  keyBytes: 8,
  putKey: (writer, nameOffset) => writer.i64(nameOffset),
};

export function putEntry(writer: Writer, nameOffset: number, headerAddress: number): void {
  writer.i64(nameOffset);
  writer.i64(headerAddress);
  putZeros(writer, ENTRY_BYTES - 16); // Nothing of the object's header is cached here.
}

function* inNodes(names: readonly string[]): Generator<string[]> {
  for (let first = 0; first < names.length; first += MAX_NODE_MEMBERS)
    yield names.slice(first, first + MAX_NODE_MEMBERS);
}

const heapBytesOf = (name: string): number => aligned(name.length + 1);

/** Writes the empty name and then the given ones, and returns the address of the heap's header. */
function writeHeap(output: Output, names: readonly string[]): number {
  const append = (some: readonly string[]): number =>
    output.append(encoded((writer) => some.forEach((name) => putAligned(writer, nameBytes(name)))));
  const dataAddress = append([""]);
  for (const some of inNodes(names)) append(some);
  const header = encoded((writer) => {
    writer.text("HEAP");
    writer.u32(0); // The version.
    writer.i64(output.end - dataAddress);
    writer.i64(NO_FREE_BLOCK);
    writer.i64(dataAddress);
  });
  return output.append(header);
}

/** Writes the nodes and the tree above them, and returns the address of its root. */
function writeIndex(output: Output, names: readonly string[], members: ReadonlyMap<string, number>): number {
  const children: number[] = [];
  const keys = [0];
  let nameOffset = heapBytesOf("");
  for (const some of inNodes(names)) {
    const node = encoded((writer) => {
      writer.text("SNOD");
      writer.u16(1); // The version.
      writer.u16(some.length);
      for (const name of some) {
        putEntry(writer, nameOffset, members.get(name)!);
        nameOffset += heapBytesOf(name);
      }
    }, NODE_BYTES);
    children.push(output.append(node));
    keys.push(nameOffset - heapBytesOf(some.at(-1)!));
  }
  return writeTree(output, GROUP_TREE, { children, keys });
}

/**
 * Returns the message that makes an object a group. `members` has the address of each member's header by its name. The
 * names must be ASCII, for which JavaScript's order is that of HDF5.
 */
export function writeSymbolTable(output: Output, members: ReadonlyMap<string, number>): Message {
  const names = [...members.keys()].sort();
  const heapAddress = writeHeap(output, names);
  const treeAddress = writeIndex(output, names, members);
  const body = encoded((writer) => {
    writer.i64(treeAddress);
    writer.i64(heapAddress);
  });
  return { type: "symbol table", body };
}
