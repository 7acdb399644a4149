// Archive format 1 kept the `psd` product in the `misc` of a day's first channel, with a set for each rate and response.
import type { Misc } from "@seisq/core";
import type { Psds } from "@seisq/dsp";

const keyOf = (set: number, field: string): string => `seisq.psd.${set}.${field}`;

export function spectraOf(misc: Misc): Psds[] {
  const sets: Psds[] = [];
  for (let set = 0; misc.has(keyOf(set, "decibels")); set++) {
    const [periodsSeconds, startsUs] = ["periods", "starts"].map((field) => [
      ...(misc.get(keyOf(set, field)) as Float64Array),
    ]) as [number[], number[]];
    const values = misc.get(keyOf(set, "decibels")) as Float32Array;
    const decibels = startsUs.map((_, row) =>
      values.subarray(row * periodsSeconds.length, (row + 1) * periodsSeconds.length),
    );
    sets.push({ periodsSeconds, startsUs, decibels, units: misc.get(keyOf(set, "units")) as string });
  }
  return sets;
}
