import { FormatError, parseTime } from "@seisq/core";
import { seededRandom } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import { readContents } from "../read.js";
import { guessFormat } from "../registry.js";
import { datalessFormat } from "./read.js";
import * as seed from "./volume.fixture.js";

const {
  blockette,
  channel,
  CONVERTER,
  decimation,
  fir,
  gain,
  inStage,
  int,
  KINDS,
  response,
  SEISMOMETER,
  station,
  volume,
} = seed;
const read = (bytes) => datalessFormat.read(bytes, { file: "a.seed" });
const one = (blockettes, options?) => read(volume([[station("STA"), channel("BHZ"), ...blockettes]], options));
const responseOf = (blockettes, options?) => one(blockettes, options).epochs[0].response;
const messages = ({ findings }) => findings.map(({ message }) => message).join("\n");

test("a channel has the fields of its blockettes", () => {
  const { epochs, findings } = read(
    volume([[station("STA"), channel("BHZ", "2020,032,01:02:03.5000", "2021,001,12"), ...response(KINDS.radians)]]),
  );
  expect(findings).toEqual([]);
  expect(epochs).toMatchObject([
    {
      ...{ id: "XX.STA.00.BHZ", startUs: parseTime("2020-02-01T01:02:03.5"), endUs: parseTime("2021-01-01T12") },
      ...{ rateHz: 20, latitude: 46.5, longitude: -121.25, elevationM: 1200, depthM: 2, azimuth: 0, dip: -90 },
      ...{ sensor: "Test sensor", site: { name: "Hill", networkName: "Test network" } },
      response: { sensitivity: 6e8, inputUnits: "M/S", outputUnits: "COUNTS", stages: [{ gain: 1500 }, { gain: 4e5 }] },
    },
  ]);
});

test("a polynomial keeps its bounds, as a stage and overall", () => {
  const filter = { kind: "polynomial", coefficients: [3, 0.5], upperFrequencyHz: 5, lowerBound: -10, upperBound: 10 };
  const both = [1, 0].map((stage) => inStage(stage, seed.polynomial([3, 0.5])));
  expect(responseOf(both)).toMatchObject({ polynomial: filter, stages: [{ filter }] });
});

test.each(Object.entries({ ...KINDS, polynomial: [[seed.polynomial([1, 2])]], generic: [[seed.generic(), gain(2)]] }))(
  "a %s response is the same from the dictionary",
  (_, stages) => {
    const dictionary = stages.flat().map((part, index) => seed.inDictionary(index + 1, part));
    let key = 0;
    const keys = stages.map(
      (parts, index) => int(index + 1, 2) + int(parts.length, 2) + parts.map(() => int(++key, 4)).join(""),
    );
    const referred = responseOf([blockette(60, int(stages.length, 2) + keys.join("")), inStage(0, gain(6e8))], {
      dictionary,
    });
    expect(referred.stages).toHaveLength(stages.length);
    expect(referred).toEqual(responseOf(response(stages)));
  },
);

describe("a filter too long for one blockette", () => {
  const taps = Array.from({ length: 900 }, (_, index) => index);
  const [head, tail] = [taps.slice(0, 600), taps.slice(600)];
  const filterOf = (parts, options?) =>
    responseOf(response([[...parts, decimation(40, 2), gain(1)]]), options).stages[0].filter;

  test.each([{ exponent: 8 }, { exponent: 12 }, { exponent: 15 }, { between: "\n" }])(
    "is joined with %o",
    (options) => {
      expect(filterOf([fir("A", head), fir("A", tail)], options).coefficients).toEqual(taps);
      expect(filterOf([fir("A", head, 900), fir("A", tail, 900)], options).coefficients).toEqual(taps);
      const thirds = [0, 300, 600].map((first) => seed.coefficients(taps.slice(first, first + 300)));
      expect(filterOf(thirds, options).numerators).toEqual(taps);
    },
  );

  test("is refused if a part is missing", () => {
    const found = one(response([[fir("A", head, 900), gain(1)]]));
    expect(found.epochs[0].response).toBeUndefined();
    expect(messages(found)).toMatch(
      /a.seed, byte \d+: stage 1 announces 900 coefficients and holds 600; the response of XX/,
    );
  });
});

test.each([
  ["has the gains 1500 and 7; the later is used", response([[...SEISMOMETER, gain(7)]])],
  ["stage 1 states no gain", response([[SEISMOMETER[0]]])],
  ["stage 1 is missing", [inStage(2, gain(2)), inStage(0, gain(2))]],
  ["without an overall sensitivity", response([SEISMOMETER]).slice(0, -1)],
  ["only corner frequencies", response([[seed.generic(), gain(2)]])],
  ["stage 1 is given a second time", response([[...SEISMOMETER, ...SEISMOMETER]])],
  ["dictionary has no entry 9", [blockette(60, "0101010009")]],
  ['field 4 is "+1.5000xE+03", not a number', [blockette(58, "01+1.5000xE+03+1.00000E+0000")]],
  ["announces 9999 items, and there is room for 0", [blockette(54, "D010020039999")]],
])("a faulty response is reported: %s", (message, blockettes) => {
  expect(messages(one(blockettes))).toContain(message);
});

test("an empty coefficient blockette beside poles and zeros, or a filter numbered 0, is put right", () => {
  const { filter } = responseOf(response([SEISMOMETER])).stages[0];
  expect(responseOf(response([[SEISMOMETER[0], CONVERTER[0], gain(1)]])).stages).toMatchObject([{ filter }]);
  expect(responseOf(SEISMOMETER.map((part) => inStage(0, part)))).toMatchObject({
    sensitivity: 1500,
    stages: [{ filter }],
  });
});

const stations = ["ONE", "TWO", "THREE"].map((code) => [station(code), channel("BHZ"), ...response(KINDS.odd)]);

test("a damaged station costs only itself, and equal responses are one object", () => {
  const bytes = volume(stations);
  bytes.write("garbage", 3 * 4096 + 8);
  const found = read(bytes);
  expect(found.epochs.map(({ id }) => id)).toEqual(["XX.ONE.00.BHZ", "XX.THREE.00.BHZ"]);
  expect(found.epochs[0].response).toBe(found.epochs[1].response);
  expect(messages(found)).toContain("a.seed, byte 12296: expected a blockette's type and length");
});

test("volumes laid end to end, a station from before network codes, and a volume without stations", () => {
  const old = volume([[station("OLD", ""), channel("BHZ")]], { exponent: 9 });
  expect(read(Buffer.concat([old, volume([stations[0]])])).epochs.map(({ id }) => id)).toEqual([
    ".OLD.00.BHZ",
    "XX.ONE.00.BHZ",
  ]);
  expect(messages(read(volume([])))).toBe("a.seed: the volume describes no channel");
});

test("data records make a volume miniSEED, unless metadata is wanted", async () => {
  const headers = volume(stations);
  const full = Buffer.concat([headers, Buffer.from("000006D ".padEnd(4096, "\0"))]);
  expect([headers, full].map((bytes) => guessFormat(bytes, bytes.length).format.name)).toEqual(["dataless", "mseed"]);
  expect((await readContents(full, { file: "a.seed", want: "metadata" })).epochs).toHaveLength(3);
});

test("cuts and changed bytes give a result or a FormatError", () => {
  const random = seededRandom(5);
  const clean = volume(stations, { exponent: 8 });
  for (let round = 0; round < 1500; round++) {
    const bytes = Buffer.from(clean.subarray(0, round % 3 ? undefined : Math.floor(random() * clean.length)));
    for (let flips = 0; flips < 3; flips++) bytes[Math.floor(random() * bytes.length)] = 32 + random() * 96;
    datalessFormat.detect(bytes, bytes.length + (round % 2));
    try {
      read(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(FormatError);
    }
  }
});
