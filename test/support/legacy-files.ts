// Small files of the older waveform formats, laid out from each format's description and not by seisq's own tables.

type Kind = "i8" | "u16" | "i16" | "i32" | "u32" | "f32" | "f64";
/** An offset, and a number with its kind or a text. */
export type Field = [offset: number, kind: Kind, value: number] | [offset: number, text: string];
type Values = ArrayLike<number>;

const KINDS = { i8: "Int8", u16: "Uint16", i16: "Int16", i32: "Int32", u32: "Uint32", f32: "Float32", f64: "Float64" };
const widthOf = (kind: Kind): number => Number(kind.slice(1)) / 8;

/** So many zero bytes, with fields set. */
export function packed(size: number, fields: Field[], little = false): Buffer {
  const bytes = Buffer.alloc(size);
  const view = new DataView(bytes.buffer, bytes.byteOffset, size);
  for (const field of fields)
    if (field.length === 2) bytes.write(field[1], field[0], "latin1");
    else view[`set${KINDS[field[1]]}`](field[0], field[2], little);
  return bytes;
}

export function numbers(kind: Kind, values: Values, little = false): Buffer {
  const width = widthOf(kind);
  const bytes = Buffer.alloc(width * values.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const set = view[`set${KINDS[kind]}`].bind(view);
  for (let index = 0; index < values.length; index++) set(width * index, values[index], little);
  return bytes;
}

/** 2020-02-01T03:04:05, the start of every binary file here unless it says otherwise. */
export const LEGACY_START_US = Date.UTC(2020, 1, 1, 3, 4, 5) * 1000;
const START_S = LEGACY_START_US / 1e6;

export function sacFile(values: Values, { little = true, fields = [] as Field[], tail = Buffer.alloc(0) } = {}) {
  const unset = Array.from({ length: 110 }, (_, word): Field => [4 * word, word < 70 ? "f32" : "i32", -12345]);
  const date = [2020, 32, 3, 4, 5, 0, 6].map((value, index): Field => [280 + 4 * index, "i32", value]);
  const own: Field[] = [
    [0, "f32", 0.01],
    [20, "f32", 0],
    [316, "i32", values.length],
    [340, "i32", 1],
    [420, "i32", 1],
  ];
  const texts: Field[] = [
    [440, "-12345  ".repeat(24)],
    [440, "STA     "],
    [600, "HHZ     XX      "],
  ];
  const header = packed(632, [...unset, ...date, ...own, ...texts, ...fields], little);
  return Buffer.concat([header, numbers("f32", values, little), tail]);
}

const traceDate = [2020, 32, 3, 4, 5, 4].map((value, index): Field => [156 + 2 * index, "i16", value]);
const SEGY_KINDS = { 1: "u32", 2: "i32", 3: "i16", 4: "i32", 5: "f32", 8: "i8" };

/** Traces at 500 Hz. With format 1, values are the IBM floats' words. */
export function segyFile(
  traces: { values: Values; fields?: Field[] }[],
  { format = 5, little = false, fields = [] as Field[], extended = Buffer.alloc(0) } = {},
) {
  const own: Field[] = [
    [3216, "u16", 2000],
    [3220, "u16", traces[0].values.length],
    [3224, "i16", format],
  ];
  return Buffer.concat([
    packed(3600, [[0, "C 1 A LINE".padEnd(3200)], ...own, ...fields], little),
    extended,
    ...traces.flatMap(({ values, fields: more = [] }) => [
      packed(240, [[114, "u16", values.length], [116, "u16", 2000], ...traceDate, ...more], little),
      numbers(SEGY_KINDS[format], values, little),
    ]),
  ]);
}

export function passcalFile(values: Values, { little = false, kind = "i32" as Kind, fields = [] as Field[] } = {}) {
  const own: Field[] = [
    [114, "u16", values.length],
    [116, "u16", 10_000],
    [204, "i16", kind === "i32" ? 1 : 0],
  ];
  const header = packed(240, [...own, ...traceDate, [180, "STA"], [194, "Z"], ...fields], little);
  return Buffer.concat([header, numbers(kind, values, little)]);
}

const ints = (...values: number[]) => numbers("i32", values);
const floats = (...values: number[]) => numbers("f32", values);
const xdrString = (text: string, length = text.length) =>
  packed(4 + 4 * Math.ceil(length / 4), [
    [0, "i32", length],
    [4, text],
  ]);
const xdrText = (text: string) => (text ? Buffer.concat([ints(text.length), xdrString(text)]) : ints(0));
const xdrTime = Buffer.concat([ints(2020, 2, 1, 3, 4), floats(5)]);

/** A record at 20 Hz, with the poles -1±2i and one zero. Type 2 takes the values as complex pairs. */
export function ah1Record(values: Values, { station = "STA", type = 1 } = {}) {
  const roots = floats(2, 0, 1, 0, -1, 2, 0, 0, -1, -2, ...new Array(110).fill(0));
  return Buffer.concat([
    ...[xdrString(station, 6), xdrString("BHZ", 6), xdrString("null", 8), floats(46.5, -122.25, 100, 5, 3), roots],
    ...[floats(10, 20, 30), xdrTime, xdrString("null", 80)],
    ...[ints(type, type === 2 ? values.length / 2 : values.length), floats(0.05, 0), xdrTime, floats(0)],
    ...[xdrString("a comment", 80), xdrString("demeaned;cut;", 202), ints(21), Buffer.alloc(84)],
    numbers(type === 6 ? "f64" : "f32", values),
  ]);
}

/** The same in AH-2, with an orientation, units and one attribute. */
export function ah2Record(values: Values, { station = "STA", type = 1 } = {}) {
  const body = Buffer.concat([
    ...[station, "BHZ", "null", "", ""].map(xdrText),
    ...[floats(90, 0), numbers("f64", [46.5, -122.25]), floats(100, 5, 3)],
    ...[ints(2), floats(-1, 2, -1, -2), ints(1), floats(0, 0), xdrText("")],
    ...[numbers("f64", [10, 20]), floats(30), xdrTime, xdrText("")],
    ...[ints(type, type === 2 ? values.length / 2 : values.length), floats(0.05, 0), xdrTime],
    ...["counts", "M", "counts", "a comment", "demeaned;cut;"].map(xdrText),
    ...[ints(1), xdrText("operator"), xdrText("night shift"), numbers(type === 3 ? "f64" : "f32", values)],
  ]);
  return Buffer.concat([ints(1100, body.length), body]);
}

/** Channels S0, S1… at 100 Hz. The first has a time correction of -250 µs. */
export function uwFile(channels: { values: Values; type: "S" | "L" | "F" }[], little = false) {
  const minute = (START_S - 5 + 11_676_096_000) / 60;
  const runs = channels.map(({ values, type }) => numbers({ S: "i16", L: "i32", F: "f32" }[type], values, little));
  let offset = 132;
  const headers = channels.map(({ values, type }, index) => {
    const counts = [values.length, offset, minute, 5e6, 100_000].map((value, word): Field => [4 * word, "i32", value]);
    offset += runs[index].length;
    return packed(56, [...counts, [32, `S${index}`], [40, type], [44, "EHZ"]], little);
  });
  const entry = (tag, count, at) =>
    packed(
      12,
      [
        [0, tag],
        [4, "i32", count],
        [8, "i32", at],
      ],
      little,
    );
  return Buffer.concat([
    packed(
      132,
      [
        [6, "i32", minute],
        [43, little ? "D2" : "I2"],
      ],
      little,
    ),
    ...[...runs, ...headers, numbers("i32", [0, -250], little)],
    ...[entry("CH2", channels.length, offset), entry("TC2", 1, offset + 56 * channels.length)],
    numbers("i32", [2], little),
  ]);
}

/** 20 Hz. */
export function bottleFile(values: Values, { type = 1, little = true } = {}) {
  const fields: Field[] = [
    [0, "i16", 349],
    [4, "i32", 40],
    [8, "f64", START_S],
    [16, "f32", 0.05],
  ];
  const header = packed(40, [...fields, [20, "i32", values.length], [24, "i32", type], [28, "i32", 999_999]], little);
  return Buffer.concat([header, numbers((["i16", "i32", "f32"] as const)[type], values, little)]);
}

function sudsStructure(type: number, size: number, fields: Field[], data: Buffer = Buffer.alloc(0)) {
  const tag = packed(
    12,
    [
      [0, "S6"],
      [2, "i16", type],
      [4, "i32", size],
      [8, "i32", data.length],
    ],
    true,
  );
  return Buffer.concat([tag, packed(size, fields, true), data]);
}
const ident = (station: string): Field[] => [
  [0, "NET"],
  [4, station],
  [9, "v"],
];

/** The structures of a PC-SUDS file, at 100 Hz. Times are seconds from the start. */
export const suds = {
  channel: (station: string) =>
    sudsStructure(5, 76, [
      ...ident(station),
      [12, "i16", -32767],
      [14, "i16", 90],
      [16, "f64", 37.5],
      [24, "f64", -121],
    ]),
  comment: (text: string) => sudsStructure(20, 8, [], Buffer.from(text)),
  multiplexed: (seconds: number, channels: number, blockSize: number, values: Values) =>
    sudsStructure(
      6,
      32,
      [
        [0, "NET"],
        [4, "f64", START_S + seconds],
        [14, "i16", channels],
        [16, "f32", 100],
        [20, "i"],
        [28, "i32", blockSize],
      ],
      numbers("i16", values, true),
    ),
  trace: (station: string, letter: string, kind: Kind, values: Values, more: Field[] = []) =>
    sudsStructure(
      7,
      64,
      [...ident(station), [12, "f64", START_S], [22, letter], [28, "i32", values.length], [32, "f32", 100], ...more],
      numbers(kind, values, true),
    ),
  pick: (station: string, phase: number, seconds: number) =>
    sudsStructure(10, 48, [...ident(station), [12, "i16", phase], [14, "iD"], [24, "f64", START_S + seconds]]),
  origin: (number: number, mark: string) =>
    sudsStructure(14, 100, [
      ...([
        [0, "i32", number],
        [8, mark],
        [16, "f64", START_S],
        [24, "f64", 37],
        [32, "f64", -120],
      ] as Field[]),
      ...([
        [40, "f32", 7.1],
        [52, "f32", -32767],
        [78, "i16", 4],
        [84, "f32", 2.4],
      ] as Field[]),
    ]),
  clock: (seconds: number, rateHz: number) =>
    sudsStructure(30, 32, [...ident("IRIG"), [12, "f64", seconds], [20, "f32", rateHz]]),
};

/** A channel's second, with differences of `width` bytes (0 for half a byte). */
export function winBlock(channel: number, width: number, values: Values) {
  const count = values.length;
  const fields: Field[] = [
    [0, "u16", channel],
    [2, "u16", (width << 12) | count],
    [4, "i32", values[0]],
  ];
  const block = packed(8 + (width ? width * (count - 1) : count >> 1), fields);
  for (let index = 0; index < count - 1; index++) {
    const difference = (values[index + 1] - values[index]) | 0;
    if (width) block.writeIntBE(difference, 8 + width * index, width);
    else block[8 + (index >> 1)] |= (difference & 15) << (index % 2 ? 0 : 4);
  }
  return block;
}

const winDigits = (second: number) => new Date((START_S + second) * 1000).toISOString().replace(/\D/g, "");

export function winSecond(second: number, blocks: Buffer[]) {
  const body = Buffer.concat([Buffer.from(winDigits(second).slice(2, 14), "hex"), ...blocks]);
  return Buffer.concat([ints(4 + body.length), body]);
}

/** Seconds of organisation 1 and network 2. */
export function win32File(seconds: [second: number, blocks: Buffer[]][]) {
  const parts = seconds.flatMap(([second, blocks]) => {
    const body = Buffer.concat(blocks.flatMap((block) => [Buffer.of(1, 2), block]));
    return [Buffer.from(winDigits(second).slice(0, 16), "hex"), ints(10, body.length), body];
  });
  return Buffer.concat([ints(0), ...parts]);
}

export const slistHeader = (count: number, layout = "SLIST") =>
  `TIMESERIES XX_STA__HHZ_R, ${count} samples, 100 sps, 2020-02-01T03:04:05.000000, ${layout}, INTEGER, Counts\n`;

export const LENNARTZ_HEADER = "# station 'STA' samp   16 [ms] time 2020-02-01 03:04:05  values in microvolts:\n";
