import {
  countBefore,
  DAY_US,
  dateUs,
  daySpan,
  EventChannel,
  GeoLoc,
  PhaseCat,
  sampleTimeUs,
  SeisChannel,
  SeisPha,
} from "@seisq/core";
import { allocate, withArena } from "@seisq/kernels";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { mergeChannels } from "./merge.js";

const segment = (seconds, x, rank = undefined) => ({
  startUs: Math.round(seconds * 1e6),
  samples: Float32Array.from(x),
  rank,
});
const channel = (segments, fields = {}) => new SeisChannel({ id: "XX.A..HHZ", fs: 1, segments, ...fields });
const plain = ({ segments }) => segments.map(({ startUs, samples }) => [startUs / 1e6, [...samples]]);
const counting = (length, from = 0) => Float32Array.from({ length }, (_, at) => from + at);

function merge(...channels) {
  const findings = [];
  const merged = mergeChannels(channels, { report: (finding) => findings.push(finding) });
  return { merged, findings, kinds: findings.map(({ kind }) => kind) };
}

/** Cuts segments into records, repeats some in part, and deals them out among channels in any order. */
function scramble(segments, fs, seed) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const records = segments.flatMap((whole) => {
    const cut = (first, end) => ({
      ...whole,
      startUs: sampleTimeUs(whole, fs, first),
      samples: whole.samples.slice(first, end),
    });
    const parts = [];
    for (let first = 0, end; first < whole.samples.length; first = end) {
      parts.push(cut(first, (end = first + 1 + below(20))));
      if (random() < 0.3) parts.push(cut(below(first + 1), end + below(5)));
    }
    return parts;
  });
  const files = [[], [], []];
  for (const record of records) {
    const file = files[below(3)];
    file.splice(below(file.length + 1), 0, record);
  }
  return files.map((file) => channel(file, { fs }));
}

describe("Records arrive shuffled, repeated or stepping back in time", () => {
  const versions = fc.array(
    fc.record({
      index: fc.nat(150),
      tenths: fc.integer({ min: -4, max: 4 }),
      length: fc.integer({ min: 1, max: 60 }),
      rank: fc.nat(2),
      offset: fc.nat(2),
      hasNaN: fc.boolean(),
    }),
    { minLength: 1, maxLength: 7 },
  );
  // Each value tells its own place, and no move makes two versions equal.
  const build = (drawn, fs) =>
    drawn.map(({ index, tenths, length, rank, offset, hasNaN }) => {
      const samples = counting(length, index + offset / 4);
      if (hasNaN) samples[length >> 1] = NaN;
      return segment((index + tenths / 20) / fs, samples, rank);
    });

  test("The same data is read whole, by window, or divided differently among files", () => {
    fc.assert(
      fc.property(versions, fc.constantFrom(1, 40, 100), fc.nat(), (drawn, fs, seed) => {
        const segments = build(drawn, fs);
        const whole = merge(channel(segments, { fs })).merged;
        expect(merge(...scramble(segments, fs, seed)).merged.map(plain)).toEqual(whole.map(plain));
        expect(merge(...whole).merged.map(plain)).toEqual(whole.map(plain));
      }),
      { seed: 2, numRuns: 500 },
    );
  });

  test("each point has the mean of the distinct numbers of the highest rank", () => {
    fc.assert(
      fc.property(versions, (drawn) => {
        const segments = build(
          drawn.map((version) => ({ ...version, tenths: 0 })),
          1,
        );
        const expected = [];
        for (let second = 0; second < 220; second++) {
          const present = segments
            .map(({ startUs, samples, rank }) => ({ rank, value: samples[second - startUs / 1e6] }))
            .filter(({ value }) => value !== undefined);
          const numbers = present.filter(({ value }) => !Number.isNaN(value));
          const top = Math.max(...numbers.map(({ rank }) => rank));
          const values = [...new Set(numbers.filter(({ rank }) => rank === top).map(({ value }) => value))];
          if (present.length > 0)
            expected.push([second, Math.fround(values.reduce((a, b) => a + b, 0) / values.length)]);
        }
        const [merged] = merge(channel(segments)).merged;
        expect(plain(merged).flatMap(([start, x]) => x.map((value, at) => [start + at, value]))).toEqual(expected);
        expect(merged.segments.some((each) => "rank" in each)).toBe(false);
      }),
      { seed: 3, numRuns: 300 },
    );
  });

  test.each([-4, -1, 2, 4])("a copy stamped %i samples off moves whole, however it is divided", (late) => {
    const truth = noiseCounts(200, 5);
    const whole = [segment(late, truth.slice(0, 120)), segment(80, truth.slice(80))];
    fc.assert(
      fc.property(fc.nat(), (seed) => {
        const { merged, kinds } = merge(...scramble(whole, 1, seed));
        expect(plain(merged[0])).toEqual([[0, [...truth]]]);
        expect(new Set(kinds.filter((kind) => kind !== "duplicate"))).toEqual(new Set(["shifted"]));
      }),
      { seed: 4, numRuns: 500 },
    );
  });

  test("the higher rank wins, and the loss is reported with its span", () => {
    const { merged, findings } = merge(channel([segment(0, [1, 2, 3, 4], 2), segment(1, [2, 9, NaN], 4)]));
    expect(plain(merged[0])).toEqual([[0, [1, 2, 9, 4]]]);
    expect(findings).toMatchObject([{ kind: "outranked", id: "XX.A..HHZ", startUs: 2e6, endUs: 3e6, count: 1 }]);
    expect(merged[0].notes.at(-1)).toContain("outranked: 1 sample from");
  });
});

describe("time and rate", () => {
  test("Each record starts slightly late, always within tolerance of the one before", () => {
    const records = Array.from({ length: 2000 }, (_, at) => segment(at * 10.07, counting(10, at * 10)));
    const { merged, findings } = merge(channel(records));
    expect(merged[0].x).toEqual(counting(20_000));
    const ownTime = (value) => Math.floor(value / 10) * 10.07 + (value % 10);
    const errors = plain(merged[0]).flatMap(([start, x]) =>
      x.map((value, at) => Math.abs(start + at - ownTime(value))),
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(0.5);
    expect(findings).toMatchObject([{ kind: "snapped", count: 17_500 }]);
  });

  test("Pieces of a channel state rates that differ in the seventh digit", () => {
    const nominal = channel([segment(0, counting(100))], { fs: 100 });
    const near = (length) => channel([segment(1, counting(length, 100))], { fs: 99.9999 });
    const joined = merge(near(1000), nominal);
    expect(joined.merged.map(({ fs, segments }) => [fs, segments.length])).toEqual([[100, 1]]);
    expect(joined.findings).toMatchObject([{ kind: "rate-adjusted", count: 1000 }]);
    // After half a million samples the two clocks are half an interval apart.
    expect(merge(near(600_000), nominal).merged.map(({ fs }) => fs)).toEqual([100, 99.9999]);
    expect(merge(nominal, channel([segment(1, [1])], { fs: 40 })).merged.map(({ fs }) => fs)).toEqual([100, 40]);
  });

  test.each([128, 3])("The interval is not a whole number of microseconds (%i Hz)", (fs) => {
    const samples = new Float32Array(86_400 * fs);
    const records = [];
    for (let at = 0; at < samples.length; at += 1001)
      records.push({ startUs: Math.round((at * 1e6) / fs), samples: samples.subarray(at, at + 1001) });
    const { merged, findings } = merge(channel(records, { fs }));
    expect(merged[0].segments).toHaveLength(1);
    expect(Math.abs(merged[0].lastUs - (DAY_US - 1e6 / fs))).toBeLessThanOrEqual(0.5);
    expect(findings).toEqual([]);
  });

  test("Data runs through a leap second: the second that comes twice is averaged and reported", () => {
    const { merged, findings } = merge(channel([segment(0, [1, 2, 3, 4]), segment(1, [5, 6, 7])], { fs: 2 }));
    expect(plain(merged[0])).toEqual([[0, [1, 2, 4, 5, 7]]]);
    expect(findings).toMatchObject([{ kind: "averaged", startUs: 1e6, endUs: 2e6, count: 2 }]);
  });
});

describe("boundaries", () => {
  test("Continuous data crosses new year, and a sample falls exactly on midnight", () => {
    const midnightUs = dateUs(2021, 1, 1);
    const { merged } = merge(
      channel([segment(midnightUs / 1e6, [3, 4])]),
      channel([segment(midnightUs / 1e6 - 2, [1, 2])]),
    );
    const [only, ...others] = merged[0].segments;
    expect(others).toEqual([]);
    expect(countBefore(only.startUs, 4, 1, midnightUs)).toBe(2);
    expect([...merged[0].cut(daySpan(midnightUs / DAY_US)).x]).toEqual([3, 4]);
  });

  test("A channel switches between integer and float encoding, or holds counts above 2^24", () => {
    const wide = { startUs: 1e6, samples: Float64Array.of(2, 2 ** 24 + 1, 0.1) };
    const { merged } = merge(channel([segment(0, [0.1, 2]), wide, segment(4, [5])]));
    expect([...merged[0].x]).toEqual([Math.fround(0.1), 2, 2 ** 24 + 1, 0.1, 5]);
  });

  test("records that lie end to end in memory are not copied, though one is decades away", () => {
    const samples = counting(30);
    const records = [0, 10.001, 1e9].map((seconds, at) => ({
      startUs: seconds * 1e6,
      samples: samples.subarray(10 * at, 10 * at + 10),
    }));
    const { segments } = merge(channel(records)).merged[0];
    expect(segments.map((each) => [each.samples.length, each.samples.buffer === samples.buffer])).toEqual([
      [20, true],
      [10, true],
    ]);
  });

  test("with reuse, only arrays that were copied are handed back", () =>
    withArena(() => {
      const length = 1 << 18;
      const segments = [0, length, 3 * length].map((seconds, at) => ({
        startUs: seconds * 1e6,
        samples: allocate(Float32Array, length).fill(at + 1),
      }));
      const [merged] = mergeChannels([channel(segments)], { reuse: true });
      const next = [0, 1, 2].map(() => allocate(Float32Array, length).fill(-1));
      expect(next[0].byteOffset).toBe(segments[0].samples.byteOffset);
      expect([...new Set(merged.x)]).toEqual([1, 2, 3]);
    }));
});

describe("fields", () => {
  test("a channel that fits two others stays alone, with a warning", () => {
    const at = (lat) => ({ loc: new GeoLoc({ lat }) });
    const { merged, kinds } = merge(
      channel([segment(0, [1])], at(1)),
      channel([segment(1, [2])]),
      channel([segment(2, [3])], at(2)),
    );
    expect(merged.map(plain)).toEqual([[[0, [1]]], [[1, [2]]], [[2, [3]]]]);
    expect(kinds).toEqual(["warning"]);
  });

  test("samples are never brought to a gain of 0", () => {
    const { merged } = merge(channel([segment(0, [1])], { gain: 5 }), channel([segment(1, [2])], { gain: 0 }));
    expect(merged.map(({ gain, x }) => [gain, ...x])).toEqual([
      [5, 1],
      [0, 2],
    ]);
  });

  test("event fields, sources and filled spans are united", () => {
    const part = (second, fields) =>
      new EventChannel({
        fs: 1,
        segments: [segment(second, [1])],
        misc: new Map([["filled", Float64Array.of(second * 1e6, second * 1e6 + 1e6)]]),
        ...fields,
      });
    const [merged] = merge(
      part(0, { az: 10, dist: 5, src: "old", pha: new PhaseCat([["P", new SeisPha({ tt: 1 })]]) }),
      part(1, { dist: 6, src: "new" }),
    ).merged;
    expect(merged).toMatchObject({ az: 10, dist: 6, src: "new" });
    expect(merged.pha.get("P").tt).toBe(1);
    expect(merged.notes.join()).toContain("+source ¦ old");
    expect([...merged.misc.get("filled")]).toEqual([0, 2e6]);
  });

  test("irregular channels become the union of their pairs", () => {
    const { merged } = merge(
      channel([segment(5, [2]), segment(1, [1])], { fs: 0 }),
      channel([segment(5, [0]), segment(1, [1])], { fs: 0 }),
    );
    expect(plain(merged[0])).toEqual([
      [1, [1]],
      [5, [0]],
      [5, [2]],
    ]);
  });
});
