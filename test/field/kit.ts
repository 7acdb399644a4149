import type { ChannelEpoch, SeisChannel } from "@seisq/core";
import { sacFile, type Field } from "@seisq/test-support";
import { expect } from "vitest";
import { at, Project, sensorEpoch, signal, Z } from "../jobs/kit.js";

export * from "../jobs/kit.js";
export { filesIn } from "../files/fixtures.js";

export const PRE_FILTER = [0.1, 0.2, 6, 8];
export const removal = (to: string, more = {}) => ({ removeResponse: { to, preFilter: PRE_FILTER, ...more } });

/** Ten minutes of a cosine at 20 samples per second. */
export const cosine = (amplitude: number, frequencyHz = 2, id = Z) =>
  signal(id, at(0), 600, 20, (seconds) => amplitude * Math.cos(2 * Math.PI * frequencyHz * seconds));

/** The amplitude and phase of a cosine, from 200 s in the middle of a channel. */
export function fit({ x, fs }: SeisChannel, frequencyHz = 2) {
  let [re, im] = [0, 0];
  for (let index = 200 * fs; index < 400 * fs; index++) {
    re += x[index] * Math.cos((2 * Math.PI * frequencyHz * index) / fs);
    im -= x[index] * Math.sin((2 * Math.PI * frequencyHz * index) / fs);
  }
  return { amplitude: Math.hypot(re, im) / (100 * fs), phase: Math.atan2(im, re) };
}

/** Matches a number to three digits. */
export const about = (value: number) => expect.closeTo(value, 2.7 - Math.log10(Math.abs(value)));
export const saying = (pattern: RegExp | string) => expect.arrayContaining([expect.stringMatching(pattern)]);

/** A sensor that is flat to the input of its stage. `overall` changes what the response states beside its stages. */
export function flatEpoch(inputUnits: string, gain: number, overall = {}, roots = {}): ChannelEpoch {
  const units = { inputUnits, outputUnits: "count" };
  const filter = { kind: "poles-zeros", domain: "rad/s", a0: 1, a0FrequencyHz: 1, poles: [], zeros: [], ...roots };
  const stages = [{ ...units, filter, gain, gainFrequencyHz: 1 }];
  return {
    ...sensorEpoch(Z, gain),
    response: { sensitivity: gain, sensitivityFrequencyHz: 1, ...units, stages, ...overall },
  };
}

export const projectOf = (steps: unknown[], channel: SeisChannel, ...epochs: ChannelEpoch[]) =>
  new Project({ steps }).days(channel).metadata(...epochs);

/** The offsets of fields in a SAC header. */
export const SAC = {
  delta: 0,
  b: 20,
  o: 28,
  a: 32,
  t0: 40,
  stla: 124,
  stlo: 128,
  evla: 140,
  evlo: 144,
  mag: 156,
  cmpaz: 228,
  nzyear: 280,
  nzjday: 284,
  nzhour: 288,
  nzmin: 292,
  nzmsec: 300,
  idep: 344,
  kevnm: 448,
  kt0: 488,
  kcmpnm: 600,
};

export const sacWith = (values: ArrayLike<number>, ...fields: Field[]) => sacFile(values, { fields });
