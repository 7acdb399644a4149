import { FormatError, SeisqError, type Finding } from "@seisq/core";
import { ah1Format, ah2Format } from "./ah/read.js";
import { asdfFormat } from "./asdf/read.js";
import { bottleFormat } from "./bottle/read.js";
import { datalessFormat } from "./dataless/read.js";
import { hasDataRecords, isSeedVolume } from "./dataless/volume.js";
import { eventCsvFormat } from "./event-csv/format.js";
import { eventTextFormat } from "./event-text/format.js";
import { HEAD_BYTES, type Contents, type Detection, type Format, type ReadOptions } from "./common/format.js";
import { geoCsvFormat, geoCsvListFormat } from "./geocsv/read.js";
import { lennartzFormat } from "./lennartz/read.js";
import { formatOfRecordsIn, mseed3Format, mseedFormat } from "./mseed/format.js";
import { SAC } from "./sac/read.js";
import { quakeMlFormat } from "./quakeml/read.js";
import { respFormat } from "./resp/read.js";
import { sacpzFormat } from "./sacpz/read.js";
import { passcalFormat } from "./segy/passcal.js";
import { segyFormat } from "./segy/read.js";
import { seisioFormat } from "./seisio/format.js";
import { slistFormat } from "./slist/read.js";
import { stationTextFormat } from "./station-text/read.js";
import { stationXmlFormat } from "./stationxml/read.js";
import { sudsFormat } from "./suds/read.js";
import { isForeign, packingOf } from "./support/foreign.js";
import { gunzipLimited, isGzip } from "./support/gzip.js";
import { uwFormat } from "./uw/read.js";
import { uwPickFormat } from "./uwpf/format.js";
import { win32Format, winFormat } from "./win/read.js";

/** A row of {@link FORMATS}. */
export type RegisteredFormat = Format;

/**
 * Every format that seisq reads. Detection uses the first format that matches, so the least specific tests come last.
 */
export const FORMATS: readonly RegisteredFormat[] = [
  // Formats with a signature.
  seisioFormat,
  asdfFormat,
  datalessFormat,
  mseed3Format,
  mseedFormat,
  geoCsvFormat,
  geoCsvListFormat,
  lennartzFormat,
  slistFormat,
  stationXmlFormat,
  respFormat,
  sacpzFormat,
  stationTextFormat,
  quakeMlFormat,
  eventTextFormat,
  uwPickFormat,
  // Formats without a signature, which are detected by a plausible header.
  ah2Format,
  bottleFormat,
  sudsFormat,
  ah1Format,
  SAC,
  win32Format,
  winFormat,
  passcalFormat,
  segyFormat,
  uwFormat,
  eventCsvFormat,
];

/** The format of this name or alias, in any letter case. */
export function formatNamed(name: string): RegisteredFormat {
  const wanted = name.trim().toLowerCase();
  const format = FORMATS.find((row) => row.name === wanted) ?? FORMATS.find((row) => row.aliases?.includes(wanted));
  if (format) return format;
  const known = FORMATS.map((row) => row.name).sort();
  throw new SeisqError("bad-argument", `there is no format "${name}" (known: ${known.join(", ")})`);
}

/** The result of format detection. */
export interface Guess extends Detection {
  readonly format: RegisteredFormat;
}

/**
 * Detects a file's format from its first {@link HEAD_BYTES} and its size. A gzipped file must be decompressed first.
 */
export function guessFormat(head: Uint8Array, size: number): Guess | undefined {
  const shown = head.subarray(0, HEAD_BYTES);
  if (isForeign(shown, size)) return undefined;
  for (const format of FORMATS) {
    const detection = format.detect(shown, size);
    if (detection) return { ...detection, format };
  }
  return undefined;
}

/** Like {@link guessFormat}, but for a whole file. It also finds miniSEED records after a damaged start. */
export function formatOfFile(bytes: Uint8Array): RegisteredFormat | undefined {
  if (isForeign(bytes, bytes.length)) return undefined;
  return guessFormat(bytes, bytes.length)?.format ?? formatOfRecordsIn(bytes);
}

/** The options of {@link readContents}. */
export interface ReadRequest {
  /** The file's name, for messages and for formats whose codes are in the name. */
  readonly file: string;
  /** Detected from the content if omitted. */
  readonly format?: string | Format;
  readonly options?: ReadOptions;
  /** A full SEED volume holds both waveforms and metadata. Its waveforms are read unless this is "metadata". */
  readonly want?: Format["holds"];
}

function chooseFormat(bytes: Uint8Array, { file, format, want }: ReadRequest): RegisteredFormat {
  if (format) return typeof format === "string" ? formatNamed(format) : format;
  if (isSeedVolume(bytes)) return want === "metadata" || !hasDataRecords(bytes) ? datalessFormat : mseedFormat;
  const found = formatOfFile(bytes);
  if (found) return found;
  throw new FormatError("unknown-format", { file }, whyUnknown(bytes));
}

function whyUnknown(bytes: Uint8Array): string {
  if (bytes.length === 0) return "the file is empty";
  const packing = packingOf(bytes);
  return packing
    ? `it is a ${packing} file; unpack it first, as only gzip files can be read directly`
    : "its content is of no format that seisq knows";
}

/** Reads a file of any format, gzipped or not. */
export async function readContents(
  stored: Uint8Array,
  request: ReadRequest,
): Promise<Contents & { readonly format: RegisteredFormat }> {
  const { file, options } = request;
  const unpacking: Finding[] = [];
  const bytes = isGzip(stored) ? gunzipLimited(stored, file, (finding) => unpacking.push(finding)) : stored;
  const format = chooseFormat(bytes, request);
  const found = await format.read(bytes, { file, options });
  return { ...found, findings: [...unpacking, ...found.findings], format };
}
