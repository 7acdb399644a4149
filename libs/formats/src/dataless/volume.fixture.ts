// Writes SEED control headers field by field, after chapters 5 and 6 of the SEED 2.4 manual.
export const int = (value, width) => String(value).padStart(width, "0");

export function float(value, width = 12) {
  const text = Math.abs(value)
    .toExponential(width - 7)
    .replace(/e([+-])(\d)$/, "e$10$2");
  return (value < 0 ? "-" : "+") + text.toUpperCase();
}

export const blockette = (type, body) => int(type, 3) + int(body.length + 7, 4) + body;

const rows = (values, countWidth) =>
  int(values.length, countWidth) + values.flatMap((row) => row.map((value) => float(value))).join("");
const withErrors = (values, countWidth) =>
  rows(
    values.map((value) => (Array.isArray(value) ? [...value, 0, 0] : [value, 0])),
    countWidth,
  );

/** Keys of the units dictionary, input then output. */
const [SENSOR, DIGITIZER, DIGITAL] = ["001002", "002003", "003003"];

/** A blockette as its type, the letter before its stage number, and all that follows the number. */
export const pz = (letter, a0, zeros, poles, units = letter === "D" ? DIGITAL : SENSOR) => [
  53,
  letter,
  units + float(a0) + float(1) + withErrors(zeros, 3) + withErrors(poles, 3),
];
export const coefficients = (numerators, denominators = []) => [
  54,
  "D",
  (numerators.length ? DIGITAL : DIGITIZER) + withErrors(numerators, 4) + withErrors(denominators, 4),
];
export const list = (points) => [
  55,
  "",
  SENSOR +
    rows(
      points.map(([f, a, phase]) => [f, a, 0, phase, 0]),
      4,
    ),
];
export const generic = () => [56, "", SENSOR + rows([[1, 40]], 4)];
export const decimation = (rateHz, factor, correction = 0) => [
  57,
  "",
  float(rateHz, 11).slice(1) + int(factor, 5) + int(0, 5) + float(correction, 11).repeat(2),
];
export const gain = (value, frequencyHz = 1) => [58, "", `${float(value)}${float(frequencyHz)}00`];
export const fir = (symmetry, taps, count = taps.length) => [
  61,
  "",
  symmetry + DIGITAL + int(count, 4) + taps.map((tap) => float(tap, 14)).join(""),
];
export const polynomial = (terms) => [
  62,
  "P",
  `${SENSOR}MB${[0, 5, -10, 10, 0].map((value) => float(value)).join("")}${withErrors(terms, 3)}`,
];

export const inStage = (stage, [type, letter, rest]) =>
  blockette(type, letter + int(stage, 2) + (type === 61 ? "NAME~" : "") + rest);

const DICTIONARY = { 53: 43, 54: 44, 55: 45, 56: 46, 57: 47, 58: 48, 61: 41, 62: 42 };
export const inDictionary = (key, [type, letter, rest]) =>
  blockette(DICTIONARY[type], `${int(key, 4)}NAME~${letter}${rest}`);

/** The blockettes of stages numbered from 1, and an overall sensitivity. */
export const response = (stages, sensitivity = 6e8) => [
  ...stages.flatMap((parts, index) => parts.map((part) => inStage(index + 1, part))),
  inStage(0, gain(sensitivity)),
];

export const station = (code, network = "XX") =>
  blockette(50, `${code.padEnd(5)}+46.500000-121.250000+1200.00001000Hill~0013210102020,001~~N${network}`);

export const channel = (code, start = "2020,001", end = "") =>
  blockette(
    52,
    `00${code}0000002~001002+46.500000-121.250000+1200.0002.0000.0-90.00001122.0000E+010.0000E+000000CG~${start}~${end}~N`,
  );

export function volume(stations, { dictionary = [], exponent = 12, between = "" } = {}) {
  const room = 2 ** exponent - 8;
  const records = [];
  const add = (type, blockettes) => {
    let text = "";
    for (const each of blockettes) {
      const left = room - (text.length % room);
      text += (left < 7 ? " ".repeat(left) : "") + each + between;
    }
    for (let at = 0; at < text.length; at += room)
      records.push(int(records.length + 1, 6) + type + (at ? "*" : " ") + text.slice(at, at + room).padEnd(room));
  };
  add("V", [
    blockette(10, ` 2.4${int(exponent, 2)}2020,001~2021,001~2021,001~Org~Label~`),
    blockette(11, "001STA  000003"),
  ]);
  add("A", [
    ...dictionary,
    ...["001Test network~", "002Test sensor~"].map((body) => blockette(33, body)),
    ...["001M/S~Velocity~", "002V~Volts~", "003COUNTS~Counts~"].map((body) => blockette(34, body)),
  ]);
  for (const blockettes of stations) add("S", blockettes);
  return Buffer.from(records.join(""), "latin1");
}

const ZEROS = [
  [0, 0],
  [0, 0],
];
export const SEISMOMETER = [
  pz("A", 1, ZEROS, [
    [-0.037, 0.037],
    [-0.037, -0.037],
  ]),
  gain(1500),
];
export const CONVERTER = [coefficients([]), decimation(40, 1), gain(4e5)];

/** A response for each kind of stage that has a frequency response. */
export const KINDS = {
  radians: [SEISMOMETER, CONVERTER],
  hertz: [
    [
      pz("B", 50, ZEROS, [
        [-0.1, 0.1],
        [-0.1, -0.1],
        [-50, 0],
      ]),
      gain(1500, 2),
    ],
    CONVERTER,
  ],
  digital: [SEISMOMETER, CONVERTER, [pz("D", 1, [[1, 0]], [[0.99, 0]]), decimation(40, 2), gain(1)]],
  iir: [SEISMOMETER, CONVERTER, [coefficients([0.5, 0.25], [1, -0.25]), decimation(40, 2), gain(1)]],
  coefficients: [SEISMOMETER, CONVERTER, [coefficients([0.5, 0.3, 0.2]), decimation(40, 2, 0.02), gain(1, 0)]],
  unscaled: [SEISMOMETER, CONVERTER, [fir("A", [5, 3, 2]), decimation(40, 2, 0.02), gain(1)]],
  odd: [SEISMOMETER, CONVERTER, [fir("B", [0.1, 0.2, 0.4]), decimation(40, 2, 0.05), gain(1, 0)]],
  even: [SEISMOMETER, CONVERTER, [fir("C", [0.05, 0.15, 0.3]), decimation(40, 2, 0.0625), gain(1, 0)]],
  amplifier: [SEISMOMETER, [gain(1.01)], CONVERTER],
  list: [
    [
      list([
        [0.01, 0.5, 80],
        [0.1, 0.9, 30],
        [1, 1, 0],
        [4, 0.95, -20],
        [10, 0.7, -60],
      ]),
      gain(6e8),
    ],
  ],
};
