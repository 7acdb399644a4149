// The model's output that correlates. Each of the world's channels has a twin at a station of its own, which comes, changes,
// is damaged and goes along with it. A twin's samples are noise that is seeded by the piece's value.
import { Archive } from "@seisq/archive";
import { openArchive } from "@seisq/seisq";
import { expect } from "vitest";
import { at, distance, whiteNoise } from "../correlation/kit.js";
import { DAYS, IDS, nameOf, PIECE_SAMPLES, twinOf, type Inputs, type StartedRun, type World } from "./world.js";

const WINDOWS_PER_PIECE = 4;
const WINDOW_SAMPLES = PIECE_SAMPLES / WINDOWS_PER_PIECE;

const PAIRS = [
  [IDS[0], IDS[0]],
  [IDS[0], IDS[1]],
  [IDS[1], IDS[1]],
];
const dateOf = (day: number) => new Date(at(day) / 1000).toISOString().slice(0, 10);
const nameOfPair = (first: string, second: string, date: string) => `${first} ${second} ${date}`;
const dot = (a: number[], b: number[]) => a.reduce((sum, value, index) => sum + value * b[index], 0);

/** Detrended, tapered and scaled to unit energy. */
function prepared(samples: Float32Array): number[] {
  const times = Array.from(samples, (_, index) => index - (samples.length - 1) / 2);
  const mean = samples.reduce((sum, value) => sum + value, 0) / samples.length;
  const slope = dot(times, [...samples]) / dot(times, times);
  const width = 0.04 * (samples.length - 1);
  const weightOf = (time: number) =>
    Math.sin((Math.PI / 2) * Math.min(1, (times.at(-1) - Math.abs(time)) / width)) ** 2;
  const tapered = times.map((time, index) => (samples[index] - mean - slope * time) * weightOf(time));
  return tapered.map((value) => value / Math.hypot(...tapered));
}

/** The number of windows of a pair's day, and its value at a lag of one sample. Each channel is as its own inputs have it. */
function expectedOf(ids: string[], day: number, inputs: Inputs[]) {
  const products = [0, 1].flatMap((half) => {
    const values = ids.map((id, side) => inputs[side].samples.get(nameOf({ id, day, half })));
    if (values.includes(undefined)) return [];
    return Array.from({ length: WINDOWS_PER_PIECE }, (_, window) => {
      const [first, second] = values.map((value) =>
        prepared(whiteNoise(PIECE_SAMPLES, value).subarray(window * WINDOW_SAMPLES, (window + 1) * WINDOW_SAMPLES)),
      );
      return dot(first.slice(0, -1), second.slice(1));
    });
  });
  return { windows: products.length, value: products.reduce((sum, each) => sum + each, 0) / products.length };
}

async function correlationsIn(world: World, stack: string) {
  const hasAny = (await new Archive(world.noiseOutput.output).correlationDatasets()).length > 0;
  return hasAny ? (await openArchive(world.noiseOutput.output)).correlations({ stack }) : [];
}

export const storedPairs = async (world: World) =>
  new Map((await correlationsIn(world, "1d")).map((each) => [nameOfPair(each.first, each.second, each.day), each]));

/** A pair's day loses windows only by a run that prunes or finds no metadata, or with a copy that is set aside. */
export async function checkNoPairLost(
  world: World,
  before: Awaited<ReturnType<typeof storedPairs>>,
  runs: StartedRun[],
) {
  const after = await storedPairs(world);
  const hasCause = runs.some(
    ({ options, since }) =>
      options.prune || world.history.slice(since).some(({ gains }) => IDS.some((id) => !gains[id])),
  );
  const shrunk = [...before]
    .filter(([name, { windows }]) => (after.get(name)?.windows ?? 0) < windows)
    .map(([name]) => name);
  if (!hasCause) expect(shrunk).toEqual([]);
}

/** After a run has ended with status 0, each pair that it was asked for is as the inputs have it, and so is each stack. */
export async function checkPairs(world: World, { options, since }: StartedRun) {
  const stored = await storedPairs(world);
  const seen = world.history.slice(since);
  for (const ids of PAIRS) {
    const [first, second] = ids.map(twinOf);
    for (const day of DAYS.filter((each) => ids.every((id) => world.covers(options, { id, day: each, half: 0 })))) {
      const found = stored.get(nameOfPair(first, second, dateOf(day)));
      const about = `${first} with ${second} on day ${day} is ${JSON.stringify({ ...found, samples: found?.samples[11] })}`;
      const possible = seen.flatMap((a) => seen.map((b) => expectedOf(ids, day, [a, b])));
      const isRight = ({ windows, value }) =>
        windows === (found?.windows ?? 0) && (!found || Math.abs(found.samples[11] - value) < 1e-6);
      if (found?.state === "orphaned")
        expect(
          possible.some(({ windows }) => windows < 2 * WINDOWS_PER_PIECE),
          about,
        ).toBe(true);
      else expect(possible.some(isRight), about).toBe(true);
    }
  }
  const stacks = await correlationsIn(world, "all");
  for (const [first, second] of PAIRS.map((ids) => ids.map(twinOf))) {
    const days = [...stored.values()].filter((each) => each.first === first && each.second === second);
    const windows = days.reduce((sum, each) => sum + each.windows, 0);
    const stack = stacks.find((each) => each.first === first && each.second === second);
    expect(stack?.windows ?? 0, `the stack of ${first} with ${second}`).toBe(windows);
    const mean = stack?.samples.map((_, lag) =>
      days.reduce((sum, each) => sum + (each.windows * each.samples[lag]) / windows, 0),
    );
    if (stack) expect(distance(stack.samples, mean)).toBeLessThan(1e-6);
  }
}
