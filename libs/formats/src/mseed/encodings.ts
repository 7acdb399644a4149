// The encodings of samples, by their numbers in SEED 2.4 (blockette 1000 and appendix D).

export const ENCODING = {
  text: 0,
  int16: 1,
  int32: 3,
  float32: 4,
  float64: 5,
  steim1: 10,
  steim2: 11,
  opaque: 100,
} as const;

/** The encoding value used for a record without blockette 1000. It is outside the range of a byte. */
export const UNSTATED_ENCODING = 512;

export const FRAME_BYTES = 64;

export interface Encoding {
  readonly name: string;
  /** A payload is made of units of this size, each with at most so many samples. */
  readonly unitBytes: number;
  readonly unitSamples: number;
  /** Reads one sample of a rare encoding. The kernels decode the others. */
  readonly read?: (view: DataView, at: number, littleEndian: boolean) => number;
}

type Read = NonNullable<Encoding["read"]>;

const int24: Read = (view, at, little) =>
  view.getInt8(at + (little ? 2 : 0)) * 65_536 + view.getUint16(at + (little ? 0 : 1), little);

/** Makes a reader of 16-bit words. */
const fromWord =
  (value: (word: number) => number): Read =>
  (view, at, little) =>
    value(view.getUint16(at, little));

/** A 12-bit mantissa offset by 2048, divided by two to the power of the bits above it. */
const geoscope = (exponentMask: number): Read =>
  fromWord((word) => ((word & 0xfff) - 2048) / 2 ** ((word >> 12) & exponentMask));

/** A 14-bit mantissa offset by 8191, times 1, 4, 16 or 128. */
const cdsn = fromWord((word) => ((word & 0x3fff) - 8191) * [1, 4, 16, 128][word >> 14]!);

/** A signed 12-bit mantissa times 2^(10 - gain range). Ranges above 10 do not exist, and give NaN. */
const sro = fromWord((word) => (word >> 12 > 10 ? NaN : ((word << 20) >> 20) * 2 ** (10 - (word >> 12))));

const fixed = (name: string, unitBytes: number, read?: Read): Encoding => ({
  name,
  unitBytes,
  unitSamples: 1,
  ...(read && { read }),
});

export const ENCODINGS: ReadonlyMap<number, Encoding> = new Map([
  [1, fixed("int16", 2)],
  [2, fixed("int24", 3, int24)],
  [ENCODING.int32, fixed("int32", 4)],
  [ENCODING.float32, fixed("float32", 4)],
  [ENCODING.float64, fixed("float64", 8)],
  [ENCODING.steim1, { name: "Steim-1", unitBytes: FRAME_BYTES, unitSamples: 60 }],
  [ENCODING.steim2, { name: "Steim-2", unitBytes: FRAME_BYTES, unitSamples: 105 }],
  [12, fixed("GEOSCOPE 24-bit", 3, int24)],
  [13, fixed("GEOSCOPE 16-bit with a 3-bit exponent", 2, geoscope(7))],
  [14, fixed("GEOSCOPE 16-bit with a 4-bit exponent", 2, geoscope(15))],
  [16, fixed("CDSN", 2, cdsn)],
  [30, fixed("SRO", 2, sro)],
  [32, fixed("DWWSSN", 2, (view, at, little) => view.getInt16(at, little))],
  [UNSTATED_ENCODING, { name: "Steim", unitBytes: FRAME_BYTES, unitSamples: 105 }],
]);

/** The most samples that a payload of this size can hold. */
export const capacityOf = ({ unitBytes, unitSamples }: Encoding, payloadBytes: number): number =>
  Math.floor(payloadBytes / unitBytes) * unitSamples;
