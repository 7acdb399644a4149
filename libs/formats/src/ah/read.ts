import { FormatError, markIdAsMadeUp, normalizeUnits, PZResp, SeisChannel, type Finding } from "@seisq/core";
import { contents, type Contents, type Format, type ReadContext } from "../common/format.js";
import { Binary, WIDTH } from "../support/binary.js";
import { doubtText } from "../support/header-time.js";
import { locOfHeader } from "../support/placing.js";
import { rateOfStatedInterval } from "../support/rates.js";
import { decodeSamples } from "../support/samples.js";
import { checkedRun, Faults, findingAt, idOf, availableSamples } from "../support/traces.js";
import { AH2_MAGIC, parseAh1, parseAh2, type AhHeader } from "./headers.js";
import { Xdr } from "./xdr.js";

/** The maximum length of a code in a header. */
const CODE_LIMIT_BYTES = 256;

/** Reads the samples that follow a header. */
function readRecord(xdr: Xdr, header: AhHeader, number: number, full: boolean, findings: Finding[]): SeisChannel {
  const { data, offset } = xdr;
  const { station, channel, position, gain, a0, poles, zeros, type, kept, rest } = header;
  const { start, ...series } = header.series;
  const place = data.place(offset);
  if (!type)
    throw new FormatError("unsupported", place, `data type ${series.data_type} is not read, as it is not real numbers`);
  const count = availableSamples(data, offset, series.samples, type, findings);
  const id = idOf({ station: station || String(number), channel });
  const fs = rateOfStatedInterval(series.interval_s, place, findings);
  const segments = checkedRun(start?.timeUs ?? 0, fs, decodeSamples(data, offset, count, type), place);
  const assume = (detail: string): unknown =>
    findings.push(findingAt("assumed", place, `record ${number} ${detail}`, { id }));
  if (!station) assume(`names no station, so its id is ${id}`);
  if (!start) assume("has no date, so 1970-01-01 was taken");
  for (const doubt of start?.doubts ?? []) findings.push(findingAt("warning", place, doubtText(doubt), { id }));
  const trace = new SeisChannel({
    id,
    fs,
    segments,
    loc: locOfHeader(id, position, place, findings),
    gain: (Number.isFinite(gain) && gain) || 1,
    resp: new PZResp({ a0: a0 || 1, p: poles, z: zeros }),
    units: /^counts?$/i.test(header.units) ? "" : normalizeUnits(header.units),
    src: data.file,
    notes: header.log.split(";").flatMap((entry) => entry.trim() || []),
    misc: new Map(Object.entries({ ...(full && { ...rest, ...series }), ...kept })),
  });
  if (!station) markIdAsMadeUp(trace);
  return trace;
}

function readRecords(bytes: Uint8Array, { file, options }: ReadContext, parse: (xdr: Xdr) => AhHeader): Contents {
  const xdr = new Xdr(new Binary(bytes, false, file));
  const faults = new Faults();
  const channels: SeisChannel[] = [];
  const findings: Finding[] = [];
  const lastWritten = bytes.findLastIndex((byte) => byte !== 0);
  for (let number = 1; number === 1 || xdr.offset <= lastWritten; number++) {
    const restIsLost = `record ${number} and any after it were left out`;
    const header = faults.attempt(() => parse(xdr), restIsLost);
    if (!header) break;
    const { type, series, end } = header;
    const samplesEnd = type && series.samples >= 0 ? xdr.offset + series.samples * WIDTH[type] : NaN;
    const next = samplesEnd >= xdr.offset ? samplesEnd : end;
    const canContinue = next >= xdr.offset;
    const record = (): SeisChannel => readRecord(xdr, header, number, Boolean(options?.full), findings);
    const channel = faults.attempt(record, canContinue ? `record ${number} was left out` : restIsLost);
    if (channel) channels.push(channel);
    if (!canContinue) break;
    xdr.offset = next;
  }
  return contents({ channels, findings: [...faults.toFindings(channels.length > 0), ...findings] });
}

/** Detects a big-endian file by testing the integers at these offsets. */
function detectByIntegers(head: Uint8Array, offsets: number[], fits: (values: number[]) => boolean) {
  const data = new Binary(head, false);
  const passes = data.has(offsets.at(-1)!, 4) && fits(offsets.map((offset) => data.number(offset, "u32")));
  return passes ? ({ byteOrder: "big" } as const) : undefined;
}

/** Lamont's Ad Hoc format, version 1. */
export const ah1Format: Format = {
  name: "ah1",
  aliases: ["ah-1"],
  description: "AH version 1",
  holds: "waveforms",
  perTrace: true,
  detect: (head) => detectByIntegers(head, [0, 12, 24], (lengths) => lengths.join() === "6,6,8"),
  read: (bytes, context) => readRecords(bytes, context, parseAh1),
};

/** Lamont's Ad Hoc format, version 2. */
export const ah2Format: Format = {
  name: "ah2",
  aliases: ["ah-2"],
  description: "AH version 2",
  holds: "waveforms",
  perTrace: true,
  // A WIN file whose first block is 1100 bytes long starts with the same number, so the string lengths are checked too.
  detect: (head) =>
    detectByIntegers(
      head,
      [0, 8, 12],
      ([magic, ...lengths]) => magic === AH2_MAGIC && Math.max(...lengths) <= CODE_LIMIT_BYTES,
    ),
  read: (bytes, context) => readRecords(bytes, context, parseAh2),
};
