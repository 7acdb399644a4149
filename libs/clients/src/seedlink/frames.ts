// Reads the packets of SeedLink versions 3 and 4.
import type { BufferedSocket } from "./socket.js";

export const MAX_INFO_BYTES = 2 ** 27;
const MAX_RECORD_BYTES = 2 ** 24;
const HEADER3_BYTES = 8;
const HEADER4_BYTES = 17;
const USUAL_RECORD_BYTES = 512;
/** No record is shorter, so it is safe to wait for this many bytes. */
const MSEED2_LEAST_BYTES = 128;
const MSEED3_HEADER_BYTES = 40;

export type Frame =
  | { readonly kind: "end" }
  | { readonly kind: "info"; readonly text: Buffer; readonly refused: boolean; readonly last: boolean }
  | { readonly kind: "data"; readonly sequence: bigint; readonly record: Buffer; readonly station?: string };

/** The byte order of a miniSEED 2 header shows in the position of its first blockette, or else in its year. */
function wordReader(header: Buffer): (at: number) => number {
  const year = header.readUInt16BE(20);
  const isBig = header.readUInt16BE(46) < 256 && (header.readUInt16BE(46) > 0 || (year >= 1900 && year <= 2200));
  return (at) => (isBig ? header.readUInt16BE(at) : header.readUInt16LE(at));
}

/**
 * Reads a record's length from its header. Version 3 packets state no length, and some servers send records of any
 * size.
 */
async function recordLength(socket: BufferedSocket): Promise<number> {
  const start = await socket.peek(MSEED3_HEADER_BYTES);
  if (start.toString("latin1", 0, 3) === "MS\x03")
    return MSEED3_HEADER_BYTES + start[33]! + start.readUInt16LE(34) + start.readUInt32LE(36);
  const header = await socket.peek(MSEED2_LEAST_BYTES);
  const word = wordReader(header);
  for (let at = word(46); at >= 48 && at + 8 <= header.length; at = word(at + 2) > at ? word(at + 2) : 0)
    if (word(at) === 1000) return Math.max(MSEED2_LEAST_BYTES, 2 ** header[at + 6]!);
  return USUAL_RECORD_BYTES;
}

async function takeWithin(socket: BufferedSocket, length: number, limit: number): Promise<Buffer> {
  if (length > limit) throw socket.failure(`a packet claims ${length} bytes, over the limit of ${limit}`);
  return socket.take(length);
}

async function frame3(socket: BufferedSocket): Promise<Frame> {
  const head = (await socket.take(HEADER3_BYTES)).toString("latin1");
  if (!/^SL(INFO..|[\dA-F]{6})$/is.test(head)) throw socket.failure("a packet has no sequence number");
  const record = await takeWithin(socket, await recordLength(socket), MAX_RECORD_BYTES);
  if (!head.startsWith("SLINFO")) return { kind: "data", sequence: BigInt(`0x${head.slice(2)}`), record };
  if (record.length < MSEED2_LEAST_BYTES) throw socket.failure("an INFO packet is too short");
  const word = wordReader(record);
  const text = record.subarray(word(44), word(44) + word(30));
  return { kind: "info", text, refused: record.toString("latin1", 15, 18) === "ERR", last: !head.endsWith("*") };
}

async function frame4(socket: BufferedSocket): Promise<Frame> {
  const head = await socket.take(HEADER4_BYTES);
  const format = head.toString("latin1", 2, 4);
  const station = (await socket.take(head[16]!)).toString();
  const isInfo = format === "JI" || format === "JE";
  const payload = await takeWithin(socket, head.readUInt32LE(4), isInfo ? MAX_INFO_BYTES : MAX_RECORD_BYTES);
  if (isInfo) return { kind: "info", text: payload, refused: format === "JE", last: true };
  return { kind: "data", sequence: head.readBigUInt64LE(8), record: payload, station };
}

export async function readFrame(socket: BufferedSocket): Promise<Frame> {
  const start = (await socket.peek(3)).toString("latin1");
  if (start.startsWith("SL")) return frame3(socket);
  if (start.startsWith("SE")) return frame4(socket);
  if (start === "END") return socket.take(3).then(() => ({ kind: "end" }));
  if (start === "ERR") return { kind: "info", text: Buffer.from(await socket.line()), refused: true, last: true };
  throw socket.failure("the reply is not a SeedLink packet");
}
