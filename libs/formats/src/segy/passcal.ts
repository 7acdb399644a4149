import { FormatError, SECOND_US, SeisChannel, shortestDecimal, type Finding } from "@seisq/core";
import { contents, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { detectOrder, inOrder, WIDTH, type Binary, type NumberType } from "../support/binary.js";
import { doubtText } from "../support/header-time.js";
import { bandOf } from "../support/rates.js";
import { decodeSamples } from "../support/samples.js";
import { checkedRun, findingAt, fullMisc, idOf, reportSurplus, availableSamples } from "../support/traces.js";
import { PASSCAL, receiverOf, startOf, TRACE, TRACE_HEADER_BYTES, WHOLE_PASSCAL } from "./headers.js";

const SAMPLE_TYPES: readonly NumberType[] = ["i16", "i32"];
/** These values in the 16-bit fields mean that the 32-bit fields hold the real values. */
const SEE_LONG = { samples: 32_767, intervalUs: 1 };

function parse(data: Binary) {
  const header = { ...data.fields(0, TRACE), ...data.fields(0, PASSCAL) };
  return {
    header,
    type: SAMPLE_TYPES[header.sample_type],
    count: header.samples === SEE_LONG.samples ? header.long_samples : header.samples,
    intervalUs: header.interval_us === SEE_LONG.intervalUs ? header.long_interval_us : header.interval_us,
  };
}

function hasDate(data: Binary): boolean {
  if (data.size < TRACE_HEADER_BYTES) return false;
  const year = data.number(...TRACE.year);
  const day = data.number(...TRACE.day);
  return year >= 1950 && year <= 2100 && day >= 1 && day <= 366;
}

function detect(head: Uint8Array, size: number): Detection | undefined {
  return detectOrder(head, (data) => {
    if (!hasDate(data)) return false;
    const { type, count } = parse(data);
    return type !== undefined && size === TRACE_HEADER_BYTES + count * WIDTH[type];
  });
}

export function openPasscal(bytes: Uint8Array, context: ReadContext): Binary {
  const data = inOrder(bytes, detect(bytes, bytes.length) ?? detectOrder(bytes, hasDate), context);
  data.need(0, TRACE_HEADER_BYTES, "the PASSCAL header");
  return data;
}

function channelCode(name: string, rateHz: number): string {
  if (name.length >= 2) return name.slice(0, 3);
  return /^[ZNE]$/i.test(name) ? `${bandOf(rateHz)}H${name.toUpperCase()}` : "YYY";
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const { file, options } = context;
  const data = openPasscal(bytes, context);
  const { header, type, count, intervalUs } = parse(data);
  if (!type)
    throw new FormatError(
      "malformed",
      data.place(PASSCAL.sample_type[0]),
      `sample type ${header.sample_type} is not 0 or 1`,
    );
  const start = startOf(header, header.millisecond);
  if (!start) throw new FormatError("malformed", data.place(TRACE.year[0]), "the start time is not a valid date");
  const findings: Finding[] = [];
  const held = availableSamples(data, TRACE_HEADER_BYTES, count, type, findings);
  reportSurplus(data, TRACE_HEADER_BYTES + count * WIDTH[type], findings);
  const fs = SECOND_US / intervalUs;
  const channel = channelCode(header.channel_name, fs);
  const id = idOf({ station: header.station, channel });
  if (!header.station || channel === "YYY") {
    const detail = `the header names no ${header.station ? "channel" : "station"}, so the id is ${id}`;
    findings.push(findingAt("assumed", { file }, detail, { id }));
  }
  if (header.time_basis === 1) findings.push(findingAt("assumed", { file }, "local time was taken as UTC", { id }));
  for (const doubt of start.doubts) findings.push(findingAt("warning", { file }, doubtText(doubt), { id }));
  const gain = header.gain_constant / shortestDecimal(header.volts_per_count);
  const samples = decodeSamples(data, TRACE_HEADER_BYTES, held, type);
  const trace = new SeisChannel({
    id,
    fs,
    segments: checkedRun(start.timeUs, fs, samples, data.place(0)),
    loc: receiverOf(header),
    ...(gain !== 0 && Number.isFinite(gain) && { gain, units: "V" }),
    src: file,
    misc: fullMisc(context, options?.full ? data.fields(0, WHOLE_PASSCAL) : {}),
  });
  return contents({ channels: [trace], findings });
}

/** PASSCAL's one-trace variant of SEG Y. */
export const passcalFormat: Format = {
  name: "passcal",
  description: "PASSCAL SEG Y: one trace, without file headers",
  holds: "waveforms",
  detect,
  read,
};
