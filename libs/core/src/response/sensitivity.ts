// A response states its gain and its input unit twice: overall, and in its stages. This compares the two.
import type { InstrumentResponse } from "../epochs.js";
import { SeisqError } from "../errors.js";
import { evaluateResponse } from "./evaluate.js";
import { quantityOfUnits } from "./quantities.js";
import { inputUnitsOf, outputRateOf } from "./stages.js";
import { groundMotionOf, normalizeUnits } from "./units.js";

/** Above this share of the sample rate, the last filters may have begun to cut. */
const PASS_BAND_CYCLES = 0.4;

export interface Comparison {
  /**
   * How the first stage's input unit relates to that of the sensitivity, if they differ. With "other-unit" the first stage
   * counts. With "other-quantity" it does not take what the sensor measures.
   */
  readonly units?: "other-unit" | "other-quantity";
  /** The gain of all stages together, divided by the stated sensitivity. Undefined if either is unknown. */
  readonly agreement?: number;
  /** The response with its overall unit and sensitivity in the unit that counts. */
  readonly settled: InstrumentResponse;
}

/** Undefined if the response cannot be evaluated, or is 0 there. */
export function amplitudeAt(response: InstrumentResponse, frequencyHz: number): number | undefined {
  try {
    const { re, im } = evaluateResponse(response, [frequencyHz]);
    return Math.hypot(re[0]!, im[0]!) || undefined;
  } catch (error) {
    if (error instanceof SeisqError) return undefined;
    throw error;
  }
}

export const productOfGains = ({ stages }: InstrumentResponse): number =>
  stages.reduce((product, { gain = 1 }) => product * gain, 1);

/** Some files state the sensitivity at a frequency that the channel does not pass. Then only the stages' gains can be compared. */
function gainOfStages(response: InstrumentResponse): number | undefined {
  const { stages, sensitivityFrequencyHz: frequencyHz, constant, polynomial } = response;
  const isLinear = !polynomial && stages.every(({ filter }) => filter?.kind !== "polynomial");
  if (constant !== undefined || !isLinear || stages.every(({ gain }) => gain === undefined)) return undefined;
  const isPassed = frequencyHz !== undefined && frequencyHz <= PASS_BAND_CYCLES * (outputRateOf(stages) ?? Infinity);
  return (isPassed ? amplitudeAt(response, frequencyHz) : undefined) ?? Math.abs(productOfGains(response));
}

const isStated = (units: string | undefined): units is string => !/^(?:|unknown|none)$/i.test(units?.trim() ?? "");
const isElectrical = (units: string): boolean => /^(?:[mu]?v|\{counts\})$/i.test(normalizeUnits(units));

export function relationOfUnits(overall: string | undefined, first: string | undefined): Comparison["units"] {
  if (!isStated(overall) || !isStated(first)) return undefined;
  if (normalizeUnits(overall).toLowerCase() === normalizeUnits(first).toLowerCase()) return undefined;
  if (isElectrical(overall)) return "other-unit";
  return isElectrical(first) || quantityOfUnits(overall) !== quantityOfUnits(first) ? "other-quantity" : "other-unit";
}

/** What a sensitivity per one unit of ground motion must be multiplied by to be per another. It is 1 for other units. */
function conversionFactor(from: string | undefined, to: string | undefined, frequencyHz = 0): number {
  const source = groundMotionOf(from);
  const target = groundMotionOf(to);
  if (!source || !target) return 1;
  return (target.toSi / source.toSi) * (2 * Math.PI * frequencyHz) ** (source.order - target.order);
}

/** How many times the greater of a ratio's two sides is the lesser. */
export const foldOf = (ratio: number): number => Math.max(ratio, 1 / ratio);

function compare(response: InstrumentResponse): Comparison {
  const { sensitivity, inputUnits: overall, sensitivityFrequencyHz, constant } = response;
  // SAC's pole-zero files are for displacement in metres, unless they say otherwise.
  if (constant !== undefined)
    return { settled: inputUnitsOf(response) === undefined ? { ...response, inputUnits: "m" } : response };
  const first = response.stages[0]?.inputUnits;
  const units = relationOfUnits(overall, first);
  const gain = gainOfStages(response);
  const agreement = sensitivity && gain !== undefined ? gain / Math.abs(sensitivity) : undefined;
  if (units !== "other-unit") return { units, agreement, settled: response };

  // The sensitivity is either right in its own unit, or is the first stage's number under a wrong label.
  const factor = conversionFactor(overall, first, sensitivityFrequencyHz);
  if (agreement === undefined || !(foldOf(agreement / factor) < foldOf(agreement)))
    return { units, agreement, settled: { ...response, inputUnits: first } };
  const settled = { ...response, inputUnits: first, sensitivity: sensitivity! * factor };
  return { units, agreement: agreement / factor, settled };
}

const comparisons = new WeakMap<InstrumentResponse, Comparison>();

export function compareWithStages(response: InstrumentResponse): Comparison {
  if (!comparisons.has(response)) comparisons.set(response, compare(response));
  return comparisons.get(response)!;
}

/** The response with its overall unit and sensitivity in the unit that counts, which is that of its first stage. */
export const settledResponse = (response: InstrumentResponse): InstrumentResponse =>
  compareWithStages(response).settled;
