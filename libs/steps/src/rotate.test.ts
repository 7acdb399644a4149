import { EventChannel, SeisChannel } from "@seisq/core";
import { expect, test } from "vitest";
import { rotateStep } from "./rotate.js";

const RADIANS = Math.PI / 180;
const GROUND = { Z: (t) => Math.sin(t), N: (t) => Math.cos(0.3 * t), E: (t) => 0.01 * t };

/** What a component records of GROUND at 1 Hz, in spans of seconds. */
function trace(code, azimuth, dip, { spans = [[0, 100]], gain = 1, lateUs = 0, Kind = SeisChannel, ...fields } = {}) {
  const [turn, tilt] = [(azimuth ?? 0) * RADIANS, dip * RADIANS];
  const at = (t) =>
    -Math.sin(tilt) * GROUND.Z(t) + Math.cos(tilt) * (Math.cos(turn) * GROUND.N(t) + Math.sin(turn) * GROUND.E(t));
  const segments = spans.map(([from, to]) => ({
    startUs: from * 1e6 + lateUs,
    samples: Float32Array.from({ length: to - from }, (_, index) => gain * at(from + index)),
  }));
  const id = `XX.A..${code}`;
  return { channel: new Kind({ id, fs: 1, gain, segments, ...fields }), epoch: { id, azimuth, dip } };
}

const outline = ({ channel }) =>
  `${channel.id.slice(-3)} ${channel.segments.map(({ startUs, samples }) => `${Math.round(startUs / 1e6)}+${samples.length}`)}`;

/** Also checks that every sample that comes out is the ground's motion. */
function rotate(traces, to = "ZNE", ground = GROUND) {
  const [failed, reasons, findings] = [[], [], []];
  const results = rotateStep.together(
    traces,
    { to },
    {
      report: ({ kind }) => findings.push(kind),
      fail: (trace, error) => void (failed.push(outline(trace)), reasons.push(error.message)),
    },
  );
  for (const { channel } of results.filter((result) => !traces.includes(result))) {
    for (const { startUs, samples } of channel.segments) {
      const motion = (index) => ground[channel.id.at(-1)](Math.round(startUs / 1e6) + index);
      samples.forEach((value, index) => expect(value / channel.gain).toBeCloseTo(motion(index), 5));
    }
  }
  return { results, made: results.map(outline), failed, reasons, findings };
}

test("a channel named north points west, or a vertical is upside down", () => {
  const { made, failed, results } = rotate([trace("BHZ", 0, 90), trace("BHN", 270, 0), trace("BHE", 0, 0)]);
  expect([made, failed]).toEqual([["BHZ 0+100", "BHN 0+100", "BHE 0+100"], []]);
  expect(results[2]).toMatchObject({
    epoch: { id: "XX.A..BHE", azimuth: 90, dip: 0 },
    channel: { loc: { az: 90, inc: 90 } },
  });
});

test("angles and gains that change mid-day are followed, and the rescaling is reported", () => {
  const [early, late] = [{ spans: [[0, 40]] }, { spans: [[40, 100]], gain: 4 }];
  const { made, findings } = rotate([
    trace("BHZ", undefined, -90),
    trace("BH1", 20, 0, early),
    trace("BH1", 35, 0, late),
    trace("BH2", 110, 0, { gain: 2 }),
  ]);
  expect(made).toEqual(["BHZ 0+100", "BHN 0+40", "BHN 40+60", "BHE 0+40", "BHE 40+60"]);
  expect(findings).toContain("rescaled");
});

test("a gap in one component fails that span of those that need it", () => {
  const { made, failed } = rotate([
    trace("BHZ", 0, -90),
    trace("BH1", 20, 0, {
      spans: [
        [0, 30],
        [50, 99],
      ],
    }),
    trace("BH2", 110, 0),
  ]);
  expect(made).toEqual(["BHZ 0+100", "BHN 0+30,50+49", "BHE 0+30,50+49"]);
  expect(failed).toEqual(["BH2 30+20,99+1"]);
});

test("a missing angle fails that sensor's span alone", () => {
  const [known, unknown] = [
    trace("BH1", 20, 0, { spans: [[0, 40]] }),
    trace("BH1", undefined, 0, { spans: [[40, 100]] }),
  ];
  const { made, failed, reasons } = rotate([trace("BHZ", 0, -90), known, unknown, trace("BH2", 110, 0)]);
  expect(made).toEqual(["BHZ 0+40", "BHN 0+40", "BHE 0+40"]);
  expect(failed).toEqual(["BHZ 40+60", "BH1 40+60", "BH2 40+60"]);
  expect(reasons[0]).toContain("the azimuth or dip of XX.A..BH1 is not known");
});

test("components that point alike, or are sampled at other rates, fail", () => {
  expect(rotate([trace("BH1", 20, 0), trace("BH2", 21, 0)]).reasons[0]).toContain("independent directions");
  expect(rotate([trace("BH1", 20, 0), trace("BH2", 110, 0, { fs: 2 })]).reasons[0]).toContain("resample them first");
});

test("clocks that differ by a fraction of a sample are snapped, and that is reported", () => {
  const { made, failed, findings } = rotate([
    trace("BHU", 0, -35),
    trace("BHV", 120, -35, { lateUs: 200_000 }),
    trace("BHW", 240, -35),
  ]);
  expect([made, failed]).toEqual([["BHZ 0+100", "BHN 0+100", "BHE 0+100"], []]);
  expect(findings).toContain("snapped");
});

test("a lone vertical is turned upright, and a pressure channel passes", () => {
  expect(rotate([trace("EHZ", 0, 90)], "ZRT").made).toEqual(["EHZ 0+100"]);
  const pressure = trace("BDH", undefined, undefined);
  expect(rotate([pressure]).results).toEqual([pressure]);
});

test("ZRT follows an event channel's back azimuth, and fails without one", () => {
  const sensor = (fields) => [trace("BHZ", 0, -90, fields), trace("BH1", 20, 0, fields), trace("BH2", 110, 0, fields)];
  const fromEast = { Z: GROUND.Z, R: (t) => -GROUND.E(t), T: GROUND.N };
  const { made, results } = rotate(sensor({ Kind: EventChannel, baz: 90, dist: 30 }), "ZRT", fromEast);
  expect(made).toEqual(["BHZ 0+100", "BHR 0+100", "BHT 0+100"]);
  expect(results[1].channel.baz).toBe(90);
  expect(rotate(sensor({}), "ZRT").failed).toHaveLength(3);
});

test.each([
  ["BH1 BH2 BHZ", "ZNE", "BHZ BHN BHE"],
  ["BHE BHN BHZ", "ZRT", "BHZ BHR BHT"],
  ["BH1 BH2", "ZNE", "BHN BHE"],
  ["EHZ", "ZRT", "EHZ"],
  ["BDF BDH", "ZNE", "BDF BDH"],
  ["VM1 VM2 VM3", "ZNE", "VM1 VM2 VM3"],
])("%s to %s gives %s", (before, to, after) => {
  const ids = (codes) => codes.split(" ").map((code) => `XX.A..${code}`);
  expect(rotateStep.idsAfter({ to }, ids(before))).toEqual(ids(after));
});
