// The version 1 object header, which describes a group or a dataset by a list of messages (section IV.A.1.a).
import { SeisqError } from "@seisq/core";
import type { Writer } from "../seisio/writer.js";
import { aligned, encoded, putAligned, putZeros } from "./fields.js";
import type { Output } from "./output.js";

const MESSAGE_TYPES = {
  dataspace: 0x01,
  datatype: 0x03,
  "fill value": 0x05,
  layout: 0x08,
  filters: 0x0b,
  attribute: 0x0c,
  "symbol table": 0x11,
} as const;

const MESSAGE_HEADER_BYTES = 8;
const MAX_MESSAGE_BYTES = 65_528;

export interface Message {
  readonly type: keyof typeof MESSAGE_TYPES;
  readonly body: Uint8Array;
}

function putMessage(writer: Writer, { type, body }: Message): void {
  if (body.length > MAX_MESSAGE_BYTES) {
    const detail = `an HDF5 ${type} can have ${MAX_MESSAGE_BYTES} bytes, and this one needs ${body.length}`;
    throw new SeisqError("unsupported", detail);
  }
  writer.u16(MESSAGE_TYPES[type]);
  writer.u16(aligned(body.length));
  putZeros(writer, 4); // No flags are set.
  putAligned(writer, body);
}

/** Returns the header's address, which is what a group links to. */
export function writeObjectHeader(output: Output, messages: readonly Message[]): number {
  const header = encoded((writer) => {
    writer.u16(1); // The version.
    writer.u16(messages.length);
    writer.u32(1); // The number of links to the object.
    writer.u32(messages.reduce((sum, { body }) => sum + MESSAGE_HEADER_BYTES + aligned(body.length), 0));
    putZeros(writer, 4);
    for (const message of messages) putMessage(writer, message);
  });
  return output.append(header);
}
