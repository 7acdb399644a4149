// A file's name is bytes, which need not be UTF-8. In a key, each byte of such a name from 0x80 up is kept as a lone
// surrogate from U+DC80 up, as Python does. That survives JSON, and no UTF-8 name can be mistaken for it.
import { isUtf8 } from "node:buffer";
import * as fs from "node:fs";

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

function nameOfBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return String.fromCharCode(...Array.from(bytes, (byte) => (byte < 0x80 ? byte : ESCAPE_BASE + byte)));
}

/** A path as the file system needs it. */
export function systemPath(path: string): string | Buffer {
  if (!ESCAPED_BYTE.test(path)) return path;
  const pieces = path.split(ESCAPED_BYTE);
  return Buffer.concat(
    pieces.map((piece, index) => (index % 2 === 1 ? Buffer.of(piece.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(piece))),
  );
}

/** Text with the bytes of such names spelled out, as in Z\xfcrich. */
export const withBytesSpelledOut = (text: string): string =>
  text.replace(new RegExp(ESCAPED_BYTE, "gu"), (escaped) => `\\x${(escaped.charCodeAt(0) - ESCAPE_BASE).toString(16)}`);

/** The entries of a folder. */
export function readFolder(path: string): fs.Dirent[] {
  const entries = fs.readdirSync(systemPath(path), { withFileTypes: true });
  if (!entries.some(({ name }) => name.includes("\ufffd"))) return entries;
  const exact = fs.readdirSync(systemPath(path), { withFileTypes: true, encoding: "buffer" });
  return exact.map((entry) => Object.assign(entry as unknown as fs.Dirent, { name: nameOfBytes(entry.name) }));
}

/** A folder whose own size is greater than this has some tens of thousands of entries, or more. */
const LARGE_FOLDER_BYTES = 2_000_000;

function* streamFolder(path: string): Generator<fs.Dirent> {
  const folder = fs.opendirSync(systemPath(path), { encoding: "buffer" as BufferEncoding, bufferSize: 1024 });
  try {
    for (let entry = folder.readSync(); entry; entry = folder.readSync())
      yield Object.assign(entry, { name: nameOfBytes(entry.name as unknown as Buffer) });
  } finally {
    folder.closeSync();
  }
}

/** The entries of a folder of the given size. Those of a large one are read a few at a time. */
export const entriesOfFolder = (path: string, size: number): Iterable<fs.Dirent> =>
  size > LARGE_FOLDER_BYTES ? streamFolder(path) : readFolder(path);

/** A path with its links resolved. It must exist. */
export function realPath(path: string): string {
  const real = fs.realpathSync.native(systemPath(path), "buffer");
  if (isUtf8(real)) return real.toString();
  return real
    .toString("latin1")
    .split("/")
    .map((part) => nameOfBytes(Buffer.from(part, "latin1")))
    .join("/");
}
