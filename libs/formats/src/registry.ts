import { SeisqError } from "@seisq/core";
import { ah1Format, ah2Format } from "./ah/read.js";
import { asdfFormat } from "./asdf/read.js";
import { bottleFormat } from "./bottle/read.js";
import { datalessFormat } from "./dataless/read.js";
import { eventCsvFormat } from "./event-csv/format.js";
import { eventTextFormat } from "./event-text/format.js";
import { HEAD_BYTES, type Detection, type Format } from "./common/format.js";
import { gcfFormat } from "./gcf/read.js";
import { geoCsvFormat, geoCsvListFormat } from "./geocsv/read.js";
import { knetFormat } from "./knet/read.js";
import { lennartzFormat } from "./lennartz/read.js";
import { formatOfRecordsIn, mseed3Format, mseedFormat } from "./mseed/format.js";
import { ndkFormat } from "./ndk/read.js";
import { nordicFormat } from "./nordic/read.js";
import { isPacked } from "./packed/members.js";
import { rg16Format } from "./rg16/read.js";
import { rt130Format } from "./rt130/read.js";
import { SAC } from "./sac/read.js";
import { quakeMlFormat } from "./quakeml/read.js";
import { respFormat } from "./resp/read.js";
import { sacpzFormat } from "./sacpz/read.js";
import { scmlEventsFormat, scmlFormat } from "./scml/read.js";
import { passcalFormat } from "./segy/passcal.js";
import { segyFormat } from "./segy/read.js";
import { seisioFormat } from "./seisio/format.js";
import { slistFormat } from "./slist/read.js";
import { stationTextFormat } from "./station-text/read.js";
import { stationXmlFormat } from "./stationxml/read.js";
import { sudsFormat } from "./suds/read.js";
import { isForeign, whyUnread } from "./support/foreign.js";
import { uwFormat } from "./uw/read.js";
import { uwPickFormat } from "./uwpf/format.js";
import { win32Format, winFormat } from "./win/read.js";

/** A row of {@link FORMATS}. */
export type RegisteredFormat = Format;

const WITH_SIGNATURE: readonly RegisteredFormat[] = [
  seisioFormat,
  asdfFormat,
  datalessFormat,
  mseed3Format,
  mseedFormat,
  geoCsvFormat,
  geoCsvListFormat,
  lennartzFormat,
  slistFormat,
  knetFormat,
  rt130Format,
  rg16Format,
  stationXmlFormat,
  scmlFormat,
  respFormat,
  sacpzFormat,
  stationTextFormat,
  quakeMlFormat,
  scmlEventsFormat,
  nordicFormat,
  ndkFormat,
  eventTextFormat,
  uwPickFormat,
];

/** These are detected by a plausible header. */
const WITHOUT_SIGNATURE: readonly RegisteredFormat[] = [
  gcfFormat,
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

/**
 * Every format that seisq reads. Detection uses the first format that matches, so the least specific tests come last.
 */
export const FORMATS: readonly RegisteredFormat[] = [...WITH_SIGNATURE, ...WITHOUT_SIGNATURE];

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
 * Detects a file's format from its first {@link HEAD_BYTES} and its size. A packed file must be unpacked first.
 */
export function guessFormat(head: Uint8Array, size: number): Guess | undefined {
  const shown = head.subarray(0, HEAD_BYTES);
  if (isForeign(shown, size) || isPacked(shown)) return undefined;
  for (const format of FORMATS) {
    if (format === WITHOUT_SIGNATURE[0] && whyUnread(shown)) return undefined;
    const detection = format.detect(shown, size);
    if (detection) return { ...detection, format };
  }
  return undefined;
}

/** Whether a file that is of no format by its start may be miniSEED whose start is damaged. */
export const mayHideRecords = (head: Uint8Array, size: number): boolean =>
  !isForeign(head, size) && !isPacked(head) && !whyUnread(head);

/** Like {@link guessFormat}, but for a whole file. It also finds miniSEED records after a damaged start. */
export function formatOfFile(bytes: Uint8Array): RegisteredFormat | undefined {
  const guess = guessFormat(bytes, bytes.length);
  return guess?.format ?? (mayHideRecords(bytes, bytes.length) ? formatOfRecordsIn(bytes) : undefined);
}
