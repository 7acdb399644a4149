import { EventChannel, filledSpans, SeisChannel } from "@seisq/core";
import { noiseCounts } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import {
  convertChannel,
  demeanChannel,
  detrendChannel,
  filterChannel,
  nanfillChannel,
  normalizeChannel,
  sampleStats,
  splitAtNaN,
  syncChannels,
  taperChannel,
  ungapChannel,
  unscaleChannel,
} from "./index.js";

const segment = (seconds, x, Kind = Float64Array) => ({ startUs: seconds * 1e6, samples: Kind.from(x) });
const channel = (segments, fields = {}) => new SeisChannel({ id: "XX.A..HHZ", fs: 1, segments, ...fields });
const plain = ({ segments }) => segments.map(({ startUs, samples }) => [startUs / 1e6, [...samples]]);
const near = (values) => [...values].map((value) => (Number.isNaN(value) ? NaN : expect.closeTo(value, 9)));

describe.each([
  ["demean", demeanChannel, {}],
  ["detrend", detrendChannel, { perSegment: true }],
  ["detrend", detrendChannel, { degree: 3, perSegment: true }],
  ["taper", taperChannel, {}],
  ["filter", filterChannel, {}],
  ["nanfill", nanfillChannel, {}],
  ["unscale", unscaleChannel, {}],
  ["ungap", ungapChannel, { taper: true }],
  ["convert", convertChannel, { to: "displacement" }],
  ["normalize", normalizeChannel, { method: "running-mean" }],
])("%s (%#)", (name, operate, options) => {
  const make = () =>
    new EventChannel({
      fs: 100,
      gain: 4,
      units: "m/s",
      az: 30,
      segments: [
        segment(0, noiseCounts(300, 1), Float32Array),
        segment(4, [5, 6]),
        segment(5, noiseCounts(50, 2)),
        segment(6, [7]),
      ],
    });

  test("A segment has one sample, or a gap comes just before the last sample", () => {
    const result = operate(make(), options);
    expect(result.x.every(Number.isFinite)).toBe(true);
    expect(result.sampleCount).toBe(name === "ungap" ? 601 : 353);
    expect(result.lastUs).toBe(name === "convert" ? 6_005_000 : 6e6);
  });

  test("keeps the class and the input, adds a note, and gives the same in place", () => {
    const input = make();
    const result = operate(input, options);
    expect(input).toEqual(make());
    expect(result).toBeInstanceOf(EventChannel);
    expect(result.az).toBe(30);
    expect(result.notes.join()).toContain(`processing ¦ ${name}(`);
    expect(operate(make(), { ...options, reuse: true }).segments).toEqual(result.segments);
  });

  test("passes by empty and irregular channels", () => {
    expect(operate(channel([]), options)).toEqual(channel([]));
    const irregular = () => channel([segment(0, [1]), segment(3, [5])], { fs: 0, gain: 2 });
    expect(plain(operate(irregular(), options))).toEqual(plain(irregular()));
  });
});

describe("trends", () => {
  test("demean takes one mean for the channel, or one for each segment", () => {
    const input = channel([segment(0, [1, NaN, 3]), segment(9, [8])]);
    expect([...demeanChannel(input).x]).toEqual([-3, NaN, -1, 4]);
    expect([...demeanChannel(input, { perSegment: true }).x]).toEqual([-1, NaN, 1, 0]);
  });

  test.each([1, 2, 12])("a polynomial of degree %i goes, across a long gap and around NaN", (degree) => {
    const part = (start) =>
      segment(
        start,
        Array.from({ length: 3000 }, (_, at) => (at === 7 ? NaN : 3 + ((start + at) / 1e5 - 0.4) ** degree)),
      );
    const { min, max, nanCount } = sampleStats(detrendChannel(channel([part(0), part(1e5)]), { degree }).segments);
    expect(Math.max(-min, max)).toBeLessThan(1e-11);
    expect(nanCount).toBe(2);
  });

  test.each([1, 4])("irregular samples are fitted at their own times when asked (degree %i)", (degree) => {
    const input = channel(
      [0, 1, 1, 7].map((second) => segment(second, [2 + 3 * second])),
      { fs: 0 },
    );
    expect([...detrendChannel(input, { degree, irregular: true }).x]).toEqual(near([0, 0, 0, 0]));
  });
});

describe("filter", () => {
  test("a run of NaN is a gap", () => {
    const x = noiseCounts(900, 3).fill(NaN, 0, 2).fill(NaN, 400, 420).fill(NaN, 899);
    const input = channel([segment(0, x)], { fs: 100 });
    expect(plain(splitAtNaN(filterChannel(input)))).toEqual(plain(filterChannel(splitAtNaN(input))));
    expect(splitAtNaN(input).segments.map(({ startUs }) => startUs)).toEqual([20_000, 4_200_000]);
  });

  test("a corner at the Nyquist frequency names the channel", () => {
    expect(() => filterChannel(channel([segment(0, [1, 2])], { fs: 30 }))).toThrow(/^XX\.A\.\.HHZ: .*15 Hz.*Nyquist/);
  });

  test.each([{ low: 20 }, { low: 0 }, { poles: 2.5 }, { design: "bessel" }, { design: "elliptic", passRipple: 40 }])(
    "%o is refused",
    (options) => {
      expect(() => filterChannel(channel([]), options)).toThrow(expect.objectContaining({ code: "bad-argument" }));
    },
  );
});

describe("The user asks for gaps to be filled", () => {
  test("ungap tells filled samples from measured ones, and reports moves", () => {
    const findings = [];
    const filled = ungapChannel(channel([segment(0, [1, NaN]), segment(4.25, [5])]), {
      report: (each) => findings.push(each),
    });
    expect(plain(filled)).toEqual([[0, [1, NaN, 3, 3, 5]]]);
    expect(findings).toMatchObject([
      { kind: "filled", startUs: 2e6, endUs: 4e6, count: 2 },
      { kind: "snapped", count: 1 },
    ]);
    expect(nanfillChannel(filled).misc.get("filled")).toEqual(Float64Array.of(1e6, 4e6));
  });

  test("filling is bounded, and long gaps can stay open", () => {
    const input = channel([segment(0, [1]), segment(2, [1]), segment(1e9, [1])]);
    expect(() => ungapChannel(input)).toThrow(/XX\.A\.\.HHZ: filling would add 999,999,998 samples/);
    expect(() => syncChannels([input], { start: -1e15 })).toThrow(expect.objectContaining({ code: "limit" }));
    expect(plain(ungapChannel(input, { maxGapSeconds: 5, fill: "zero" }))).toEqual([
      [0, [1, 0, 1]],
      [1e9, [1]],
    ]);
  });

  test("nanfill uses the mean of the whole channel, or 0, also when sampling is irregular", () => {
    const filled = nanfillChannel(channel([segment(0, [2]), segment(3, [NaN]), segment(4, [6])], { fs: 0 }));
    expect([...filled.x]).toEqual([2, 4, 6]);
    expect(filledSpans(filled)).toEqual([{ startUs: 3e6, endUs: 3e6 + 1 }]);
    expect([...nanfillChannel(channel([segment(0, [NaN, NaN])])).x]).toEqual([0, 0]);
  });
});

describe("amplitudes", () => {
  test("unscale divides by the gain, and refuses 0", () => {
    expect(unscaleChannel(channel([segment(0, [2, -6])], { gain: -2 }))).toMatchObject({
      gain: 1,
      segments: [segment(0, [-1, 3])],
    });
    expect(() => unscaleChannel(channel([segment(0, [1])], { gain: 0 }))).toThrow("XX.A..HHZ");
  });

  test("converting there and back restores samples and times; other units are refused", () => {
    const input = channel([segment(0, [1, 4, NaN, 2, 8]), segment(9, [3])], { fs: 4, units: "M/S**2" });
    const back = convertChannel(convertChannel(input, { to: "displacement" }), { to: "acceleration" });
    expect(plain(back)).toEqual(plain(input));
    expect(() => convertChannel(input.with({ units: "Pa" }))).toThrow("its units are Pa");
  });

  test("one-bit keeps signs", () => {
    expect([...normalizeChannel(channel([segment(0, [-3, 0, NaN, 0.1])])).x]).toEqual([-1, 0, NaN, 1]);
  });

  test.each([2, 14, 1000])(
    "a running mean over %i s equals its definition, even after a huge spike",
    (windowSeconds) => {
      const x = [...noiseCounts(100, 4).fill(0, 60, 80).fill(1e30, 10, 11)];
      const expected = x.map((value, at) => {
        const window = x.slice(Math.max(0, at - windowSeconds / 2), at + windowSeconds / 2 + 1);
        return value && (value * window.length) / window.reduce((sum, each) => sum + Math.abs(each), 0);
      });
      expect([...normalizeChannel(channel([segment(0, x)]), { method: "running-mean", windowSeconds }).x]).toEqual(
        near(expected),
      );
    },
  );
});
