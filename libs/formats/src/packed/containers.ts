// The files within zip and tar files. They are only ever held in memory, so their names cannot lead anywhere.
import { FormatError, messageOf, SeisqError } from "@seisq/core";
import { buffer } from "node:stream/consumers";
import { crc32 } from "node:zlib";
import type { Allowance } from "./limits.js";

/** A file within another: its content, or why that cannot be had. */
export type Entry = { readonly name: string } & ({ readonly bytes: Uint8Array } | { readonly fault: string });

const TAR_HEADER_BYTES = 512;
const TAR_CHECKSUM = { offset: 148, length: 8 };
const TAR_SLICE_BYTES = 16_384;

export const isZip = (head: Uint8Array): boolean => String.fromCharCode(...head.subarray(0, 4)) === "PK\x03\x04";

/** The oldest kind of tar has no signature, but every header has a checksum, for which its own field counts as blanks. */
export function isTar(head: Uint8Array): boolean {
  const { offset, length } = TAR_CHECKSUM;
  const field = head.subarray(offset, offset + length);
  const stated = /^ *([0-7]{4,7}) /.exec(String.fromCharCode(...field).replace("\0", " "))?.[1];
  if (stated === undefined || head.length < TAR_HEADER_BYTES) return false;
  const sumOf = (bytes: Uint8Array): number => bytes.reduce((sum, byte) => sum + byte, 0);
  return parseInt(stated, 8) === sumOf(head.subarray(0, TAR_HEADER_BYTES)) - sumOf(field) + length * " ".charCodeAt(0);
}

function damaged(kind: string, file: string, cause: unknown): SeisqError {
  if (cause instanceof SeisqError) return cause;
  return new FormatError("malformed", { file }, `the ${kind} file is damaged or ends early (${messageOf(cause)})`, {
    cause,
  });
}

export async function* entriesOfZip(bytes: Uint8Array, file: string, allowance: Allowance): AsyncGenerator<Entry> {
  const { fromBufferPromise, getFileNameLowLevel } = (await import("yauzl")).default;
  try {
    // The library would refuse a whole file for one name that is unsafe to write, so names are decoded here.
    const zip = await fromBufferPromise(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), {
      lazyEntries: true,
      decodeStrings: false,
    });
    for await (const entry of zip.eachEntry()) {
      const name = getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false);
      allowance.takeMember(entry.uncompressedSize);
      if (entry.uncompressedSize === 0) continue;
      const unpack = async (): Promise<Entry> => {
        if (entry.isEncrypted()) return { name, fault: "it is encrypted" };
        const content = await buffer(await zip.openReadStreamPromise(entry));
        return crc32(content) === entry.crc32 ? { name, bytes: content } : { name, fault: "its CRC does not match" };
      };
      yield await unpack().catch((cause: unknown) => ({ name, fault: `it cannot be unpacked (${messageOf(cause)})` }));
    }
  } catch (cause) {
    throw damaged("zip", file, cause);
  }
}

export async function* entriesOfTar(bytes: Uint8Array, file: string, allowance: Allowance): AsyncGenerator<Entry> {
  const { createTarDecoder } = await import("modern-tar");
  let offset = 0;
  const source = new ReadableStream<Uint8Array>({
    pull: (controller) =>
      offset < bytes.length
        ? controller.enqueue(bytes.subarray(offset, (offset += TAR_SLICE_BYTES)))
        : controller.close(),
  });
  try {
    for await (const { header, body } of source.pipeThrough(createTarDecoder({ strict: true }))) {
      allowance.takeMember(header.size);
      const content = await buffer(body);
      if (header.type === "file" && content.length > 0) yield { name: header.name, bytes: content };
    }
  } catch (cause) {
    throw damaged("tar", file, cause);
  }
}
