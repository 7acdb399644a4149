import { describe, expect, test } from "vitest";
import { SeisChannel } from "../channel.js";
import { seededRandom } from "../random.js";
import { PZResp, PZResp64 } from "../resps.js";
import {
  channelFieldsOf,
  epochOfChannel,
  evaluateResponse,
  fctoresp,
  groundMotionOf,
  normalizeUnits,
  respA0,
  resptofc,
  vucum,
} from "./index.js";

const TWO_PI = 2 * Math.PI;
const near = (value) => expect.closeTo(value, 10);

describe("poles and zeros", () => {
  test.each([0.3, Math.SQRT1_2, 1, 2.5])("a geophone with damping %d gives its corner back", (damping) => {
    const resp = fctoresp(4.5, damping);
    expect(resp).toMatchObject({
      a0: 1,
      f0: 4.5,
      z: [
        [0, 0],
        [0, 0],
      ],
    });
    expect(resptofc(resp)).toEqual(near(4.5));
    expect(respA0(resp).a0).toEqual(near(2 * damping)); // At the corner the amplitude is 1 / 2c.
  });

  test("the corner is that of the least complex pole, or of a lone real one", () => {
    expect(
      resptofc(
        new PZResp({
          p: [
            [-1, 0],
            [-30, 40],
            [-3, 4],
          ],
        }),
      ),
    ).toEqual(near(5 / TWO_PI));
    expect(resptofc(new PZResp({ p: [[-2, 0]] }))).toEqual(near(2 / TWO_PI));
  });

  test("a negative a0 stays negative", () => {
    expect(respA0(new PZResp64({ a0: -1, f0: 4 / TWO_PI, p: [[-3, 0]] })).a0).toEqual(near(-5));
  });

  test("what has no answer is an error", () => {
    expect(() => fctoresp(0)).toThrow("corner above 0");
    expect(() => resptofc(new PZResp())).toThrow("without poles");
    expect(() => respA0(new PZResp({ f0: 0, z: [[0, 0]] }))).toThrow("cannot be normalised");
  });
});

describe("units", () => {
  test.each(
    Object.entries({
      ...{ "M/S": "m/s", "M/S**2": "m/s2", "M/S/S": "m/s2", "m/s^2": "m/s2", M: "m", PA: "Pa", pascals: "Pa" },
      ...{ "M/M": "m/m", "M**3/M**3": "m3/m3", counts: "{counts}", degrees: "deg", percent: "%", "N*m": "N.m" },
      ...{ "NM/SEC": "nm/s", furlongs: "furlongs" },
    }),
  )("%s becomes %s", (written, ucum) => expect(normalizeUnits(written)).toBe(ucum));

  test("vucum follows UCUM's grammar, with case", () => {
    const valid = ["m/s2", "/s", "kg.m.s-2", "nm/(s.s)", "{counts}", "m{up}/s", "10.Pa", "%", "deg", "hPa", "Cel"];
    const invalid = ["", "M/S", "m/s^2", "m/", "m//s", "(m", "m)", "kdeg", "counts", "m s", "{a"];
    expect([...valid, ...invalid].filter((units) => vucum(units))).toEqual(valid);
  });

  test("ground motion is told from other quantities", () => {
    expect(["nm/s", "CM/S**2", "m", "Pa", "rad/s", "M/M", undefined].map(groundMotionOf)).toEqual([
      { order: 1, toSi: 1e-9 },
      { order: 2, toSi: 0.01 },
      { order: 0, toSi: 1 },
      ...Array(4).fill(undefined),
    ]);
  });
});

describe("evaluateResponse", () => {
  test.each(["none", "even", "odd"])(
    "a long FIR of symmetry %s equals its defining sum at many frequencies",
    (symmetry) => {
      const random = seededRandom(3);
      const listed = Array.from({ length: 700 }, () => random() - 0.4);
      const taps = symmetry === "none" ? listed : [...listed, ...listed.toReversed().slice(symmetry === "odd" ? 1 : 0)];
      const sum = taps.reduce((total, tap) => total + tap);
      const decimation = { inputRateHz: 200, factor: 2, offset: 0, delaySeconds: 1, correctionSeconds: 1 };
      const filter = { kind: "fir", symmetry, coefficients: listed.map((tap) => tap / sum) };
      const frequencies = Float64Array.from({ length: 100_000 }, (_, index) => index / 2000);
      const { re, im } = evaluateResponse({ stages: [{ filter, decimation, gain: 1 }] }, frequencies);
      const centre = symmetry === "none" ? 200 : (taps.length - 1) / 2;
      for (let index = 0; index < frequencies.length; index += 341) {
        const part = (of) =>
          taps.reduce(
            (total, tap, k) => total + (tap / sum) * of((TWO_PI * frequencies[index] * (centre - k)) / 200),
            0,
          );
        expect(Math.hypot(re[index] - part(Math.cos), im[index] - part(Math.sin))).toBeLessThan(1e-11);
      }
    },
  );

  test("analogue coefficients are polynomials in s", () => {
    const filter = { kind: "coefficients", domain: "rad/s", numerators: [2], denominators: [1, 1] };
    const { re, im } = evaluateResponse({ stages: [{ filter, gain: 3 }] }, [1 / TWO_PI]);
    expect([re[0], im[0]]).toEqual([near(3), near(-3)]);
  });

  test("a response list keeps its end values beyond its range", () => {
    const filter = {
      kind: "list",
      points: [
        [1, 2, 0],
        [2, 5, 0],
        [3, 4, 0],
      ],
    };
    expect([...evaluateResponse({ stages: [{ filter, gain: 1 }] }, [0.1, 2, 9]).re]).toEqual([2, 5, 4]);
  });

  test.each([
    ["no stages", { sensitivity: 1, stages: [] }],
    ["polynomial", { stages: [{ filter: { kind: "polynomial", coefficients: [0, 1] } }] }],
    ["is 0 or not finite", { stages: [{ gain: 0 }] }],
    ["without a sample rate", { stages: [{ gain: 1, filter: { kind: "fir", symmetry: "none", coefficients: [1] } }] }],
  ])("refuses a response: %s", (message, response) => expect(() => evaluateResponse(response, [1])).toThrow(message));
});

describe("a channel's fields", () => {
  const filter = { kind: "poles-zeros", domain: "Hz", a0: 2, a0FrequencyHz: 1, zeros: [], poles: [[-1, 0]] };
  const stages = [{ filter, gain: 10, inputUnits: "M/S" }, { gain: 4 }];
  const epoch = { id: "XX.STA..BHZ", latitude: 1, longitude: 2, azimuth: 5, dip: -90, response: { stages } };

  test("come from the epoch, in rad/s and UCUM, and give it back", () => {
    const fields = channelFieldsOf(epoch);
    expect(fields).toMatchObject({
      ...{ gain: 40, units: "m/s", loc: { lat: 1, lon: 2, az: 5, inc: 0 } },
      resp: { a0: near(2 * TWO_PI), p: [[near(-TWO_PI), 0]] },
    });
    expect(channelFieldsOf(epoch, { msr: true }).resp).toMatchObject({ type: "MultiStageResp", gain: [10, 4] });
    expect(epochOfChannel(new SeisChannel({ id: epoch.id, fs: 2, x: [1, 2, 3], startUs: 0, ...fields }))).toMatchObject(
      {
        ...{ startUs: 0, endUs: 1_500_000, latitude: 1, azimuth: 5, dip: -90 },
        response: { sensitivity: 40, inputUnits: "m/s" },
      },
    );
  });

  test("claim no units where no gain gives them", () => {
    const response = {
      inputUnits: "C",
      polynomial: { kind: "polynomial", coefficients: [0, 1] },
      stages: [{ gain: 5 }],
    };
    expect(channelFieldsOf({ id: epoch.id, response })).toMatchObject({ gain: 1, units: "" });
  });
});

describe("the sign of a stage that is scaled at its gain's frequency", () => {
  const atZeroHz = (filter, gainFrequencyHz) => {
    const decimation = { inputRateHz: 40, factor: 1, offset: 0, delaySeconds: 0, correctionSeconds: 0 };
    const stages = [{ filter, decimation, gain: 7, gainFrequencyHz }];
    return evaluateResponse({ sensitivity: 7, sensitivityFrequencyHz: 1, stages }, [0]).re[0];
  };

  test("a FIR is divided by its negative sum, scaled or not, as in evalresp", () => {
    const filter = { kind: "fir", symmetry: "none", coefficients: [-0.2, -0.5, -0.3] };
    expect([0, 1].map((hz) => atZeroHz(filter, hz))).toEqual([near(7), near(7)]);
  });

  test("a negative A0 is kept", () => {
    const filter = { kind: "poles-zeros", domain: "rad/s", a0: -3, a0FrequencyHz: 0, poles: [[-3, 0]], zeros: [] };
    expect(atZeroHz(filter, 0)).toEqual(near(-7));
  });
});
