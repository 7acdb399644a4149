import { FormatError, isDataLoss } from "@seisq/core";
import { contents, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { decodeRecords } from "./decode.js";
import { isHeader } from "./header.js";
import { headerOrder2 } from "./header2.js";
import { isVersion3 } from "./header3.js";
import { RecordFinder } from "./record-finder.js";
import { scanRecords } from "./scan.js";

/** A volume header, which opens with one of the blockettes 5, 8, 10, 11 and 12, and its length. */
const VOLUME_HEADER = /^[\d ]{5}\dV [0 ](?:[0 ][58]|1[012])[\d ]{3}\d/;
const NUMBERED = /^\d{6}/;

/** Finds the first data record. One that follows unrecognized bytes counts only if the bytes after it confirm it. */
function firstRecord(finder: RecordFinder, head: Uint8Array, size: number): number | undefined {
  if (finder.startsRecord(0)) return 0;
  for (let at = finder.nextRecord(1); at !== undefined; at = finder.nextRecord(at + 1)) {
    if (finder.isConfirmed(at, size)) return at;
    const header = finder.header(at);
    if (isHeader(header) && at + header.length >= head.length && at + header.length <= size) return at;
  }
  return undefined;
}

/**
 * Detects miniSEED records anywhere in some bytes, such as a file whose start was overwritten, and returns their
 * format. `isEnd` is whether the bytes are the last of their file.
 */
export function formatOfRecordsIn(bytes: Uint8Array, isEnd = true): Format | undefined {
  const finder = new RecordFinder(bytes, !isEnd);
  for (let at = finder.nextRecord(0); at !== undefined; at = finder.nextRecord(at + 1)) {
    if (finder.isConfirmed(at, isEnd ? bytes.length : Infinity))
      return isVersion3(bytes, at) ? mseed3Format : mseedFormat;
  }
  return undefined;
}

function detectVersion(version: 2 | 3, head: Uint8Array, size: number): Detection | undefined {
  const finder = new RecordFinder(head, size > head.length);
  const at = firstRecord(finder, head, size);
  if (at !== undefined) {
    if (isVersion3(head, at)) return version === 3 ? { byteOrder: "little" } : undefined;
    return version === 2 ? { byteOrder: headerOrder2(head, at)! } : undefined;
  }
  // The data may lie beyond the head, behind control headers or noise.
  const opening = String.fromCharCode(...head.subarray(0, 16));
  const allNoise =
    size > head.length &&
    NUMBERED.test(opening) &&
    finder.fillerAt(0) === "noise" &&
    finder.fillerExtent(0).end === head.length;
  return version === 2 && (VOLUME_HEADER.test(opening) || allNoise) ? {} : undefined;
}

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const index = scanRecords(bytes, { file, hashes: false });
  const decoded = decodeRecords(bytes, index, { file });
  const findings = [...index.findings, ...decoded.findings];
  if (decoded.channels.length === 0 && !findings.some(({ kind }) => kind === "skipped")) {
    const damage = findings.find(({ kind }) => kind === "damaged");
    const first = damage?.message.slice(`${file}, `.length);
    const code = damage && isDataLoss(damage) ? "malformed" : "truncated";
    throw new FormatError(code, { file }, `no miniSEED record can be read (${first ?? "the file is empty"})`);
  }
  return contents({ channels: decoded.channels, findings });
}

/** miniSEED 2, and the data records of full SEED. It reads records of version 3 among them too. */
export const mseedFormat = {
  name: "mseed",
  aliases: ["miniseed", "mseed2"],
  description: "miniSEED 2, and the waveforms of full SEED",
  holds: "waveforms",
  detect: (head, size) => detectVersion(2, head, size),
  read,
} as const satisfies Format;

/** miniSEED 3. It reads records of version 2 among them too. */
export const mseed3Format = {
  name: "mseed3",
  aliases: ["miniseed3", "ms3"],
  description: "miniSEED 3",
  holds: "waveforms",
  detect: (head, size) => detectVersion(3, head, size),
  read,
} as const satisfies Format;
