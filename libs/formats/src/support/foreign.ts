/** The signatures of images, documents and programs, as Latin-1. */
const SIGNATURES = [
  ...["\x89PNG", "GIF87a", "GIF89a", "II*\0", "MM\0*", "\xff\xd8\xff\xe0", "\xff\xd8\xff\xe1", "\xff\xd8\xff\xdb"],
  ...["RIFF", "%PDF-", "%!PS", "\xd0\xcf\x11\xe0", "\0\0\0\x01Bud1", "\0\x05\x16\x07", "SQLite format", "\x93NUMPY"],
  "\x7fELF",
];
const TAR_OFFSET = 257;
const PACKINGS: readonly (readonly [name: string, mark: string, offset?: number])[] = [
  ["zip", "PK\x03\x04"],
  ["7z", "7z\xbc\xaf"],
  ["xz", "\xfd7zXZ"],
  ["zstd", "\x28\xb5\x2f\xfd"],
  ["rar", "Rar!\x1a"],
  ["bzip2", "1AY&SY", 4], // The first block's mark, after "BZh" and a digit.
  ["tar", "ustar\x0000", TAR_OFFSET],
  ["tar", "ustar  \0", TAR_OFFSET],
];

/** The name of the archiver or compressor that made a file, if one did. */
export function packingOf(head: Uint8Array): string | undefined {
  const text = Buffer.from(head.subarray(0, 512)).toString("latin1");
  return PACKINGS.find(([, mark, offset]) => text.startsWith(mark, offset))?.[0];
}

/**
 * Whether a file has the signature of a non-seismic format. Such a file could otherwise match a format that has no
 * signature.
 */
export function isForeign(head: Uint8Array, size: number): boolean {
  const bytes = Buffer.from(head.subarray(0, 512));
  const text = bytes.toString("latin1");
  if (text.startsWith("BM") && bytes.length >= 6 && bytes.readUInt32LE(2) === size) return true;
  return SIGNATURES.some((mark) => text.startsWith(mark)) || packingOf(head) !== undefined;
}
