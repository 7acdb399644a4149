// Fairfield's receiver gathers, version 1.6: a kind of SEG D in which one node's recording is cut into traces of equal length.
import { FormatError, type Finding } from "@seisq/core";
import { contents, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { Binary } from "../support/binary.js";
import { channelsOfBlocks, type Block } from "../support/blocks.js";
import { bandOf } from "../support/rates.js";
import { storedNumbers } from "../support/samples.js";
import { availableSamples, Faults, fullMisc, idOf } from "../support/traces.js";

/** All headers but a trace's first come in blocks of this size. */
const BLOCK_BYTES = 32;
const TRACE_HEADER_BYTES = 20;
/** The third extension of a trace's header has its time. */
const LEAST_EXTENSIONS = 3;

/** The offsets of the general headers' fields. */
const GENERAL = {
  sampleFormat: 2,
  manufacturer: 16,
  interval: 22,
  channelSets: 28,
  extended: 37,
  external: 39,
  version: 42,
};
const FLOAT32_FORMAT = "8058";
const FAIRFIELD = "20";
const VERSION = "0106";
/** The interval counts sixteenths of a millisecond. */
const INTERVALS_PER_SECOND = 16_000;

/** The offsets of a trace's fields. */
const TRACE = {
  extensions: 9,
  line: 20,
  point: 23,
  index: 26,
  count: 27,
  longLine: 30,
  longPoint: 35,
  sensor: 40,
  time: 84,
};
/** This value of the line or the point says that the longer field has it. */
const SEE_LONG = 0xff_ffff;
const HYDROPHONE = 1;

interface Trace extends Block {
  readonly samplesAt: number;
  readonly end: number;
  readonly header: Readonly<Record<string, number>>;
}

function detect(head: Uint8Array): Detection | undefined {
  const data = new Binary(head, false);
  const isRg16 =
    data.has(0, 2 * BLOCK_BYTES) &&
    data.digits(GENERAL.sampleFormat, 2) === FLOAT32_FORMAT &&
    data.digits(GENERAL.manufacturer, 1) === FAIRFIELD &&
    data.digits(GENERAL.version, 2) === VERSION;
  return isRg16 ? { byteOrder: "big" } : undefined;
}

/** The network is the receiver's line, the station its point, and the location its index. The channel ends in the sensor's type. */
function parseTrace(data: Binary, offset: number, rateHz: number, findings: Finding[]): Trace {
  const place = data.place(offset);
  const field = (name: keyof typeof TRACE, length: number): number => data.unsigned(offset + TRACE[name], length);
  const extensions = field("extensions", 1);
  if (extensions < LEAST_EXTENSIONS)
    throw new FormatError("malformed", place, `the trace has ${extensions} extensions of its header, and so no time`);
  const samplesAt = offset + TRACE_HEADER_BYTES + extensions * BLOCK_BYTES;
  data.need(offset, samplesAt - offset, "a trace's header");
  const line = field("line", 3) === SEE_LONG ? field("longLine", 3) : field("line", 3);
  const point = field("point", 3) === SEE_LONG ? field("longPoint", 3) : field("point", 3);
  const header = { line, point, index: field("index", 1), sensor: field("sensor", 1) };
  const channel = `${bandOf(rateHz)}${header.sensor === HYDROPHONE ? "D" : "P"}${header.sensor.toString(36).toUpperCase()}`;
  const stated = field("count", 3);
  return {
    id: idOf({ network: String(line), station: String(point), location: String(header.index), channel }),
    rateHz,
    startUs: Number(data.view.getBigUint64(offset + TRACE.time)),
    count: availableSamples(data, samplesAt, stated, "f32", findings),
    place,
    samplesAt,
    end: samplesAt + 4 * stated,
    header,
  };
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const data = new Binary(bytes, false, context.file);
  const channelSets = Number(data.digits(GENERAL.channelSets, 1));
  if (!detect(bytes) || Number.isNaN(channelSets))
    throw new FormatError(
      "malformed",
      data.place(0),
      "expected the general headers of a Fairfield receiver gather, version 1.6",
    );
  const rateHz = INTERVALS_PER_SECOND / data.unsigned(GENERAL.interval, 1);
  const headerBytes =
    BLOCK_BYTES * (2 + channelSets + data.unsigned(GENERAL.extended, 2) + data.unsigned(GENERAL.external, 3));
  data.need(0, headerBytes, "the headers");

  const faults = new Faults();
  const findings: Finding[] = [];
  const traces: Trace[] = [];
  const lastWritten = bytes.findLastIndex((byte) => byte !== 0);
  for (let offset = headerBytes; offset <= lastWritten;) {
    const trace = faults.attempt(() => parseTrace(data, offset, rateHz, findings), "it and any after it were left out");
    if (!trace) break;
    traces.push(trace);
    offset = trace.end;
  }
  const channels = channelsOfBlocks(
    traces,
    {
      noun: "trace",
      decode: ({ samplesAt, count }, target) => target.set(storedNumbers(data, samplesAt, count, "f32")),
      fieldsOf: ({ header }) => ({ misc: fullMisc(context, header) }),
    },
    faults,
  );
  return contents({ channels, findings: [...faults.toFindings(channels.length > 0), ...findings] });
}

/** The files of Fairfield's ZLand nodes. */
export const rg16Format: Format = {
  name: "rg16",
  aliases: ["fcnt", "fairfield"],
  description: "Fairfield receiver gathers, version 1.6",
  holds: "waveforms",
  detect,
  read,
};
