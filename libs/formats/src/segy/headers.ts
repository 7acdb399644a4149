// The headers of SEG Y revisions 0 and 1, and PASSCAL's variant of the trace header.
import { statedLoc, XYLoc, yearDayUs, type Loc } from "@seisq/core";
import type { Binary, Fields, Layout, NumberType } from "../support/binary.js";
import { doubtsAboutTime } from "../support/header-time.js";
import { clockUs } from "../support/traces.js";

export const TEXT_BYTES = 3200;
export const FILE_HEADER_BYTES = 3600;
export const TRACE_HEADER_BYTES = 240;

/** Fields of one type that follow each other. */
function run(offset: number, type: "i16" | "i32", names: string): Record<string, readonly [number, NumberType]> {
  const width = type === "i16" ? 2 : 4;
  return Object.fromEntries(names.split(/\s+/).map((name, index) => [name, [offset + index * width, type]]));
}

const inFileOrder = (...layouts: Layout[]): Layout =>
  Object.fromEntries(layouts.flatMap((layout) => Object.entries(layout)).sort(([, a], [, b]) => a[0] - b[0]));

/** The fields of the binary file header that the reader needs. */
export const FILE = {
  interval_us: [3216, "u16"],
  samples: [3220, "u16"],
  format: [3224, "i16"],
  measurement_system: [3254, "i16"],
  revision: [3500, "u16"],
  fixed_length: [3502, "i16"],
  extended_headers: [3504, "i16"],
} as const;

export const WHOLE_FILE = inFileOrder(
  FILE,
  run(3200, "i32", "job line reel"),
  run(3212, "i16", "ensemble_traces auxiliary_traces"),
  { original_interval_us: [3218, "u16"], original_samples: [3222, "u16"] },
  run(
    3226,
    "i16",
    `ensemble_fold sorting vertical_sum sweep_start_hz sweep_end_hz sweep_ms sweep_type sweep_channel
    sweep_start_taper_ms sweep_end_taper_ms taper_type correlated gain_recovered amplitude_recovery`,
  ),
  run(3256, "i16", "impulse_polarity vibratory_polarity"),
);

/** The fields that the reader needs from the first 180 bytes of a trace header, which all variants share. */
export const TRACE = {
  channel: [12, "i32"],
  kind: [28, "i16"],
  receiver_elevation: [40, "i32"],
  elevation_scalar: [68, "i16"],
  coordinate_scalar: [70, "i16"],
  receiver_x: [80, "i32"],
  receiver_y: [84, "i32"],
  coordinate_units: [88, "i16"],
  lag_a_ms: [104, "i16"],
  lag_b_ms: [106, "i16"],
  delay_ms: [108, "i16"],
  samples: [114, "u16"],
  interval_us: [116, "u16"],
  gain_constant: [120, "i16"],
  year: [156, "i16"],
  day: [158, "i16"],
  hour: [160, "i16"],
  minute: [162, "i16"],
  second: [164, "i16"],
  time_basis: [166, "i16"],
} as const;
export type TraceHeader = Fields<typeof TRACE>;

export const REVISION_1 = {
  transduction_mantissa: [204, "i32"],
  transduction_exponent: [208, "i16"],
  transduction_units: [210, "i16"],
  device: [212, "i16"],
} as const;

export const PASSCAL = {
  station: [180, 6],
  sensor_serial: [186, 8],
  channel_name: [194, 4],
  long_interval_us: [200, "i32"],
  sample_type: [204, "i16"],
  millisecond: [206, "i16"],
  volts_per_count: [220, "f32"],
  recorder_serial: [224, "u16"],
  long_samples: [228, "i32"],
} as const;

export const WHOLE_TRACE = inFileOrder(
  TRACE,
  run(0, "i32", "trace_in_line trace_in_file field_record"),
  run(16, "i32", "source_point ensemble trace_in_ensemble"),
  run(30, "i16", "summed_traces stacked_traces data_use"),
  run(36, "i32", "offset"),
  run(44, "i32", "source_elevation source_depth receiver_datum source_datum source_water_depth receiver_water_depth"),
  run(72, "i32", "source_x source_y"),
  run(
    90,
    "i16",
    `weathering_velocity subweathering_velocity source_uphole_ms receiver_uphole_ms source_static_ms
    receiver_static_ms total_static_ms`,
  ),
  run(110, "i16", "mute_start_ms mute_end_ms"),
  run(118, "i16", "gain_type"),
  run(
    122,
    "i16",
    `initial_gain trace_correlated trace_sweep_start_hz trace_sweep_end_hz trace_sweep_ms trace_sweep_type
    trace_start_taper_ms trace_end_taper_ms trace_taper_type alias_hz alias_slope notch_hz notch_slope low_cut_hz
    high_cut_hz low_cut_slope high_cut_slope`,
  ),
  run(168, "i16", "weighting roll_switch_group first_group last_group gap_size overtravel"),
);

export const WHOLE_REVISION_1 = inFileOrder(
  WHOLE_TRACE,
  REVISION_1,
  run(180, "i32", "ensemble_x ensemble_y inline crossline shot_point"),
  run(200, "i16", "shot_point_scalar value_units"),
  run(214, "i16", "time_scalar source_type source_vertical source_crossline source_inline"),
  run(224, "i32", "source_mantissa"),
  run(228, "i16", "source_exponent source_units"),
);

export const WHOLE_PASSCAL = inFileOrder(
  WHOLE_TRACE,
  PASSCAL,
  run(198, "i16", "total_static_high"),
  run(208, "i16", "trigger_year trigger_day trigger_hour trigger_minute trigger_second trigger_millisecond"),
  run(232, "i32", "maximum minimum"),
);

/** Code page 037: where each run of ASCII characters starts. */
const EBCDIC_RUNS = [
  [0x4b, ".<(+|&"],
  [0x5a, "!$*);"],
  [0x60, "-/"],
  [0x6b, ",%_>?"],
  [0x79, "`:#@'=\""],
  [0x81, "abcdefghi"],
  [0x91, "jklmnopqr"],
  [0xa1, "~stuvwxyz"],
  [0xb0, "^"],
  [0xba, "[]"],
  [0xc0, "{ABCDEFGHI"],
  [0xd0, "}JKLMNOPQR"],
  [0xe0, "\\ STUVWXYZ"],
  [0xf0, "0123456789"],
] as const;
const FROM_EBCDIC = Buffer.alloc(256).fill(" ", 0x40, 0x41);
for (const [first, characters] of EBCDIC_RUNS) FROM_EBCDIC.write(characters, first, "latin1");

/** A block of text in EBCDIC or ASCII, whichever gives more letters, digits and blanks. Anything else becomes NUL. */
export function textBlock(data: Binary, offset: number): string {
  data.need(offset, TEXT_BYTES, "the text header");
  const bytes = data.bytes.subarray(offset, offset + TEXT_BYTES);
  const [ascii = "", ebcdic = ""] = [bytes, Uint8Array.from(bytes, (byte) => FROM_EBCDIC[byte]!)].map((codes) =>
    Buffer.from(codes).toString("latin1"),
  );
  const score = (text: string): number => text.replace(/[^\w ]+/g, "").length;
  return (score(ebcdic) > score(ascii) ? ebcdic : ascii).replace(/[^ -~]/g, "\0");
}

/** The start time of a trace and what is doubtful about it, or undefined if it is missing or invalid. */
export function startOf(header: TraceHeader, millisecond = 0): { timeUs: number; doubts: string[] } | undefined {
  const { year, day, hour, minute, second } = header;
  const within = (value: number, most: number): boolean => value >= 0 && value <= most;
  if (!(year > 0 && year < 3000 && within(day, 366) && within(hour, 24) && within(minute, 60) && within(second, 61)))
    return undefined;
  const fullYear = year + (year < 30 ? 2000 : year < 100 ? 1900 : 0);
  return {
    timeUs: yearDayUs(fullYear, day || 1) + clockUs(hour, minute, second) + millisecond * 1000,
    doubts: doubtsAboutTime({ year, day, hour, minute, second, millisecond }, fullYear),
  };
}

const scaled = (value: number, scalar: number): number => (scalar < 0 ? value / -scalar : value * (scalar || 1));

function packedDegrees(dddmmss: number): number {
  const size = Math.abs(dddmmss);
  return Math.sign(dddmmss) * (Math.floor(size / 1e4) + (Math.floor(size / 100) % 100) / 60 + (size % 100) / 3600);
}

const TO_DEGREES: Readonly<Record<number, (value: number) => number>> = {
  2: (arcSeconds) => arcSeconds / 3600,
  3: (degrees) => degrees,
  4: packedDegrees,
};

/** The receiver's position, with lengths in metres. */
export function receiverOf(header: TraceHeader, inFeet = false): Loc {
  const metres = inFeet ? 0.3048 : 1;
  const x = scaled(header.receiver_x, header.coordinate_scalar);
  const y = scaled(header.receiver_y, header.coordinate_scalar);
  const el = scaled(header.receiver_elevation, header.elevation_scalar) * metres;
  if (x === 0 && y === 0) return statedLoc({ elevationM: el });
  const degrees = TO_DEGREES[header.coordinate_units];
  return degrees
    ? statedLoc({ longitude: degrees(x), latitude: degrees(y), elevationM: el })
    : new XYLoc({ x: x * metres, y: y * metres, z: el, az: NaN, inc: NaN });
}
