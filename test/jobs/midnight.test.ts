// Whatever the steps, cutting at midnight loses, doubles and moves no sample.
import { SeisChannel } from "@seisq/core";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import { expect, test } from "vitest";
import { at, BANDPASS, Project, records, sensorEpoch, timed } from "./kit.js";

const random = seededRandom(5);
const pick = (...choices) => choices[Math.floor(random() * choices.length)];

/** Stretches whose samples, ends and gaps lie at midnight or right beside it. A gap is three intervals or more. */
function awkward(id: string): SeisChannel {
  const fs = pick(1, 2.5, 3, 20);
  const offsetUs = pick(0, 1, -1, 2, -3, 0.5e6 / fs, (random() * 1e6) / fs);
  const gapAt = pick(-30, -4, -3, -2, -1, 0, 1, 2, 30, 997);
  const stretch = (first: number, end: number) => ({
    startUs: at(1) + Math.round(offsetUs + (first * 1e6) / fs),
    samples: noiseCounts(end - first, first + 2000),
  });
  return new SeisChannel({ id, fs, segments: [stretch(-1000, gapAt), stretch(gapAt + pick(2, 40), 1100)] });
}

const channels = Array.from({ length: 40 }, (_, index) => awkward(`XX.S${index}..BHZ`));
const projectWith = (steps) =>
  new Project({ steps })
    .write("in/all", records(channels))
    .metadata(...channels.map(({ id, fs }) => sensorEpoch(id, 8, fs)));
const timesOf = (some: SeisChannel[]) => timed(some).map(([timeUs]) => timeUs);

function expectTimes(actual: number[], expected: number[], id: string) {
  expect(actual.length, id).toBe(expected.length);
  // A record's start is rounded to the microsecond, and so is a segment's.
  expect(Math.max(...actual.map((timeUs, index) => Math.abs(timeUs - expected[index]))), id).toBeLessThanOrEqual(2);
}

test.each([
  [["detrend", "taper", BANDPASS]],
  [[{ removeResponse: { preFilter: [0.05, 0.1, 0.3, 0.4] } }]],
  [["unscale", { convert: { to: "acceleration" } }, { convert: { to: "velocity" } }]],
  [["nanfill", "envelope", { normalize: { method: "running-mean" } }]],
  [["translateResponse", "whiten"]],
  [["rotate"]],
])("%j keeps every sample at its time", async (steps) => {
  const project = projectWith(steps);
  expect(await project.run()).toMatchObject({ failed: 0, errors: [] });
  for (const channel of channels)
    expectTimes(timesOf(await project.stored(channel.id)), timesOf([channel]), channel.id);
});

test.each([0.5, 3, 8])("resampling to %f Hz gives each point of the grid within the data once", async (rate) => {
  const project = projectWith([{ resample: { rate } }, BANDPASS]);
  expect(await project.run()).toMatchObject({ failed: 0, errors: [] });
  for (const channel of channels) {
    const grid = Array.from({ length: 2400 * rate }, (_, index) => at(1, index / rate - 1200));
    const spans = channel.segments.map((segment) => channel.with({ segments: [segment] }));
    const within = (slackUs: number) =>
      grid.filter((timeUs) =>
        spans.some(({ startUs, lastUs }) => timeUs >= startUs - slackUs && timeUs <= lastUs + slackUs),
      );
    const actual = timesOf(await project.stored(channel.id));
    const points = actual.map((timeUs) => grid[Math.round(((timeUs - grid[0]) * rate) / 1e6)]);
    expectTimes(actual, points, channel.id);
    // A point within rounding of a stretch's end may go either way.
    const doubtful = new Set(within(3));
    for (const timeUs of within(-3)) doubtful.delete(timeUs);
    expect(
      points.filter((timeUs) => !doubtful.has(timeUs)),
      channel.id,
    ).toEqual(within(-3));
  }
});
