import { SeisChannel } from "@seisq/core";
import { mergeChannels } from "@seisq/dsp";
import { corpusJson, noCorpus } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const { groups } = corpusJson("processing/cases.json", { groups: {}, signals: {} });
const casesOf = (group) => (groups[group]?.cases ?? []).map((each, at) => ({ name: `case ${at + 1}`, ...each }));

const numbers = (x) => Float64Array.from(x, (value: number | null) => value ?? NaN);
const segmentOf = ({ start, x }) => ({ startUs: Math.round(start * 1e6), samples: numbers(x) });
const channelOf = ({ segments, misc = {}, ...fields }) =>
  new SeisChannel({ ...fields, misc: new Map(Object.entries(misc)), segments: segments.map(segmentOf) });

function expectClose(actual, expected, tolerance) {
  expect(Array.from(actual, Number.isNaN)).toEqual(expected.map((value) => value === null));
  const errors = expected.map((value, at) => (value === null ? 0 : Math.abs(actual[at] - value)));
  expect(Math.max(...errors)).toBeLessThanOrEqual(tolerance);
}

function expectSegments(channel, segments) {
  expect(channel.segments.map(({ startUs }) => startUs)).toEqual(segments.map(({ start }) => Math.round(start * 1e6)));
  segments.forEach(({ x }, at) => expectClose(channel.segments[at].samples, x, 1e-9));
}

function expectChannels(channels, expected) {
  expect(channels).toHaveLength(expected.length);
  expected.forEach(({ segments, misc, ...fields }, at) => {
    expect(channels[at]).toMatchObject({ gain: 1, units: "", name: "", ...fields });
    if (misc) expect(Object.fromEntries(channels[at].misc)).toEqual(misc);
    expectSegments(channels[at], segments);
  });
}

const orders = (items) =>
  items.length < 2
    ? [items]
    : items.flatMap((item, at) => orders(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));

describe.skipIf(noCorpus())("the processing cases", () => {
  test.each(casesOf("merge"))("merge: $name", ({ input, expected, reports }) => {
    for (const order of orders(input)) {
      const kinds = new Set();
      expectChannels(mergeChannels(order.map(channelOf), { report: ({ kind }) => kinds.add(kind) }), expected);
      kinds.delete("duplicate");
      expect([...kinds]).toEqual(reports);
    }
  });
});
