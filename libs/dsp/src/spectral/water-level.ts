// A water level is meant for the frequencies that a sensor hardly records. But it is measured from the peak of the response
// to the quantity that is asked for, so it can also suppress frequencies that the sensor records well.
import { shapeTransfer, type Instrument } from "./instrument.js";
import { LruCache } from "./lru-cache.js";
import { bandWeight, type Inversion } from "./response-design.js";
import type { Transfer } from "./smooth-values.js";

/** The frequencies that are looked at, from the Nyquist frequency down. */
const DECADES = 6;
const POINTS_PER_DECADE = 100;
/** A sensor counts as flat where its response is at least this share of its peak. */
const FLAT_SHARE = 0.5;

const bands = new LruCache<{ readonly text: string | undefined; readonly byteLength: number }>(2 ** 20);

function sharesOfPeak(transfer: Transfer, frequenciesHz: Float64Array): Float64Array {
  const { re, im } = transfer(frequenciesHz);
  const amplitudes = re.map((real, index) => Math.hypot(real, im[index]!) || 0);
  const peak = Math.max(...amplitudes);
  return amplitudes.map((amplitude) => amplitude / peak);
}

/** A seismometer may be described in metres, as in SAC's files, so its flat band is that of the quantity which gives the widest. */
function flatnessOf(instrument: Instrument, frequenciesHz: Float64Array): boolean[] {
  const { motion } = instrument;
  const integrations = motion ? [0, 1, 2].map((order) => motion.order - order) : [0];
  const widthOf = (isFlat: readonly boolean[]): number => isFlat.filter(Boolean).length;
  return integrations
    .map((count) =>
      Array.from(sharesOfPeak(shapeTransfer(instrument, count), frequenciesHz), (share) => share >= FLAT_SHARE),
    )
    .reduce((widest, other) => (widthOf(other) > widthOf(widest) ? other : widest));
}

function findBand(instrument: Instrument, { transfer, rateHz, level, preFilter }: Inversion): string | undefined {
  const last = DECADES * POINTS_PER_DECADE;
  const frequenciesHz = Float64Array.from(
    { length: last + 1 },
    (_, at) => (rateHz / 2) * 10 ** ((at - last) / POINTS_PER_DECADE),
  );
  const isFlat = flatnessOf(instrument, frequenciesHz);
  const shares = sharesOfPeak(transfer, frequenciesHz);
  const suppressed = frequenciesHz.filter(
    (frequencyHz, at) => isFlat[at] && shares[at]! < level && (!preFilter || bandWeight(preFilter, frequencyHz) > 0),
  );
  if (suppressed.length < 2) return undefined;
  const hertz = (frequencyHz: number): string => `${Number(frequencyHz.toPrecision(2))} Hz`;
  const highest = hertz(suppressed.at(-1)!);
  return suppressed[0] === frequenciesHz[0] ? `below ${highest}` : `from ${hertz(suppressed[0]!)} to ${highest}`;
}

/**
 * The band, in words, that the water level suppresses although the sensor is flat there. Undefined if there is none. The
 * same `name` must mean the same instrument and transfer function.
 */
export function suppressedBand(instrument: Instrument, inversion: Inversion, name: string): string | undefined {
  const { rateHz, level, preFilter } = inversion;
  if (level === 0) return undefined;
  return bands.use(
    `${name} ${rateHz} ${level} ${preFilter?.join()}`,
    () => ({ text: findBand(instrument, inversion), byteLength: 0 }),
    ({ text }) => text,
  );
}
