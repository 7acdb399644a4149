// The headers of AH-1 and AH-2. Their fields follow each other, so the order of the properties below is the layout.
import { FormatError, type Complex, type MiscValue, type statedLoc } from "@seisq/core";
import type { NumberType } from "../support/binary.js";
import type { Xdr } from "./xdr.js";

export const AH2_MAGIC = 1100;
const AH1_ROOT_ROWS = 30;
/** The sizes of complex, vector and tensor samples, which are skipped. */
const AH1_TUPLE_BYTES: Readonly<Record<number, number>> = { 2: 8, 3: 8, 4: 12 };

/** The header fields that both versions have. */
export interface AhHeader {
  readonly station: string;
  readonly channel: string;
  readonly position: Parameters<typeof statedLoc>[0];
  readonly gain: number;
  readonly a0: number;
  readonly poles: Complex[];
  readonly zeros: Complex[];
  readonly units: string;
  readonly log: string;
  readonly series: ReturnType<typeof parseSeries>;
  /** Undefined if the samples are of a kind that is not read. */
  readonly type: NumberType | undefined;
  /** Where the next record begins if the samples are not read; NaN if that is not known. */
  readonly end: number;
  /** Values for `misc`. `kept` is always stored, and `rest` only with the `full` option. */
  readonly kept: Record<string, MiscValue>;
  readonly rest: Record<string, MiscValue>;
}

function parseSeries(xdr: Xdr) {
  return {
    data_type: xdr.int(),
    samples: xdr.int(),
    interval_s: xdr.rawFloat(),
    greatest_amplitude: xdr.float(),
    start: xdr.time(),
  };
}

function parseEvent(xdr: Xdr, angle: () => number, text: () => string): AhHeader["kept"] {
  const place = { ev_lat: angle(), ev_lon: angle(), ev_dep: xdr.float() };
  const timeUs = xdr.time()?.timeUs;
  const comment = text();
  return {
    ...(Object.values(place).some(Boolean) && place),
    ...(Number.isFinite(timeUs) && { ev_time_us: timeUs! }),
    ...(comment && { ev_comment: comment }),
  };
}

/** Each row holds a pole and a zero. The first row holds the numbers of poles and zeros. */
function parseRoots(xdr: Xdr): Pick<AhHeader, "poles" | "zeros"> {
  const start = xdr.offset;
  const [poleCount] = xdr.complex();
  const [zeroCount] = xdr.complex();
  const roots = (count: number, column: number): Complex[] =>
    Array.from({ length: Math.min(count, AH1_ROOT_ROWS - 1) }, (_, row) => {
      xdr.offset = start + 16 * (row + 1) + 8 * column;
      return xdr.complex();
    });
  const found = { poles: roots(poleCount, 0), zeros: roots(zeroCount, 1) };
  xdr.offset = start + 16 * AH1_ROOT_ROWS;
  return found;
}

export function parseAh1(xdr: Xdr): AhHeader {
  const station = xdr.string();
  const channel = xdr.string();
  const instrument = xdr.string();
  const position = { latitude: xdr.float(), longitude: xdr.float(), elevationM: xdr.float() };
  const response = { gain: xdr.float(), a0: xdr.float(), ...parseRoots(xdr) };
  const kept = parseEvent(
    xdr,
    () => xdr.float(),
    () => xdr.string(),
  );
  const series = parseSeries(xdr);
  const abscissa_minimum = xdr.float();
  const comment = xdr.string();
  const log = xdr.string();
  const extras = new Float32Array(xdr.list("extra values", () => xdr.rawFloat()));
  const type = ({ 1: "f32", 6: "f64" } as const)[series.data_type];
  const end = xdr.offset + series.samples * (AH1_TUPLE_BYTES[series.data_type] ?? NaN);
  const rest = { instrument, abscissa_minimum, comment, extras };
  return { station, channel, position, ...response, units: "", log, series, type, end, kept, rest };
}

export function parseAh2(xdr: Xdr): AhHeader {
  const place = xdr.data.place(xdr.offset);
  if (xdr.int() !== AH2_MAGIC) throw new FormatError("malformed", place, `an AH-2 record must open with ${AH2_MAGIC}`);
  const end = xdr.int() + xdr.offset;
  const station = xdr.text();
  const channel = xdr.text();
  const names = { instrument: xdr.text(), recorder: xdr.text(), sensor: xdr.text() };
  const azimuth = xdr.float();
  const dip = xdr.float();
  // Converters from AH-1 leave both angles at 0, which means that the orientation is unknown.
  const angles = azimuth || dip ? { azimuth, dip } : {};
  const position = { latitude: xdr.double(), longitude: xdr.double(), elevationM: xdr.float(), ...angles };
  const gain = xdr.float();
  const a0 = xdr.float();
  const poles = xdr.list("poles", () => xdr.complex());
  const zeros = xdr.list("zeros", () => xdr.complex());
  const station_comment = xdr.text();
  const event = parseEvent(
    xdr,
    () => xdr.double(),
    () => xdr.text(),
  );
  const series = parseSeries(xdr);
  const units = { data_units: xdr.text(), input_units: xdr.text(), output_units: xdr.text() };
  const comment = xdr.text();
  const log = xdr.text();
  const pairs = Object.fromEntries(xdr.list("attributes", () => [xdr.text(), xdr.text()] as const));
  return {
    station,
    channel,
    position,
    gain,
    a0,
    poles,
    zeros,
    log,
    series,
    end,
    units: gain ? units.input_units : units.data_units,
    type: ({ 1: "f32", 3: "f64" } as const)[series.data_type],
    kept: { ...pairs, ...event },
    rest: { ...names, station_comment, ...units, comment },
  };
}
