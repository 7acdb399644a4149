/** How pictures, documents, archives and programs open, as Latin-1. */
const SIGNATURES = [
  ...["\x89PNG", "GIF87a", "GIF89a", "II*\0", "MM\0*", "\xff\xd8\xff\xe0", "\xff\xd8\xff\xe1", "\xff\xd8\xff\xdb"],
  ...["RIFF", "%PDF-", "%!PS", "\xd0\xcf\x11\xe0", "\0\0\0\x01Bud1", "\0\x05\x16\x07", "SQLite format", "\x93NUMPY"],
  ...["PK\x03\x04", "7z\xbc\xaf", "\xfd7zXZ", "\x28\xb5\x2f\xfd", "Rar!\x1a", "\x7fELF"],
];
const TAR = { offset: 257, marks: ["ustar\x0000", "ustar  \0"] };

/** Whether a file is plainly something else, however much of it may happen to look like a header without a signature. */
export function isForeign(head: Uint8Array, size: number): boolean {
  const bytes = Buffer.from(head.subarray(0, 512));
  const text = bytes.toString("latin1");
  if (text.startsWith("BM") && bytes.length >= 6 && bytes.readUInt32LE(2) === size) return true;
  return (
    SIGNATURES.some((mark) => text.startsWith(mark)) || TAR.marks.some((mark) => text.startsWith(mark, TAR.offset))
  );
}
