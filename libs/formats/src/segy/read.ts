import {
  counted,
  joinId,
  markIdAsMadeUp,
  SECOND_US,
  segmentSpan,
  SeisChannel,
  splitId,
  type Finding,
} from "@seisq/core";
import { contents, type Contents, type Format, type ReadContext } from "../common/format.js";
import { WIDTH, type HeaderRecord } from "../support/binary.js";
import { bandOf } from "../support/rates.js";
import { decodeSamples } from "../support/samples.js";
import { checkedRun, Faults, findingAt, availableSamples } from "../support/traces.js";
import {
  receiverOf,
  REVISION_1,
  startOf,
  textBlock,
  TRACE,
  TRACE_HEADER_BYTES,
  WHOLE_FILE,
  WHOLE_PASSCAL,
  WHOLE_REVISION_1,
  WHOLE_TRACE,
} from "./headers.js";
import { decodeIbm } from "./ibm.js";
import { detectSegy, IBM_FORMAT, openSegy, sampleCounter, type SegyFile } from "./layout.js";
import { openPasscal, passcalFormat } from "./passcal.js";

const CODES_BY_KIND: Readonly<Record<number, string>> = {
  11: "DH",
  12: "HZ",
  13: "H1",
  14: "H2",
  15: "HZ",
  16: "HT",
  17: "HR",
};
const UNITS = ["", "Pa", "V", "mV", "A", "m", "m/s", "m/s2", "N", "W"];
const LOCAL_TIME = 1;
const FEET = 2;

/** Assumptions that are reported once for the whole file, with the number of affected traces. So are doubts about times. */
const REMARKS = {
  noDate: "no date, so 1970-01-01 was taken",
  localTime: "a local time, which was taken as UTC",
  delayed: "a recording delay, which is kept in misc and not added to the start",
} as const;
type Remarks = Map<string, number>;
const MAX_REMARKS = 20;

/** The position of a trace in the file. */
interface TraceLocation {
  readonly offset: number;
  readonly count: number;
  /** From 1, in the file's order. */
  readonly number: number;
}

function fileRecord({ data }: SegyFile): HeaderRecord {
  const cards = textBlock(data, 0).replaceAll("\0", " ").match(/.{80}/g)!;
  const text = cards.map((card) => card.trimEnd()).join("\n");
  return { text: text.trimEnd(), ...data.fields(0, WHOLE_FILE) };
}

/**
 * A trace header's fields. Its sample count and interval are renamed, so that they do not overwrite the file header's.
 */
function traceRecord({ data, header }: SegyFile, offset: number): HeaderRecord {
  const {
    samples = 0,
    interval_us = 0,
    ...rest
  } = data.fields(offset, header.revision ? WHOLE_REVISION_1 : WHOLE_TRACE);
  return { ...rest, trace_samples: samples, trace_interval_us: interval_us };
}

function readTrace(segy: SegyFile, { offset, count, number }: TraceLocation, remarks: Remarks): SeisChannel {
  const { data, header, type } = segy;
  const trace = data.fields(offset, TRACE);
  const extra = header.revision === 0 ? undefined : data.fields(offset, REVISION_1);
  const fs = SECOND_US / (trace.interval_us || header.interval_us);
  const start = startOf(trace);
  const at = offset + TRACE_HEADER_BYTES;
  const samples = header.format === IBM_FORMAT ? decodeIbm(data, at, count) : decodeSamples(data, at, count, type);
  const station = [extra?.device ?? 0, trace.channel].find((code) => code > 0) ?? number;
  const code = CODES_BY_KIND[trace.kind];
  const gain = extra ? 1 / (extra.transduction_mantissa * 10 ** extra.transduction_exponent) : NaN;
  const channel = new SeisChannel({
    id: `.${station}..${code ? bandOf(fs) + code : "YYY"}`,
    name: String(number),
    fs,
    segments: checkedRun(start?.timeUs ?? 0, fs, samples, data.place(offset)),
    loc: receiverOf(trace, header.measurement_system === FEET),
    ...(gain !== 0 && Number.isFinite(gain) && { gain, units: UNITS[extra!.transduction_units] }),
    src: data.file,
  });
  for (const key of ["lag_a_ms", "lag_b_ms", "delay_ms"] as const) if (trace[key]) channel.misc.set(key, trace[key]);
  const remark = (text: string): unknown => remarks.set(text, (remarks.get(text) ?? 0) + 1);
  if (!start) remark(REMARKS.noDate);
  else if (trace.time_basis === LOCAL_TIME) remark(REMARKS.localTime);
  if (trace.delay_ms) remark(REMARKS.delayed);
  for (const doubt of start?.doubts ?? []) if (remarks.has(doubt) || remarks.size < MAX_REMARKS) remark(doubt);
  return channel;
}

/** Traces that share an id and a time are different recordings, so each after the first gets a location code. */
function assignLocationCodes(channels: readonly SeisChannel[]): void {
  const latest = new Map<string, { endUs: number; copies: number }>();
  for (const channel of channels.filter(({ segments }) => segments[0]).sort((a, b) => a.startUs - b.startUs)) {
    const { startUs, endUs } = segmentSpan(channel.segments[0]!, channel.fs);
    const before = latest.get(channel.id);
    const copies = before && startUs < before.endUs ? before.copies + 1 : 1;
    latest.set(channel.id, { endUs: Math.max(endUs, before?.endUs ?? endUs), copies });
    if (copies > 1) channel.id = joinId({ ...splitId(channel.id), location: String(copies).padStart(2, "0") });
  }
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const { file, options } = context;
  const segy = openSegy(bytes, context);
  const { data, type } = segy;
  const countAt = sampleCounter(segy);
  const shared = options?.full && fileRecord(segy);
  const faults = new Faults();
  const remarks = new Map() as Remarks;
  const channels: SeisChannel[] = [];
  const findings: Finding[] = [];
  for (let offset = segy.start, number = 1; offset < data.size; number++) {
    const start = offset;
    const what = `trace ${number}`;
    offset = Infinity;
    faults.attempt(() => {
      data.need(start, TRACE_HEADER_BYTES, `the header of ${what}`);
      const stated = countAt(start);
      offset = start + TRACE_HEADER_BYTES + stated * WIDTH[type];
      const count = availableSamples(data, start + TRACE_HEADER_BYTES, stated, type, findings);
      const channel = readTrace(segy, { offset: start, count, number }, remarks);
      if (shared) channel.misc = new Map(Object.entries({ ...shared, ...traceRecord(segy, start) }));
      markIdAsMadeUp(channel);
      channels.push(channel);
    }, `${what} was left out`);
  }
  assignLocationCodes(channels);
  if (channels[0]) {
    const detail = `SEG Y names no channels, so ids such as ${channels[0].id} were made from each trace's number`;
    findings.push(findingAt("assumed", { file }, detail));
  }
  for (const [text, count] of remarks)
    findings.push(findingAt("assumed", { file }, `${counted(count, "trace has", "traces have")} ${text}`));
  return contents({ channels, findings: [...faults.toFindings(channels.length > 0), ...findings] });
}

/**
 * Reads the text header, the binary header and the first trace header of a SEG Y file, or the single header of a
 * PASSCAL file. The variant is detected from the content unless `passcal` is given.
 */
export function segyHeader(bytes: Uint8Array, context: ReadContext & { readonly passcal?: boolean }): HeaderRecord {
  if (context.passcal ?? passcalFormat.detect(bytes, bytes.length))
    return openPasscal(bytes, context).fields(0, WHOLE_PASSCAL);
  const segy = openSegy(bytes, context);
  return { ...fileRecord(segy), ...(segy.data.has(segy.start, TRACE_HEADER_BYTES) && traceRecord(segy, segy.start)) };
}

/** The exploration industry's format. */
export const segyFormat: Format = {
  name: "segy",
  aliases: ["sgy", "seg-y"],
  description: "SEG Y revisions 0 and 1",
  holds: "waveforms",
  perTrace: true,
  detect: detectSegy,
  read,
};
