// Twelve days of ambient noise on a made-up line of stations. Waves cross it from both ends, and each is followed by a coda
// of scattered ones. From the eighth day on, all of them are slower.
import { sdsKey } from "@seisq/archive";
import { dateUs, DAY_US, dayOf, formatDay, KM_PER_DEGREE, SECOND_US, seededRandom, SeisChannel } from "@seisq/core";
import { encodeMseed, encodeStationXml } from "@seisq/formats";
import type { Store } from "@seisq/store";
import FFT from "fft.js";
import { putUnlessThere } from "./demo-network.js";

const RATE_HZ = 2;
const DAY_SAMPLES = (DAY_US / SECOND_US) * RATE_HZ;
const FIRST_DAY = dayOf(dateUs(2024, 3, 1));
const DAYS = 12;
const DAYS_BEFORE_DROP = 7;
const DROP = 0.003;
const VELOCITY_KM_PER_SECOND = 3;
/** How far east each station lies, in km. */
const STATIONS_KM = [0, 9, 24, 47, 68, 105];
const LATITUDE = 46;
const BAND_HZ = [0.05, 0.8] as const;
const SCATTERED_WAVES = 30;
const CODA_SECONDS = 100;
/** The noise is made in stretches of so many samples. */
const SIZE = 8192;
const COUNTS = 2000;
/** The size of the noise that each station has by itself, beside a direct wave's of 1. */
const OWN_NOISE = 2;

const BINS = Array.from({ length: SIZE / 2 }, (_, bin) => bin).filter(
  (bin) => (bin * RATE_HZ) / SIZE >= BAND_HZ[0] && (bin * RATE_HZ) / SIZE <= BAND_HZ[1],
);

const idOf = (station: number): string => `XX.N0${station + 1}..MHZ`;

const JOB = `# Ambient noise: the correlations of every pair, their stacks, and the change of velocity against the first week.
source:
  files: noise-data/sds/
metadata: noise-data/stations.xml
store: false
correlate:
  normalize: one-bit
  whiten: { low: 0.1, high: 0.6 }
  maxLagSeconds: 120
  stacks: [all, 3d]
  dvv:
    lagSeconds: [40, 100]
    reference: [${formatDay(FIRST_DAY)}, ${formatDay(FIRST_DAY + DAYS_BEFORE_DROP)}]
output: noise/
`;

/** What the ground does to the noise of one side on its way to a station: a real and an imaginary part for each bin. */
function responseOf(station: number, side: number, velocityFactor: number): Float64Array {
  const random = seededRandom(1 + 2 * station + side);
  const distanceKm = side === 0 ? STATIONS_KM[station]! : STATIONS_KM.at(-1)! - STATIONS_KM[station]!;
  const scattered = Array.from({ length: SCATTERED_WAVES }, () => ({
    seconds: CODA_SECONDS * random(),
    size: 0.5 * (random() - 0.5),
  }));
  const response = new Float64Array(SIZE);
  for (const { seconds, size } of [{ seconds: 0, size: 1 }, ...scattered]) {
    const delaySeconds = (distanceKm / VELOCITY_KM_PER_SECOND + seconds) / velocityFactor;
    for (const bin of BINS) {
      const angle = (-2 * Math.PI * bin * RATE_HZ * delaySeconds) / SIZE;
      response[2 * bin]! += size * Math.cos(angle);
      response[2 * bin + 1]! += size * Math.sin(angle);
    }
  }
  return response;
}

/** A day of each station. `responses` is by station, and then by side. */
function samplesOfDay(day: number, responses: readonly (readonly Float64Array[])[], transform: FFT): Float32Array[] {
  const random = seededRandom(100 + day);
  const all = responses.map(() => new Float32Array(DAY_SAMPLES));
  const spectrum = new Float64Array(2 * SIZE);
  const stretch = new Float64Array(2 * SIZE);
  for (let first = 0; first < DAY_SAMPLES; first += SIZE) {
    const sources = [0, 1].map(() => new Float64Array(SIZE).map(() => random() - 0.5));
    for (const [station, samples] of all.entries()) {
      for (const bin of BINS) {
        let re = OWN_NOISE * (random() - 0.5);
        let im = OWN_NOISE * (random() - 0.5);
        for (let side = 0; side < sources.length; side++) {
          const source = sources[side]!;
          const response = responses[station]![side]!;
          re += source[2 * bin]! * response[2 * bin]! - source[2 * bin + 1]! * response[2 * bin + 1]!;
          im += source[2 * bin]! * response[2 * bin + 1]! + source[2 * bin + 1]! * response[2 * bin]!;
        }
        spectrum[2 * bin] = re;
        spectrum[2 * bin + 1] = im;
      }
      transform.inverseTransform(stretch, spectrum);
      for (let index = 0; index < Math.min(SIZE, DAY_SAMPLES - first); index++)
        samples[first + index] = Math.round(COUNTS * stretch[2 * index]!);
    }
  }
  return all;
}

/** Writes the data and the job file. */
export async function writeNoiseDemo(store: Store): Promise<void> {
  const epochs = STATIONS_KM.map((eastKm, station) => {
    const place = {
      latitude: LATITUDE,
      longitude: -122 + eastKm / KM_PER_DEGREE / Math.cos((LATITUDE * Math.PI) / 180),
      elevationM: 500,
    };
    const site = { ...place, name: "A made-up site" };
    return {
      id: idOf(station),
      startUs: dateUs(2024, 1, 1),
      rateHz: RATE_HZ,
      ...place,
      depthM: 0,
      azimuth: 0,
      dip: -90,
      site,
    };
  });
  await putUnlessThere(store, { "noise.yaml": JOB, "noise-data/stations.xml": encodeStationXml(epochs) });
  const [before, after] = [1, 1 - DROP].map((factor) =>
    STATIONS_KM.map((_, station) => [0, 1].map((side) => responseOf(station, side, factor))),
  );
  const transform = new FFT(SIZE);
  for (let day = 0; day < DAYS; day++) {
    const puts = samplesOfDay(day, day < DAYS_BEFORE_DROP ? before! : after!, transform).map((x, station) => {
      const channel = new SeisChannel({ id: idOf(station), fs: RATE_HZ, startUs: (FIRST_DAY + day) * DAY_US, x });
      return store.put(`noise-data/sds/${sdsKey(channel.id, FIRST_DAY + day)}`, [encodeMseed([channel])]);
    });
    await Promise.all(puts);
  }
}
