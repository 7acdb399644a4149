import {
  FormatError,
  groundMotionOf,
  SECOND_US,
  SeisChannel,
  shortestDecimal,
  yearDayUs,
  type Finding,
  type Place,
  type Samples,
  type Segment,
} from "@seisq/core";
import { contents, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { detectOrder, inOrder, type Binary, type HeaderRecord } from "../support/binary.js";
import { doubtsAboutTime, doubtText } from "../support/header-time.js";
import { dipOfIncidence, locOfHeader } from "../support/placing.js";
import { rateOfExactInterval, rateOfStatedInterval } from "../support/rates.js";
import { decodeSamples } from "../support/samples.js";
import {
  checkedRun,
  checkedTime,
  clockUs,
  findingAt,
  fullMisc,
  idOf,
  reportSurplus,
  availableSamples,
} from "../support/traces.js";
import { isAlphanumeric, parseAlphanumeric } from "./alphanumeric.js";
import { keepEventFields } from "./event-fields.js";
import {
  FILE_TYPE,
  FLOATS,
  FOOTER,
  HEADER_BYTES,
  OFFSET,
  parseBinaryHeader,
  UNITS_BY_IDEP,
  UNSET,
  words,
  type SacHeader,
} from "./header.js";

/** What the binary and the alphanumeric form have in common. */
interface SacFile {
  readonly header: SacHeader;
  readonly samples: Samples;
  /** Of an unevenly sampled file: each sample's seconds from the reference time. */
  readonly seconds?: Samples;
}

const hasVersion = (data: Binary): boolean =>
  data.size >= HEADER_BYTES && [6, 7].includes(data.number(OFFSET.nvhdr, "i32"));

function detect(head: Uint8Array, size: number): Detection | undefined {
  const binary = detectOrder(head, (data) => {
    if (!hasVersion(data)) return false;
    const count = data.number(OFFSET.npts, "i32");
    const hasUnsetFields = FLOATS.filter((_, index) => data.number(4 * index, "f32") === UNSET).length >= 5;
    const isSeries = [FILE_TYPE.time, FILE_TYPE.xy, UNSET].includes(data.number(OFFSET.iftype, "i32"));
    // A truncated file is still recognized by its unset fields, so that it is reported instead of skipped.
    return count >= 0 && (hasUnsetFields || (isSeries && count > 0 && size >= HEADER_BYTES + 4 * count));
  });
  return binary ?? (isAlphanumeric(head) ? {} : undefined);
}

/** Whether times follow the samples. Some writers leave LEVEN false on a file that has no room for them. */
const isUneven = ({ numbers: { leven, npts = 0, delta = 0, nvhdr } }: SacHeader, valueCount: number): boolean =>
  leven === 0 && !(delta > 0 && valueCount === npts + (nvhdr === 7 ? 2 * FOOTER.length : 0));

function checkIsTimeSeries({ numbers: { iftype } }: SacHeader, place: Place): void {
  if (iftype !== FILE_TYPE.realImaginary && iftype !== FILE_TYPE.amplitudePhase && iftype !== FILE_TYPE.xyz) return;
  const kind = iftype === FILE_TYPE.xyz ? "a grid" : "a spectrum";
  throw new FormatError("unsupported", place, `IFTYPE ${iftype} marks ${kind}, and only time series are read`);
}

/**
 * Applies the 64-bit values of a version 7 footer. A value that disagrees with the header is ignored, because an older
 * program may have edited only the header.
 */
function applyFooter({ numbers }: SacHeader, valueAt: (index: number) => number): void {
  FOOTER.forEach((name, index) => {
    const exact = valueAt(index);
    const stated = numbers[name];
    if (stated !== undefined && Math.abs(exact - stated) <= 1e-6 * Math.abs(stated)) numbers[name] = exact;
  });
}

/** A binary file's header with its footer applied, and where the file should end. */
function openBinary(bytes: Uint8Array, context: ReadContext) {
  const data = inOrder(bytes, detectOrder(bytes, hasVersion), context);
  const header = parseBinaryHeader(data);
  const { nvhdr, npts = 0 } = header.numbers;
  if (nvhdr !== 6 && nvhdr !== 7)
    throw new FormatError("malformed", data.place(OFFSET.nvhdr), `SAC header version ${nvhdr ?? UNSET} is not 6 or 7`);
  const uneven = isUneven(header, (data.size - HEADER_BYTES) / 4);
  const footerAt = HEADER_BYTES + (uneven ? 8 : 4) * npts;
  const hasFooter = nvhdr === 7 && data.has(footerAt, 8 * FOOTER.length);
  if (hasFooter) applyFooter(header, (index) => data.number(footerAt + 8 * index, "f64"));
  return { data, header, uneven, end: footerAt + (hasFooter ? 8 * FOOTER.length : 0) };
}

function readBinary(bytes: Uint8Array, context: ReadContext, findings: Finding[]): SacFile {
  const { data, header, uneven, end } = openBinary(bytes, context);
  checkIsTimeSeries(header, data.place(OFFSET.iftype));
  const stated = header.numbers.npts ?? 0;
  const lastRunAt = HEADER_BYTES + (uneven ? 4 * stated : 0);
  const count = availableSamples(data, lastRunAt, stated, "f32", findings);
  reportSurplus(data, end, findings);
  const samples = decodeSamples(data, HEADER_BYTES, count, "f32");
  return { header, samples, ...(uneven && { seconds: decodeSamples(data, lastRunAt, count, "f32") }) };
}

function readAlphanumeric(bytes: Uint8Array, file: string, findings: Finding[]): SacFile {
  const { header, values } = parseAlphanumeric(bytes, file);
  checkIsTimeSeries(header, { file });
  const { nvhdr, npts = 0, leven } = header.numbers;
  const uneven = leven === 0 && values.length >= 2 * npts;
  const expected = (uneven ? 2 : 1) * npts;
  const hasFooter = nvhdr === 7 && values.length === expected + FOOTER.length;
  if (hasFooter) applyFooter(header, (index) => values[expected + index]!);
  else if (values.length !== expected) {
    const detail = `the header states ${npts} samples, but ${values.length} values follow`;
    if (leven === 0 || npts < 0) throw new FormatError("malformed", { file }, detail);
    findings.push(findingAt("damaged", { file }, detail));
  }
  const samples = new Float32Array(values.slice(0, npts));
  return { header, samples, ...(uneven && { seconds: new Float64Array(values.slice(npts, expected)) }) };
}

function referenceOf({ numbers }: SacHeader, place: Place, findings: Finding[]): number {
  const { nzyear, nzjday = 1, nzhour = 0, nzmin = 0, nzsec = 0, nzmsec = 0 } = numbers;
  if (nzyear === undefined || (nzyear === 0 && nzjday === 0)) return 0;
  const year = nzyear >= 0 && nzyear < 100 ? 1900 + nzyear : nzyear;
  const fields = { year: nzyear, day: nzjday, hour: nzhour, minute: nzmin, second: nzsec, millisecond: nzmsec };
  for (const doubt of doubtsAboutTime(fields, year)) findings.push(findingAt("warning", place, doubtText(doubt)));
  return yearDayUs(year, nzjday) + clockUs(nzhour, nzmin, nzsec) + nzmsec * 1000;
}

/** Converts a 32-bit value to its shortest decimal form. A 64-bit value from the footer is unchanged. */
const decimal = (value = 0): number => (Math.fround(value) === value ? shortestDecimal(value) : value);

/** The header's fields that are set, in order. */
function recordOf({ numbers, texts }: SacHeader): HeaderRecord {
  const record = { ...numbers, ...texts } as HeaderRecord;
  for (const name of FLOATS) if (numbers[name] !== undefined) record[name] = decimal(numbers[name]);
  return record;
}

function timing(
  { header, samples, seconds }: SacFile,
  originUs: number,
  place: Place,
  findings: Finding[],
): { fs: number; segments: Segment[] } {
  const { delta = 0, b = 0 } = header.numbers;
  if (seconds) {
    const segments = Array.from(seconds, (second, index) => ({
      startUs: checkedTime(originUs + Math.round(second * SECOND_US), place, `the time of sample ${index + 1}`),
      samples: samples.subarray(index, index + 1),
    }));
    return { fs: 0, segments };
  }
  if (!(delta > 0)) throw new FormatError("malformed", place, `DELTA is ${delta} or unset, and must be positive`);
  const fs = Math.fround(delta) === delta ? rateOfStatedInterval(delta, place, findings) : rateOfExactInterval(delta);
  return { fs, segments: checkedRun(originUs + Math.round(b * SECOND_US), fs, samples, place) };
}

function channelId({ texts: { knetwk = "", kstnm = "", khole, kcmpnm } }: SacHeader): string {
  // Converters of Hi-net data put "N.ABCH" in the station field.
  const [, network = knetwk, station = kstnm] = (!knetwk && /^(\w{1,2})\.(\w+)$/.exec(kstnm)) || [];
  return idOf({ network, station, location: khole, channel: kcmpnm });
}

/** IDEP describes the samples as they are stored. SAC's own correction sets it, and leaves the sensitivity in SCALE. */
function scaleOf(
  { numbers }: SacHeader,
  { file, options }: ReadContext,
  findings: Finding[],
): { gain: number; units: string } {
  const gain = decimal(numbers.scale) || 1;
  const units = options?.counts ? "" : (UNITS_BY_IDEP.get(numbers.idep ?? UNSET) ?? "");
  if (gain === 1) return { gain, units };
  if (!groundMotionOf(units)) return { gain, units: "" };
  const detail = `IDEP says that the samples are in ${units}, so the SCALE of ${gain} is not taken as their gain`;
  findings.push(findingAt("assumed", { file }, `${detail}; if they are counts, give the option counts`));
  return { gain: 1, units };
}

function placingOf({ numbers }: SacHeader): Parameters<typeof locOfHeader>[1] {
  const [latitude, longitude, elevationM, depthM, azimuth, incidence] = words("stla stlo stel stdp cmpaz cmpinc").map(
    (name) => (numbers[name] === undefined ? undefined : decimal(numbers[name])),
  );
  return { latitude, longitude, elevationM, depthM, azimuth, dip: dipOfIncidence(incidence) };
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const { file } = context;
  const findings: Finding[] = [];
  const sac = isAlphanumeric(bytes) ? readAlphanumeric(bytes, file, findings) : readBinary(bytes, context, findings);
  const { header } = sac;
  const id = channelId(header);
  if (header.numbers.nzyear === undefined)
    findings.push(findingAt("assumed", { file }, "there is no reference time, so 1970-01-01 was taken", { id }));
  const referenceUs = referenceOf(header, { file }, findings);
  const channel = new SeisChannel({
    id,
    ...timing(sac, referenceUs, { file }, findings),
    loc: locOfHeader(id, placingOf(header), { file }, findings),
    ...scaleOf(header, context, findings),
    src: file,
    misc: fullMisc(context, context.options?.full ? recordOf(header) : {}),
  });
  keepEventFields(channel, header, referenceUs);
  return contents({ channels: [channel], findings });
}

/** The fields of a SAC file's header that are set, by their lower-case names and in the header's order. */
export function sacHeader(bytes: Uint8Array, context: ReadContext): HeaderRecord {
  return recordOf((isAlphanumeric(bytes) ? parseAlphanumeric(bytes, context.file) : openBinary(bytes, context)).header);
}

export const SAC: Format = {
  name: "sac",
  aliases: ["sacxy"],
  description: "SAC, binary or alphanumeric, header versions 6 and 7",
  holds: "waveforms",
  detect,
  read,
};
