import {
  counted,
  FormatError,
  markIdAsMadeUp,
  SECOND_US,
  SeisChannel,
  shortestDecimal,
  type Finding,
  type Place,
  type Samples,
} from "@seisq/core";
import { allocate, release } from "@seisq/kernels";
import { contents, type Contents, type Format, type ReadContext } from "../common/format.js";
import { Binary, WIDTH, type Fields, type HeaderRecord, type NumberType } from "../support/binary.js";
import { dipOfIncidence, locOfHeader } from "../support/placing.js";
import { rateOfFloat32 } from "../support/rates.js";
import { decodeSamples } from "../support/samples.js";
import { checkedRun, Faults, findingAt, idOf } from "../support/traces.js";
import { eventsOf } from "./event.js";
import {
  CHANNEL,
  CORRECTION,
  fieldsOf,
  idOfIdent,
  isLinked,
  known,
  listStructures,
  MULTIPLEXED,
  structureAt,
  TRACE,
  TYPE,
  type Structure,
} from "./structures.js";

const SAMPLE_TYPES: Readonly<Record<string, NumberType>> = {
  ...{ i: "i16", q: "i16", s: "i16", u: "u16" },
  ...{ l: "i32", 2: "i32", f: "f32", d: "f64" },
};
/** Writers use these fields inconsistently, so none is used as the gain. */
const GAIN_FIELDS = ["greatest_gain", "mv_per_count", "converter_gain"] as const;

type Description = Fields<typeof CHANNEL>;
type Correction = Partial<Pick<Fields<typeof CORRECTION>, "time_correction" | "rate_correction">>;

/** Samples as a structure states them, before any correction. */
interface Run {
  readonly id: string;
  /** Its station code is only its number in the file. */
  readonly isNumbered?: boolean;
  readonly place: Place;
  readonly header: HeaderRecord & Correction & { readonly start: number; readonly rate: number };
  readonly description?: Description;
  readonly samples: Samples;
}

/** Multiplexed structures that continue each other. */
interface MultiplexedRun {
  readonly header: Fields<typeof MULTIPLEXED>;
  readonly place: Place;
  readonly type: NumberType;
  readonly parts: { readonly offset: number; readonly blockSize: number; readonly sweeps: number }[];
  /** Samples per channel. */
  length: number;
  maxOffsetUs: number;
}

/** The type, offset and number of the samples after a structure. */
function dataOf(data: Binary, { offset, length, dataLength }: Structure, letter: string) {
  const type = SAMPLE_TYPES[letter];
  if (!type) {
    const detail = `sample type "${letter}" is not read (known: ${Object.keys(SAMPLE_TYPES).join(", ")})`;
    throw new FormatError("unsupported", data.place(offset), detail);
  }
  const start = offset + length;
  return { type, start, held: Math.floor(Math.min(dataLength, data.size - start) / WIDTH[type]) };
}

function traceRun(data: Binary, structure: Structure, findings: Finding[]): Run {
  const header = fieldsOf(data, structure, TRACE);
  const { type, start, held } = dataOf(data, structure, header.sample_type);
  const id = idOfIdent(header);
  const place = data.place(structure.offset);
  if (header.samples !== held) {
    const detail = `${id} states ${header.samples} samples, and its data has room for ${held}`;
    findings.push(findingAt(header.samples > held ? "damaged" : "warning", place, detail, { id }));
  }
  const count = header.samples >= 0 ? Math.min(header.samples, held) : held;
  return { id, place, header, samples: decodeSamples(data, start, count, type) };
}

function addMultiplexed(
  multiplexedRuns: MultiplexedRun[],
  data: Binary,
  structure: Structure,
  findings: Finding[],
): void {
  const header = fieldsOf(data, structure, MULTIPLEXED);
  const { type, start, held } = dataOf(data, structure, header.sample_type);
  const place = data.place(structure.offset);
  const { channels, rate } = header;
  const blockSize = Math.max(header.block_size, 1);
  const sweeps = Math.floor(held / (channels * blockSize));
  if (!(channels > 0 && sweeps > 0))
    throw new FormatError("malformed", place, `${held} samples are too few for ${channels} blocks of ${blockSize}`);
  const count = held - sweeps * channels * blockSize;
  if (count > 0)
    findings.push(
      findingAt("damaged", place, `${count} samples do not fill a complete sweep, and were left out`, { count }),
    );

  let multiplexed = multiplexedRuns.at(-1);
  const isAlike =
    multiplexed?.type === type && multiplexed.header.channels === channels && multiplexed.header.rate === rate;
  const off = isAlike ? Math.abs(header.start - multiplexed!.header.start - multiplexed!.length / rate) : Infinity;
  if (multiplexed && off * rate <= 0.5)
    multiplexed.maxOffsetUs = Math.max(multiplexed.maxOffsetUs, Math.round(off * SECOND_US));
  else multiplexedRuns.push((multiplexed = { header, place, type, parts: [], length: 0, maxOffsetUs: 0 }));
  multiplexed.parts.push({ offset: start, blockSize, sweeps });
  multiplexed.length += sweeps * blockSize;
}

/** The samples of each channel. */
function demultiplex(data: Binary, { header: { channels }, type, parts, length }: MultiplexedRun): Samples[] {
  const decoded = parts.map((part) => decodeSamples(data, part.offset, part.sweeps * part.blockSize * channels, type));
  const isWide = decoded.some((values) => values instanceof Float64Array);
  const sorted = isWide ? allocate(Float64Array, channels * length) : allocate(Float32Array, channels * length);
  let filled = 0;
  parts.forEach(({ blockSize, sweeps }, part) => {
    const values = decoded[part]!;
    for (let sweep = 0, from = 0; sweep < sweeps; sweep++, filled += blockSize)
      for (let channel = 0; channel < channels; channel++)
        for (let index = 0; index < blockSize; index++) sorted[channel * length + filled + index] = values[from++]!;
    release(values);
  });
  return Array.from({ length: channels }, (_, channel) => sorted.subarray(channel * length, (channel + 1) * length));
}

function demultiplexedRuns(
  data: Binary,
  multiplexed: MultiplexedRun,
  described: Description[],
  findings: Finding[],
): Run[] {
  const { header, place, maxOffsetUs } = multiplexed;
  if (maxOffsetUs > 1)
    findings.push(findingAt("snapped", place, `blocks moved by up to ${maxOffsetUs} µs to continue the first`));
  if (header.channels > described.length) {
    const unnamed = counted(header.channels - described.length, "channel has", "channels have");
    findings.push(findingAt("assumed", place, `${unnamed} no description, so each one's number is its station`));
  }
  return demultiplex(data, multiplexed).map((samples, index) => {
    const description = described[index];
    const id = description ? idOfIdent(description) : idOf({ network: header.network, station: String(index + 1) });
    return { id, isNumbered: !description, place, header, description, samples };
  });
}

const placingOf = ({ latitude, longitude, elevation, azimuth, incidence }: Description) => ({
  latitude: known(latitude),
  longitude: known(longitude),
  elevationM: known(shortestDecimal(elevation)),
  azimuth: known(azimuth),
  dip: dipOfIncidence(known(incidence)),
});

function addRun(
  channels: Map<string, SeisChannel>,
  run: Run,
  { file, options }: ReadContext,
  findings: Finding[],
): void {
  const { id, place, header, description, samples } = run;
  const fs = rateOfFloat32(header.rate) + (known(header.rate_correction ?? 0) ?? 0);
  if (known(header.start) === undefined) throw new FormatError("malformed", place, `${id} has no start time`);
  const segments = checkedRun(
    (header.start + (known(header.time_correction ?? 0) ?? 0)) * SECOND_US,
    fs,
    samples,
    place,
  );
  const key = `${fs} ${id}`;
  if (!channels.has(key)) {
    const gains = description ? GAIN_FIELDS.map((name) => [name, description[name]] as const) : [];
    const misc = options?.full
      ? Object.entries({ ...description, ...header })
      : gains.filter(([, gain]) => known(gain));
    const loc = description && locOfHeader(id, placingOf(description), place, findings);
    const channel = new SeisChannel({ id, fs, loc, src: file, misc: new Map(misc) });
    if (run.isNumbered) markIdAsMadeUp(channel);
    channels.set(key, channel);
  }
  channels.get(key)!.segments.push(...segments);
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const data = new Binary(bytes, true, context.file);
  const faults = new Faults();
  const findings: Finding[] = [];
  const structures = listStructures(data, faults);
  const ofType = (wanted: number): Structure[] => structures.filter(({ type }) => type === wanted);
  const described = ofType(TYPE.channel).map((structure) => fieldsOf(data, structure, CHANNEL));
  const byId = new Map(described.map((description) => [idOfIdent(description), description]));
  const clocks = new Map<string, Correction>();
  for (const structure of ofType(TYPE.correction).reverse()) {
    const { network, station, time_correction, rate_correction } = fieldsOf(data, structure, CORRECTION);
    if (station === "IRIG") clocks.set(network, { time_correction, rate_correction });
  }

  const channels = new Map<string, SeisChannel>();
  const keep = (task: () => void): void => faults.attempt(task, "its samples were left out");
  const multiplexedRuns: MultiplexedRun[] = [];
  for (const structure of ofType(TYPE.multiplexed))
    keep(() => addMultiplexed(multiplexedRuns, data, structure, findings));
  for (const multiplexed of multiplexedRuns)
    keep(() => {
      const header = { ...multiplexed.header, ...clocks.get(multiplexed.header.network) };
      for (const run of demultiplexedRuns(data, multiplexed, described, findings))
        addRun(channels, { ...run, header }, context, findings);
    });
  for (const structure of ofType(TYPE.trace))
    keep(() => {
      const run = traceRun(data, structure, findings);
      addRun(channels, { ...run, description: byId.get(run.id) }, context, findings);
    });
  const events = eventsOf(data, structures, faults);
  const damage = faults.toFindings(channels.size + events.length > 0);
  return contents({ channels: [...channels.values()], events, findings: [...damage, ...findings] });
}

/** The Seismic Unified Data System, as PCs wrote it. */
export const sudsFormat: Format = {
  name: "suds",
  aliases: ["pcsuds", "pc-suds"],
  description: "PC-SUDS, with its origin and picks",
  holds: "waveforms",
  detect(head, size) {
    const data = new Binary(head, true);
    return isLinked(data, structureAt(data, 0), size) ? { byteOrder: "little" } : undefined;
  },
  read,
};
