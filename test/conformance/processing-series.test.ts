import { filledSpans, SeisChannel, totalUs } from "@seisq/core";
import {
  convertChannel,
  designFilter,
  detrendChannel,
  filterChannel,
  mergeChannels,
  syncChannels,
  taperChannel,
  ungapChannel,
} from "@seisq/dsp";
import { corpusJson, noCorpus } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const { groups, signals } = corpusJson("processing/cases.json", { groups: {}, signals: {} });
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

const peak = (values) => Math.max(...values.map(Math.abs));
const signalOf = ({ signal, fs }) => channelOf({ fs, segments: [{ start: 0, x: signals[signal] }] });
const filterOf = ({ dm, rt, np, fl, fh, rp, rs }) => ({
  design: dm.toLowerCase(),
  type: rt.toLowerCase(),
  poles: np,
  low: fl,
  high: fh,
  passRipple: rp,
  stopRipple: rs,
});

function expectRoots(actual, expected) {
  const left = [...actual];
  for (const [re, im] of expected) {
    const at = left.findIndex((root) => Math.hypot(root[0] - re, root[1] - im) <= 1e-8);
    expect(at, `the root ${re}, ${im}`).not.toBe(-1);
    left.splice(at, 1);
  }
  expect(left).toEqual([]);
}

describe.skipIf(noCorpus())("the processing cases", () => {
  test.each(casesOf("merge"))("merge: $name", ({ input, expected, reports }) => {
    for (const order of orders(input)) {
      const kinds = new Set();
      expectChannels(mergeChannels(order.map(channelOf), { report: ({ kind }) => kinds.add(kind) }), expected);
      kinds.delete("duplicate");
      expect([...kinds]).toEqual(reports);
    }
  });

  test.each(casesOf("filterDesign"))("filter design: $name", ({ input, expected }) => {
    const { zeros, poles, gain } = designFilter(filterOf(input), input.fs);
    expectRoots(zeros, expected.zeros);
    expectRoots(poles, expected.poles);
    expect(Math.abs(gain / expected.gain - 1)).toBeLessThan(1e-7);
  });

  test.each(casesOf("filtfilt"))("filter: $name", ({ input, expected }) => {
    expectClose(filterChannel(signalOf(input), filterOf(input)).x, expected, 1e-7 * peak(expected));
  });

  test.each(casesOf("detrend"))("detrend: $name", ({ input, expected }) => {
    expectClose(detrendChannel(channelOf(input), { degree: input.n }).x, expected, 1e-9 * peak(expected));
  });

  test.each(casesOf("taper"))("taper: $name", ({ input, expected }) => {
    const tapered = taperChannel(signalOf(input), { maxSeconds: input.t_max, fraction: input.alpha });
    expectClose(tapered.x, expected, 1e-9 * peak(expected));
  });

  test.each(casesOf("sync"))("sync: $name", ({ input, expected, filled }) => {
    const time = (value) => (typeof value === "number" ? value * 1e6 : value);
    const synced = syncChannels(input.channels.map(channelOf), {
      start: time(input.s),
      end: time(input.t),
      pad: input.pad,
    });
    expectChannels(synced, expected);
    expect(synced.map((channel) => (totalUs(filledSpans(channel)) * channel.fs) / 1e6)).toEqual(filled);
  });

  test.each(casesOf("ungap"))("ungap: $name", ({ input, expected, filled }) => {
    const whole = ungapChannel(channelOf(input), { fill: input.m ? "mean" : "nan" });
    expectSegments(whole, [expected]);
    const isFilled = (timeUs) => filledSpans(whole).some(({ startUs, endUs }) => startUs <= timeUs && timeUs < endUs);
    expect([...expected.x.keys()].filter((at) => isFilled((expected.start + at / input.fs) * 1e6))).toEqual(filled);
  });

  test.each(casesOf("convertSeis"))("convert: $name", ({ input, expected }) => {
    const to = { m: "displacement", "m/s": "velocity", "m/s2": "acceleration" }[input.unitsOut];
    const converted = convertChannel(channelOf({ fs: input.fs, units: input.units, segments: [input] }), { to });
    expectSegments(converted, [expected]);
    expect(converted.units).toBe(input.unitsOut);
  });
});
