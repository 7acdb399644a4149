import { createHash } from "node:crypto";
import {
  compareWithStages,
  contradictionOf,
  evaluateResponse,
  groundMotionOf,
  inputUnitsOf,
  messageOf,
  normalizeUnits,
  productOfGains,
  SeisqError,
  settledResponse,
  type GroundMotion,
  type InstrumentResponse,
} from "@seisq/core";
import type { Transfer } from "./smooth-values.js";

/** A response split into a shape and a gain, so that instruments of the same model share cached filters. */
export interface Instrument {
  readonly shape: InstrumentResponse;
  /** A digest of the shape. */
  readonly name: string;
  /** Turns the shape into counts per `units`, or for ground motion per m, m/s or m/s². */
  readonly gain: number;
  readonly units: string;
  readonly motion?: GroundMotion;
}

/** Which to believe where a response's stages and its stated sensitivity contradict each other. */
export type Trust = "stages" | "sensitivity";

const instruments = new WeakMap<InstrumentResponse, Instrument>();

function describe(response: InstrumentResponse): Instrument {
  const { stages, sensitivityFrequencyHz } = response;
  evaluateResponse(response, [sensitivityFrequencyHz ?? 1]); // It throws if the response cannot be evaluated at all.
  const stated = inputUnitsOf(response) ?? "";
  const motion = groundMotionOf(stated);
  const unitStages = stages.map((stage) => (stage.gain === undefined ? stage : { ...stage, gain: 1 }));
  const shape = stages.some(({ gain }) => gain !== undefined)
    ? { sensitivityFrequencyHz, stages: unitStages }
    : response;
  return {
    shape,
    name: createHash("sha256").update(JSON.stringify(shape)).digest("base64"),
    gain: productOfGains(response) / (motion?.toSi ?? 1),
    units: normalizeUnits(stated),
    motion,
  };
}

/** The stages' shape, scaled to the stated sensitivity. A negative sensitivity reverses stages that are not reversed. */
function atStatedSensitivity(instrument: Instrument, response: InstrumentResponse): Instrument {
  const { agreement = 1 } = compareWithStages(response);
  const sign = (response.sensitivity ?? 1) < 0 && instrument.gain > 0 ? -1 : 1;
  return { ...instrument, gain: (sign * instrument.gain) / agreement };
}

/**
 * Throws "no-metadata", with a message that begins with `subject`, if the response cannot be evaluated, or if it contradicts
 * itself and `trust` does not say which part to believe.
 */
export function instrumentOf(response: InstrumentResponse | undefined, subject: string, trust?: Trust): Instrument {
  if (!response) throw new SeisqError("no-metadata", `${subject}: no instrument response is known`);
  try {
    if (!instruments.has(response)) instruments.set(response, describe(settledResponse(response)));
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
    throw new SeisqError("no-metadata", `${subject}: ${messageOf(error)}`, { cause: error });
  }
  const contradiction = contradictionOf(response);
  if (contradiction && !trust) {
    const advice = "mend the metadata, or give removeResponse trust: stages or trust: sensitivity";
    throw new SeisqError("no-metadata", `${subject}: ${contradiction}; ${advice}`);
  }
  const instrument = instruments.get(response)!;
  return trust === "sensitivity" ? atStatedSensitivity(instrument, response) : instrument;
}

/** The shape multiplied by s^`integrations`: the response to the sensor's quantity integrated that many times. */
export function shapeTransfer({ shape }: Instrument, integrations: number): Transfer {
  const [turnRe, turnIm] = (
    [
      [1, 0],
      [0, 1],
      [-1, 0],
      [0, -1],
    ] as const
  )[integrations & 3]!;
  return (frequenciesHz) => {
    const { re, im } = evaluateResponse(shape, frequenciesHz);
    for (let index = 0; index < re.length; index++) {
      const scale = frequenciesHz[index]! > 0 ? (2 * Math.PI * frequenciesHz[index]!) ** integrations : 0;
      const was = re[index]!;
      re[index] = scale * (was * turnRe - im[index]! * turnIm);
      im[index] = scale * (was * turnIm + im[index]! * turnRe);
    }
    return { re, im };
  };
}
