// Attributes that have a single value (section IV.A.2.m).
import { bytesOf } from "../seisio/writer.js";
import { fixedTextType, FLOAT64, INT64, VARIABLE_TEXT } from "./datatypes.js";
import { encoded, nameBytes, putAligned } from "./fields.js";
import type { GlobalHeap } from "./global-heap.js";
import type { Message } from "./object-header.js";

/** h5py gives `fixedText` as bytes, and `variableText` as a string. Neither may be empty. */
export type AttributeValue =
  | { readonly float64: number }
  | { readonly int64: bigint }
  | { readonly fixedText: string }
  | { readonly variableText: string };

export type Attributes = Readonly<Record<string, AttributeValue>>;

/** A dataspace of version 1 that has no dimensions. */
const SCALAR = Uint8Array.of(1, 0, 0, 0, 0, 0, 0, 0);

function storedForm(value: AttributeValue, heap: GlobalHeap): { datatype: Uint8Array; data: Uint8Array } {
  if ("float64" in value) return { datatype: FLOAT64, data: bytesOf(Float64Array.of(value.float64)) };
  if ("int64" in value) return { datatype: INT64, data: bytesOf(BigInt64Array.of(value.int64)) };
  if ("fixedText" in value) return { datatype: fixedTextType(value.fixedText), data: Buffer.from(value.fixedText) };
  return { datatype: VARIABLE_TEXT, data: heap.add(value.variableText) };
}

export function attributeMessages(attributes: Attributes, heap: GlobalHeap): Message[] {
  return Object.entries(attributes).map(([name, value]) => {
    const { datatype, data } = storedForm(value, heap);
    const descriptions = [nameBytes(name), datatype, SCALAR];
    const body = encoded((writer) => {
      writer.u16(1); // The version.
      for (const { length } of descriptions) writer.u16(length);
      for (const description of descriptions) putAligned(writer, description);
      writer.copy(data);
    });
    return { type: "attribute", body };
  });
}
