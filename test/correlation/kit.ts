import { SeisChannel } from "@seisq/core";
import { openArchive } from "@seisq/seisq";
import { seededRandom } from "@seisq/test-support";
import { at, DAY, Project, sensorEpoch } from "../trust/kit.js";

export * from "../trust/kit.js";

export const idOf = (station: number | string, letter = "Z") => `XX.S${station}..LH${letter}`;
export const [A, B, C] = [0, 1, 2].map((station) => idOf(station));

/** At 0.1 Hz a day has 15 such windows, and each has 1,080 samples. */
export const SMALL = { windowSeconds: 10_800, stepSeconds: 5400, maxLagSeconds: 200 };
export const WINDOWS = 15;

/** Seeded counts without any colour. */
export function whiteNoise(count: number, seed: number) {
  const random = seededRandom(seed);
  return Float32Array.from({ length: count }, () => Math.round(2000 * (random() + random() - 1)));
}

export const channelOf = (id: string, day: number, x: ArrayLike<number>, fs = 0.1) =>
  new SeisChannel({ id, fs, startUs: at(day), x });

export const noiseDays = (id: string, firstDay: number, days: number, seed: number, fs = 0.1) =>
  channelOf(id, firstDay, whiteNoise(days * DAY * fs, seed), fs);

/** Stations lie on a line to the north, a tenth of a degree apart. */
export const placed = (id: string, station: number, fs = 0.1, more = {}) => ({
  ...sensorEpoch(id, 1, fs),
  latitude: 45 + station / 10,
  longitude: -120,
  ...more,
});

/** Vertical channels at 0.1 Hz, with a job that keeps only their correlations. */
export function noiseNetwork(stations: number, days: number, correlate = {}, job = {}) {
  const numbers = Array.from({ length: stations }, (_, station) => station);
  return new Project({ store: false, correlate: { ...SMALL, ...correlate }, ...job })
    .days(...numbers.map((station) => noiseDays(idOf(station), 0, days, station + 1)))
    .metadata(...[...numbers, stations].map((station) => placed(idOf(station), station)));
}

export const correlationsOf = async (project: Project, query = {}) =>
  (await openArchive(project.archive.store.location)).correlations(query);
export const tableOf = async (project: Project, name: string) =>
  (await openArchive(project.archive.store.location)).table(name);

const byPairAndDay = (rows) =>
  rows.toSorted((a, b) => `${a.first} ${a.second} ${a.day}`.localeCompare(`${b.first} ${b.second} ${b.day}`));

/** All that a reader gets of an archive's correlations. */
export async function resultsIn(location: string, stacks: string[]) {
  const archive = await openArchive(location);
  const results = {
    pairs: byPairAndDay(await archive.table("correlations")),
    dvv: byPairAndDay(await archive.table("dvv")),
  };
  for (const stack of ["1d", ...stacks])
    results[stack] = (await archive.correlations({ stack })).map((each) => ({
      ...each,
      samples: Buffer.from(each.samples.buffer).toString("base64"),
    }));
  return results;
}

let rebuilds = 0;

/** The results of a project as they are, and those of a run from nothing. */
export async function besideRebuild(project: Project, stacks = ["all"]) {
  const output = project.path(`rebuilt${rebuilds++}`);
  await project.run({}, { output, export: undefined });
  return [await resultsIn(project.archive.store.location, stacks), await resultsIn(output, stacks)];
}
