// Files that seisq does not read: those of other trades, and seismic ones of a format that it only knows by name.
import { FormatError } from "@seisq/core";

/** The signatures of images, documents and programs, as Latin-1. */
const SIGNATURES = [
  ...["\x89PNG", "GIF87a", "GIF89a", "II*\0", "MM\0*", "\xff\xd8\xff\xe0", "\xff\xd8\xff\xe1", "\xff\xd8\xff\xdb"],
  ...["RIFF", "%PDF-", "%!PS", "\xd0\xcf\x11\xe0", "\0\0\0\x01Bud1", "\0\x05\x16\x07", "SQLite format", "\x93NUMPY"],
  "\x7fELF",
];
const HEAD_BYTES = 2048;

const textOf = (head: Uint8Array): string => Buffer.from(head.subarray(0, HEAD_BYTES)).toString("latin1");

/**
 * Whether a file has the signature of a non-seismic format. Such a file could otherwise match a format that has no
 * signature.
 */
export function isForeign(head: Uint8Array, size: number): boolean {
  const text = textOf(head);
  if (text.startsWith("BM") && head.length >= 6 && Buffer.from(head.subarray(0, 6)).readUInt32LE(2) === size)
    return true;
  return SIGNATURES.some((mark) => text.startsWith(mark));
}

const UNREAD_PACKINGS: Readonly<Record<string, string>> = {
  "7z": "7z\xbc\xaf",
  xz: "\xfd7zXZ",
  zstd: "\x28\xb5\x2f\xfd",
  rar: "Rar!\x1a",
  "Unix compress": "\x1f\x9d\x90",
};

const opensWith =
  (...marks: readonly string[]) =>
  (text: string): boolean =>
    marks.some((mark) => text.startsWith(mark));
const matches =
  (pattern: RegExp) =>
  (text: string): boolean =>
    pattern.test(text);

/** A test of a file's start, as Latin-1, for each format of waveforms that is not read. */
const UNREAD_FORMATS: Readonly<Record<string, (text: string) => boolean>> = {
  "SEG-2": opensWith("\x55\x3a\x01\0", "\x3a\x55\0\x01"),
  GSE2: matches(/^(?:WID2 \d{4}\/|DATA_TYPE +WAVEFORM)/m),
  GSE1: matches(/^(?:WID1 +\d{7} |XW01\s*$)/m),
  TDMS: opensWith("TDSm", "TDSh"),
  "Kinemetrics EVT": (text) => text.startsWith("K") && text.startsWith("KMI", 16),
  "Nanometrics Y": opensWith("I\x1f\0\0", "M\x1f\0\0"),
  SEISAN: (text) =>
    opensWith("KP")(text)
      ? text[82] === "P"
      : opensWith("P\0\0\0", "\0\0\0P")(text) && text.startsWith(text.slice(0, 4), 84),
  "Seismic Handler": matches(/^(?:DELTA: .*\s+LENGTH: |43981 +\d+ +\d+\s)/),
  "CSS 3.0": matches(/^\S.{14} +-?\d+\.\d{5} .{27}.{17} .{8} +\d+\.\d{7} /),
  PDAS: matches(/^DATASET .*\s+FILE_TYPE /),
  COSMOS: matches(/^.*\(Format v01\.\d\d with/),
  "ESM ASCII": matches(/^EVENT_NAME:.*\s+EVENT_ID:/),
  WAV: (text) => text.startsWith("RIFF") && text.startsWith("WAVEfmt", 8),
};

/** SEG D has no signature. It opens with a file number, a format code, and later a year and a day, in decimal digits. */
const SEG_D = /^(?:\d{4}|ffff)(?:80(?:15|22|24|36|38|42|44|48|58|80)|9058)\w{12}\d\d\w[0-3]\d\d[0-2]\d[0-5]\d[0-6]\d/;

/** A file is of a format or a packing that seisq knows, but does not read. It may well hold waveforms. */
export class UnreadFormatError extends FormatError {
  override readonly name = "UnreadFormatError";

  constructor(file: string, detail: string) {
    super("unknown-format", { file }, detail);
  }
}

/** Says which known format or packing a file has that is not read, and what to do about it. */
export function whyUnread(head: Uint8Array): string | undefined {
  const text = textOf(head);
  const packing = Object.keys(UNREAD_PACKINGS).find((name) => text.startsWith(UNREAD_PACKINGS[name]!));
  if (packing) return `it is a ${packing} file; unpack it first, as only zip, tar, gzip and bzip2 files are read`;
  const isSegD = SEG_D.test(Buffer.from(head.subarray(0, 16)).toString("hex"));
  const format = Object.keys(UNREAD_FORMATS).find((name) => UNREAD_FORMATS[name]!(text)) ?? (isSegD && "SEG D");
  return format ? `it is in the ${format} format, which seisq does not read; convert it to miniSEED first` : undefined;
}
