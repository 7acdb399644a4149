// Evaluates responses by evalresp's rules, because data centres check their responses with evalresp.
import type { InstrumentResponse, ResponseStage, StageFilter } from "../epochs.js";
import { SeisqError } from "../errors.js";
import { interpolated } from "./interpolate.js";
import { responseListAt } from "./response-list.js";
import { firTaps, inputRateOf } from "./stages.js";
import {
  divide,
  flatResponse,
  imaginaryAxis,
  multiply,
  polynomialAt,
  ratioOfRoots,
  TWO_PI,
  unitCircle,
  type FrequencyResponse,
} from "./transfer.js";

/** A FIR given in full is divided by its sum if that is further than this from 1. */
const FIR_SUM_TOLERANCE = 0.02;
/** Frequencies are evaluated in blocks of this size. A block fits the CPU cache and, if sorted, spans a narrow band. */
const BLOCK = 1024;

/** A filter's frequency response is `factor` times the values that `at` returns. */
interface Shape {
  readonly factor: number;
  at(frequenciesHz: Float64Array): FrequencyResponse;
}

const unusable = (detail: string): SeisqError => new SeisqError("no-metadata", detail);

function firShape(taps: readonly number[], givenInFull: boolean, interval: number, correctionSeconds: number): Shape {
  const sum = taps.reduce((total, tap) => total + tap, 0);
  const factor = givenInFull && sum !== 0 && Math.abs(sum - 1) > FIR_SUM_TOLERANCE ? 1 / sum : 1;
  const lengthSeconds = (taps.length - 1) * interval;
  // A symmetric filter is evaluated about its centre tap, which makes its response real.
  const symmetric = taps.every((tap, index) => tap === taps[taps.length - 1 - index]);
  const advanceSeconds = symmetric ? lengthSeconds / 2 : correctionSeconds;
  const exact: Shape["at"] = (frequencies) => {
    const values = polynomialAt(unitCircle(frequencies, -interval), taps);
    if (advanceSeconds) multiply(values, unitCircle(frequencies, advanceSeconds));
    if (symmetric) values.im.fill(0);
    return values;
  };
  const reachSeconds = Math.max(Math.abs(advanceSeconds), Math.abs(lengthSeconds - advanceSeconds));
  return { factor, at: interpolated(exact, taps.length, reachSeconds) };
}

/** Returns undefined if the filter is empty, in which case the stage is only a gain. */
function shapeOf(stages: readonly ResponseStage[], index: number, filter: StageFilter): Shape | undefined {
  const correctionSeconds = stages[index]!.decimation?.correctionSeconds ?? 0;
  const interval = (): number => {
    const rateHz = inputRateOf(stages, index);
    if (!rateHz) throw unusable(`stage ${index + 1} of the response is a digital filter without a sample rate`);
    return 1 / rateHz;
  };
  switch (filter.kind) {
    case "poles-zeros": {
      const { domain, a0, zeros, poles } = filter;
      if (domain === "digital" && poles.length + zeros.length === 0) return undefined;
      const [points, scale] =
        domain === "digital" ? [unitCircle, interval()] : [imaginaryAxis, domain === "Hz" ? 1 : TWO_PI];
      return { factor: a0, at: (frequencies) => ratioOfRoots(points(frequencies, scale), zeros, poles) };
    }
    case "coefficients": {
      const { domain, numerators, denominators } = filter;
      if (numerators.length + denominators.length === 0) return undefined;
      if (domain === "digital" && !denominators.length)
        return firShape(numerators, true, interval(), correctionSeconds);
      const [points, scale] =
        domain === "digital" ? [unitCircle, -interval()] : [imaginaryAxis, domain === "Hz" ? 1 : TWO_PI];
      return {
        factor: 1,
        at(frequencies) {
          const at = points(frequencies, scale);
          const values = polynomialAt(at, numerators);
          divide(values, polynomialAt(at, denominators));
          return values;
        },
      };
    }
    case "fir":
      if (!filter.coefficients.length) return undefined;
      return firShape(firTaps(filter), filter.symmetry === "none", interval(), correctionSeconds);
    case "list":
      return filter.points.length ? { factor: 1, at: (frequencies) => responseListAt(frequencies, filter) } : undefined;
    case "polynomial":
      throw unusable(`stage ${index + 1} of the response is a polynomial, which has no frequency response`);
  }
}

/**
 * The scale factor of a stage's filter. A filter that is stated at another frequency than the overall sensitivity is
 * normalized to 1 at its gain frequency.
 */
function factorOf(shape: Shape, { filter, gainFrequencyHz }: ResponseStage, referenceHz: number): number {
  if (gainFrequencyHz === undefined || filter?.kind === "list") return shape.factor;
  const a0Elsewhere = filter?.kind === "poles-zeros" && filter.a0FrequencyHz !== referenceHz;
  if (gainFrequencyHz === referenceHz && !a0Elsewhere) return shape.factor;
  const { re, im } = shape.at(Float64Array.of(gainFrequencyHz));
  const amplitude = Math.hypot(re[0]!, im[0]!);
  // A band-pass filter with a gain frequency of 0 Hz cannot be normalized there, so it keeps its own factor.
  if (!(amplitude > 0)) return shape.factor;
  return (shape.factor < 0 ? -1 : 1) / amplitude;
}

/** The stages, with the overall sensitivity as the gain of the first if none has a gain of its own. */
function stagesWithGain(response: InstrumentResponse): readonly ResponseStage[] {
  const { stages, sensitivity, sensitivityFrequencyHz, constant } = response;
  if (constant !== undefined || stages.some(({ gain }) => gain !== undefined)) return stages;
  if (sensitivity === undefined) throw unusable("the response states no gain, in its stages or overall");
  return [{ ...stages[0], gain: sensitivity, gainFrequencyHz: sensitivityFrequencyHz }, ...stages.slice(1)];
}

/**
 * The response of all stages and their gains at each frequency, in output units per input unit, as evalresp gives it.
 * The overall sensitivity is not a factor. Throws "no-metadata" if there are no stages, or one is a polynomial.
 */
export function evaluateResponse(response: InstrumentResponse, frequenciesHz: ArrayLike<number>): FrequencyResponse {
  if (response.polynomial || response.stages.some(({ filter }) => filter?.kind === "polynomial"))
    throw unusable("the response is a polynomial, which has no frequency response");
  if (!response.stages.length) throw unusable("the response has no stages; fetch the metadata at response level");
  const stages = stagesWithGain(response);
  const referenceHz =
    response.sensitivityFrequencyHz ?? stages.filter((stage) => stage.gainFrequencyHz).at(-1)?.gainFrequencyHz ?? 0;
  const frequencies = Float64Array.from(frequenciesHz);
  const total = flatResponse(frequencies.length);
  let factor = 1;
  stages.forEach((stage, index) => {
    const shape = stage.filter && shapeOf(stages, index, stage.filter);
    factor *= (stage.gain ?? 1) * (shape ? factorOf(shape, stage, referenceHz) : 1);
    if (!factor || !Number.isFinite(factor))
      throw unusable(`stage ${index + 1} of the response has a gain or A0 that is 0 or not finite`);
    const block = stage.filter?.kind === "list" ? frequencies.length : BLOCK;
    for (let first = 0; shape && first < frequencies.length; first += block) {
      const part = { re: total.re.subarray(first, first + block), im: total.im.subarray(first, first + block) };
      multiply(part, shape.at(frequencies.subarray(first, first + block)));
    }
  });
  for (let index = 0; index < frequencies.length; index++) {
    total.re[index]! *= factor;
    total.im[index]! *= factor;
  }
  return total;
}
