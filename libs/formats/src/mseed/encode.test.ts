import { parseTime, sampleTimeUs, SeisChannel, toSamples, type Finding } from "@seisq/core";
import { withArena } from "@seisq/kernels";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import { encodeMseed, mseedFormat, scanRecords } from "./index.js";

const file = "test.mseed";
const startUs = parseTime("2023-12-31T23:59:58.123456");
const channel = (init = {}) =>
  new SeisChannel({ id: "XX.STA.00.HHZ", fs: 100, startUs, x: noiseCounts(3000, 1), ...init });
const readBack = (channels, options) => mseedFormat.read(encodeMseed(channels, options), { file });
const shape = ({ id, fs, segments }) => ({
  id,
  fs,
  segments: segments.map(({ startUs, samples, rank }) => ({
    startUs,
    rank,
    kind: samples.constructor.name,
    values: samples.join(),
  })),
});

/** Whole numbers whose differences change width all the time, up to `bits`. */
function ragged(random, length, bits) {
  let width = 1;
  return Array.from({ length }, () => {
    if (random() < 0.1) width = Math.ceil(random() * bits);
    return Math.floor((random() - 0.5) * 2 ** width);
  });
}

describe.each([2, 3] as const)("version %i", (version) => {
  test("any channel comes back with the same values, times and ranks", async () => {
    const random = seededRandom(version);
    const pick = (list) => list[Math.floor(random() * list.length)];
    for (let round = 0; round < 120; round++) {
      const lengths = [pick([1, 2, 7, 104, 900, 5000]), pick([1, 300])];
      const length = lengths[0] + lengths[1];
      const x = pick([
        () => toSamples(ragged(random, length, pick([4, 12, 24, 32]))),
        () => Float32Array.from({ length }, () => pick([random(), NaN, -Infinity, 0.5])),
        () => Float64Array.from({ length }, random),
      ])();
      const segments = [
        {
          startUs: pick([startUs, -1_234_567_890_123, 0]),
          samples: x.subarray(0, lengths[0]),
          rank: pick([1, 2, 3, 4]),
        },
        { startUs: 2e15 + round, samples: x.subarray(lengths[0]), rank: 2 },
      ];
      const written = new SeisChannel({
        id: "XX.S..BHZ",
        fs: pick([100, 128, 3, 0.1, 1 / 60, 19.5, 48_000, 1080]),
        segments,
      });
      const check = () => {
        const { channels, findings } = readBack([written], { version, recordLength: pick([128, 512, 4096, 65_536]) });
        expect(channels.map(shape)).toEqual([shape(written)]);
        expect(findings).toEqual([]);
      };
      await (round % 2 ? withArena(check) : check());
    }
  });

  test("each record starts at the time of its first sample, also when the interval is no whole microsecond", () => {
    const written = channel({ fs: 3, x: noiseCounts(100_000, 2) });
    const index = scanRecords(encodeMseed([written], { version, recordLength: 256 }), { file });
    let first = 0;
    const expected = [...index.sampleCount].map((count) => sampleTimeUs({ startUs }, 3, (first += count) - count));
    expect([...index.startUs]).toEqual(expected);
    expect(first).toBe(100_000);
  });

  test("a flat line fills the longest record without overflowing its count", () => {
    const { channels } = readBack([channel({ x: new Float32Array(300_000).fill(7) })], {
      version,
      recordLength: 65_536,
    });
    expect(channels[0].segments.map(({ samples }) => [samples.length, samples.every((x) => x === 7)])).toEqual([
      [300_000, true],
    ]);
  });

  test("differences that wrap around 32 bits are stored as int32", () => {
    const x = Array.from({ length: 500 }, (_, index) => (index % 2 ? 2 ** 31 - 1 : 1 - 2 ** 31));
    const bytes = encodeMseed([channel({ x })], { version });
    expect(bytes[version === 2 ? 52 : 15]).toBe(3);
    expect([...mseedFormat.read(bytes, { file }).channels[0].x]).toEqual(x);
  });

  test("the quality option overrides ranks", () => {
    expect(readBack([channel()], { version, quality: "M" }).channels[0].segments[0].rank).toBe(4);
  });

  test("irregular channels and bad options are refused", () => {
    const irregular = new SeisChannel({ id: "XX.A..VKI", segments: [{ startUs, samples: Float32Array.of(1) }] });
    expect(() => encodeMseed([irregular], { version })).toThrow(/XX\.A\.\.VKI.*irregularly/);
    expect(() => encodeMseed([channel()], { version, recordLength: 100 })).toThrow(/record length/);
    expect(() => encodeMseed([channel({ id: "XX.A B..BHZ" })], { version })).toThrow(/no blanks/);
    expect(() => encodeMseed([channel({ startUs: 1e16 })], { version })).toThrow(/outside the years/);
  });
});

test.each(["LONGNET.STA..BHZ", "XX.STATION1..BHZ", "XX.STA.LOC.BHZ", "XX.STA..B_SS_XYZ"])(
  "%s is refused by version 2, and kept whole by version 3",
  (id) => {
    expect(() => encodeMseed([channel({ id })], { version: 2 })).toThrow(/is longer than.*use miniSEED 3/);
    expect(readBack([channel({ id })], { version: 3 }).channels[0].id).toBe(id);
  },
);

test.each([99.99, 1 / 86_400, 2 / 3, 40_009, Math.fround(99.99), Math.fround(0.1), Math.fround(19.999873)])(
  "version 2 holds %d Hz exactly",
  (fs) => {
    const findings: Finding[] = [];
    const { channels } = readBack([channel({ fs })], { version: 2, report: (finding) => findings.push(finding) });
    expect([channels[0].fs, channels[0].segments.length, findings]).toEqual([fs, 1, []]);
  },
);

test("a rate that version 2 must round is reported", () => {
  const findings: Finding[] = [];
  const { channels } = readBack([channel({ fs: 99.9999731234 })], { report: (finding) => findings.push(finding) });
  expect(channels[0].fs).toBe(Math.fround(99.9999731234));
  expect(findings).toMatchObject([{ kind: "rate-adjusted", id: "XX.STA.00.HHZ" }]);
});
