// Detects SEG Y files and locates their traces.
import { FormatError } from "@seisq/core";
import type { Detection, ReadContext } from "../common/format.js";
import { detectOrder, inOrder, WIDTH, type Binary, type Fields, type NumberType } from "../support/binary.js";
import { FILE, FILE_HEADER_BYTES, TEXT_BYTES, textBlock, TRACE, TRACE_HEADER_BYTES } from "./headers.js";

export const IBM_FORMAT = 1;
const FIXED_POINT_FORMAT = 4;
const SAMPLE_TYPES: Readonly<Record<number, NumberType>> = { 1: "u32", 2: "i32", 3: "i16", 5: "f32", 8: "i8" };
const REVISION_2_EXTRA_HEADERS = 3506;

/** An open SEG Y file. */
export interface SegyFile {
  readonly data: Binary;
  readonly header: Fields<typeof FILE>;
  readonly type: NumberType;
  /** Where the first trace begins. */
  readonly start: number;
}

function hasFormatCode(data: Binary): boolean {
  const code = data.size >= FILE_HEADER_BYTES ? data.number(...FILE.format) : 0;
  return code in SAMPLE_TYPES || code === FIXED_POINT_FORMAT;
}

const ownCount = (data: Binary, offset: number): number => data.number(offset + TRACE.samples[0], "u16");

function firstTraceAt(data: Binary, { revision, extended_headers: count }: SegyFile["header"], size: number): number {
  if (revision === 0 || count < -1 || FILE_HEADER_BYTES + count * TEXT_BYTES > size) return FILE_HEADER_BYTES;
  if (count >= 0) return FILE_HEADER_BYTES + count * TEXT_BYTES;
  for (let offset = FILE_HEADER_BYTES; data.has(offset, TEXT_BYTES); offset += TEXT_BYTES)
    if (/\(\(SEG: ?EndText\)\)/i.test(textBlock(data, offset))) return offset + TEXT_BYTES;
  return FILE_HEADER_BYTES;
}

/**
 * SEG Y has no signature, and image files often have a valid format code by chance, so two further checks must pass.
 */
export function detectSegy(head: Uint8Array, size: number): Detection | undefined {
  return detectOrder(head, (data) => {
    if (data.size < FILE_HEADER_BYTES + TRACE_HEADER_BYTES || !hasFormatCode(data)) return false;
    const header = data.fields(0, FILE);
    const start = firstTraceAt(data, header, size);
    const trace = data.has(start, TRACE_HEADER_BYTES) ? data.fields(start, TRACE) : undefined;
    const samples = header.samples || trace?.samples;
    const intervalUs = header.interval_us || trace?.interval_us;
    if (!samples || !intervalUs || (samples === header.format && intervalUs === header.format)) return false;
    const text = textBlock(data, 0);
    const printable = text.replaceAll("\0", "").length;
    const unwritten = head.subarray(0, TEXT_BYTES).filter((byte) => byte === 0).length;
    const signs = [
      /^C[ \d]/.test(text),
      printable + unwritten >= 0.95 * TEXT_BYTES,
      (size - start) % (TRACE_HEADER_BYTES + samples * WIDTH[SAMPLE_TYPES[header.format] ?? "u32"]) === 0,
      trace?.samples === header.samples && trace.interval_us === header.interval_us,
    ];
    return signs.filter(Boolean).length >= 2;
  });
}

export function openSegy(bytes: Uint8Array, context: ReadContext): SegyFile {
  const data = inOrder(bytes, detectOrder(bytes, hasFormatCode), context);
  data.need(0, FILE_HEADER_BYTES, "the SEG Y file header");
  const header = data.fields(0, FILE);
  const type = SAMPLE_TYPES[header.format];
  if (!type) {
    const detail = `sample format ${header.format} is not read (known: ${Object.keys(SAMPLE_TYPES).join(", ")})`;
    throw new FormatError("unsupported", data.place(FILE.format[0]), detail);
  }
  if (bytes[FILE.revision[0]] === 2 && data.number(REVISION_2_EXTRA_HEADERS, "i32") !== 0) {
    const detail = "the additional trace headers of SEG Y revision 2 are not read";
    throw new FormatError("unsupported", data.place(REVISION_2_EXTRA_HEADERS), detail);
  }
  return { data, header, type, start: firstTraceAt(data, header, data.size) };
}

/**
 * Returns a function that gives the sample count of the trace at an offset. Either the file header or the trace header
 * may be wrong, so the one that matches the file's size is used.
 */
export function sampleCounter({ data, header, type, start }: SegyFile): (offset: number) => number {
  const own = (offset: number): number => ownCount(data, offset) || header.samples;
  const shared = (): number => header.samples;
  const fillsFile = (count: (offset: number) => number): boolean => {
    let offset = start;
    while (data.has(offset, TRACE_HEADER_BYTES)) offset += TRACE_HEADER_BYTES + count(offset) * WIDTH[type];
    return offset === data.size;
  };
  if (header.samples === 0) return own;
  const isFixed = header.revision !== 0 && header.fixed_length === 1;
  const choices = isFixed ? [shared, own] : [own, shared];
  return choices.find(fillsFile) ?? choices[0]!;
}
