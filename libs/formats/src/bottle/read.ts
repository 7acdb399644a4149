import { counted, FormatError, SECOND_US, SeisChannel, type Finding } from "@seisq/core";
import { contents, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { detectOrder, inOrder, WIDTH, type NumberType } from "../support/binary.js";
import { rateOfStatedInterval } from "../support/rates.js";
import { decodeSamples } from "../support/samples.js";
import { checkedRun, findingAt, fullMisc, reportSurplus, availableSamples } from "../support/traces.js";
import { describeBottle } from "./names.js";

const MAGIC = 349;
const HEADER_BYTES = 40;
const HEADER = {
  magic: [0, "i16"],
  header_bytes: [4, "i32"],
  start_s: [8, "f64"],
  interval_s: [16, "f32"],
  samples: [20, "i32"],
  sample_type: [24, "i32"],
  missing: [28, "i32"],
  bottle_number: [36, "i32"],
} as const;
const SAMPLE_TYPES: readonly NumberType[] = ["i16", "i32", "f32"];

const detect = (head: Uint8Array): Detection | undefined =>
  detectOrder(
    head,
    (data) =>
      data.size >= HEADER_BYTES &&
      data.number(...HEADER.magic) === MAGIC &&
      data.number(...HEADER.header_bytes) === HEADER_BYTES,
  );

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const { file } = context;
  const data = inOrder(bytes, detect(bytes), context);
  data.need(0, HEADER_BYTES, "the bottle's header");
  const header = data.fields(0, HEADER);
  if (header.magic !== MAGIC) throw new FormatError("malformed", data.place(0), `a bottle must open with ${MAGIC}`);
  const type = SAMPLE_TYPES[header.sample_type];
  if (!type) {
    const detail = `sample type ${header.sample_type} is not 0, 1 or 2`;
    throw new FormatError("unsupported", data.place(HEADER.sample_type[0]), detail);
  }
  const findings: Finding[] = [];
  const held = availableSamples(data, HEADER_BYTES, header.samples, type, findings);
  reportSurplus(data, HEADER_BYTES + header.samples * WIDTH[type], findings);
  const samples = decodeSamples(data, HEADER_BYTES, held, type);
  let count = 0;
  for (let at = samples.indexOf(header.missing); at >= 0; at = samples.indexOf(header.missing, at + 1), count++)
    samples[at] = NaN;

  const fs = rateOfStatedInterval(header.interval_s, { file }, findings);
  const segments = checkedRun(header.start_s * SECOND_US, fs, samples, data.place(HEADER.start_s[0]));
  const { isKnown, ...fields } = describeBottle(file, fs);
  const { id } = fields;
  if (!isKnown) {
    const detail = `the name "${fields.name}" has no channel code, so the id is ${id}, which other bottles may share`;
    findings.push(findingAt("assumed", { file }, detail, { id }));
  }
  if (count > 0)
    findings.push(
      findingAt("warning", { file }, `${counted(count, "sample")} marked as missing became NaN`, { id, count }),
    );
  const channel = new SeisChannel({ ...fields, fs, segments, src: file, misc: fullMisc(context, header) });
  return contents({ channels: [channel], findings });
}

/** UNAVCO's format for borehole strainmeters. */
export const bottleFormat: Format = {
  name: "bottle",
  description: "UNAVCO Bottle (borehole strain)",
  holds: "waveforms",
  detect,
  read,
};
