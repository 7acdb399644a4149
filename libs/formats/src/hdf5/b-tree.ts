// The version 1 B-tree, which indexes both the members of a group and the chunks of a dataset (section III.A.1).
import type { Writer } from "../seisio/writer.js";
import { encoded, UNDEFINED } from "./fields.js";
import type { Output } from "./output.js";

const NODE_HEADER_BYTES = 24;
const ADDRESS_BYTES = 8;

export interface TreeKind<Key> {
  readonly nodeType: number;
  /** Every node has room for this many children, because a program that appends to the file fills nodes in place. */
  readonly maxChildren: number;
  readonly keyBytes: number;
  putKey(writer: Writer, key: Key): void;
}

/** What one level of a tree points to. Child `i` lies between the keys `i` and `i + 1`, so there is one more key. */
export interface TreeEntries<Key> {
  readonly children: readonly number[];
  readonly keys: readonly Key[];
}

/** Writes the nodes of one level side by side, and returns the entries of the level above. */
function writeLevel<Key>(
  output: Output,
  kind: TreeKind<Key>,
  level: number,
  { children, keys }: TreeEntries<Key>,
): TreeEntries<Key> {
  const { maxChildren } = kind;
  const nodeBytes = NODE_HEADER_BYTES + maxChildren * ADDRESS_BYTES + (maxChildren + 1) * kind.keyBytes;
  const nodeCount = Math.max(1, Math.ceil(children.length / maxChildren));
  const above = { children: [] as number[], keys: [keys[0]!] };
  for (let node = 0; node < nodeCount; node++) {
    const first = node * maxChildren;
    const end = Math.min(first + maxChildren, children.length);
    const bytes = encoded((writer) => {
      writer.text("TREE");
      writer.u8(kind.nodeType);
      writer.u8(level);
      writer.u16(end - first);
      writer.i64(node > 0 ? output.end - nodeBytes : UNDEFINED); // The left sibling.
      writer.i64(node < nodeCount - 1 ? output.end + nodeBytes : UNDEFINED); // The right sibling.
      for (let index = first; index < end; index++) {
        kind.putKey(writer, keys[index]!);
        writer.i64(children[index]!);
      }
      kind.putKey(writer, keys[end]!);
    }, nodeBytes);
    above.children.push(output.append(bytes));
    above.keys.push(keys[end]!);
  }
  return above;
}

/** Writes a whole tree from its leaves upwards, and returns the address of its root. */
export function writeTree<Key>(output: Output, kind: TreeKind<Key>, entries: TreeEntries<Key>): number {
  let nodes = writeLevel(output, kind, 0, entries);
  for (let level = 1; nodes.children.length > 1; level++) nodes = writeLevel(output, kind, level, nodes);
  return nodes.children[0]!;
}
