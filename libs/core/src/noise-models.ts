// The new low and high noise models of Peterson (1993), USGS Open-File Report 93-322, tables 3 and 4.

/** From this period up to that of the next piece, the level is a + b·log10(period). */
type Piece = readonly [periodSeconds: number, a: number, b: number];

const LONGEST_PERIOD_SECONDS = 100_000;

const LOW_NOISE: readonly Piece[] = [
  [0.1, -162.36, 5.64],
  [0.17, -166.7, 0],
  [0.4, -170, -8.3],
  [0.8, -166.4, 28.9],
  [1.24, -168.6, 52.48],
  [2.4, -159.98, 29.81],
  [4.3, -141.1, 0],
  [5, -71.36, -99.77],
  [6, -97.26, -66.49],
  [10, -132.18, -31.57],
  [12, -205.27, 36.16],
  [15.6, -37.65, -104.33],
  [21.9, -114.37, -47.1],
  [31.6, -160.58, -16.28],
  [45, -187.5, 0],
  [70, -216.47, 15.7],
  [101, -185, 0],
  [154, -168.34, -7.61],
  [328, -217.43, 11.9],
  [600, -258.28, 26.6],
  [10_000, -346.88, 48.75],
];

const HIGH_NOISE: readonly Piece[] = [
  [0.1, -108.73, -17.23],
  [0.22, -150.34, -80.5],
  [0.32, -122.31, -23.87],
  [0.8, -116.85, 32.51],
  [3.8, -108.48, 18.08],
  [4.6, -74.66, -32.95],
  [6.3, 0.66, -127.18],
  [7.9, -93.37, -22.42],
  [15.4, 73.54, -162.98],
  [20, -151.52, 10.01],
  [354.8, -206.66, 31.63],
];

function levelOf(model: readonly Piece[], periodSeconds: number): number | null {
  const piece = periodSeconds <= LONGEST_PERIOD_SECONDS && model.findLast(([from]) => from <= periodSeconds);
  return piece ? piece[1] + piece[2] * Math.log10(periodSeconds) : null;
}

/** The unit of the spectra that the models apply to. */
export const NOISE_MODEL_UNITS = "m/s2";

/** In dB relative to 1 (m/s²)²/Hz. It is null outside the model's periods, which are 0.1 to 100,000 s. */
export const lowNoiseDb = (periodSeconds: number): number | null => levelOf(LOW_NOISE, periodSeconds);
export const highNoiseDb = (periodSeconds: number): number | null => levelOf(HIGH_NOISE, periodSeconds);

/** No instrument has noise this low. A window below it had constant samples, and only rounding gave it any power. */
const FLAT_BELOW_DB = -330;

export function isFlatSpectrum(decibels: Iterable<number>): boolean {
  for (const level of decibels) if (level > FLAT_BELOW_DB) return false;
  return true;
}
