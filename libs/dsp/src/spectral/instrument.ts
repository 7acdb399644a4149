import { createHash } from "node:crypto";
import {
  evaluateResponse,
  groundMotionOf,
  inputUnitsOf,
  messageOf,
  normalizeUnits,
  PZResp64,
  SeisqError,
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
  /** The amplitude of all stages divided by the stated sensitivity, if there is one. */
  readonly agreement?: number;
}

const instruments = new WeakMap<InstrumentResponse, Instrument>();

/**
 * The response of corrected samples. It is 1 at all frequencies; `f0` is 0 to distinguish it from an unset response.
 */
export const flatResp = (): PZResp64 => new PZResp64({ f0: 0 });

function describe(response: InstrumentResponse): Instrument {
  const { stages, sensitivity, sensitivityFrequencyHz } = response;
  // This also finds out whether the response can be evaluated at all.
  const { re, im } = evaluateResponse(response, [sensitivityFrequencyHz ?? 1]);
  const stated = inputUnitsOf(response) ?? "";
  const motion = groundMotionOf(stated);
  const unitStages = stages.map((stage) => (stage.gain === undefined ? stage : { ...stage, gain: 1 }));
  const shape = stages.some(({ gain }) => gain !== undefined)
    ? { sensitivityFrequencyHz, stages: unitStages }
    : response;
  return {
    shape,
    name: createHash("sha256").update(JSON.stringify(shape)).digest("base64"),
    gain: stages.reduce((product, { gain = 1 }) => product * gain, 1) / (motion?.toSi ?? 1),
    units: normalizeUnits(stated),
    motion,
    agreement: sensitivity && sensitivityFrequencyHz ? Math.hypot(re[0]!, im[0]!) / Math.abs(sensitivity) : undefined,
  };
}

/** Throws "no-metadata", with a message that begins with `subject`, if the response cannot be evaluated. */
export function instrumentOf(response: InstrumentResponse | undefined, subject: string): Instrument {
  if (!response) throw new SeisqError("no-metadata", `${subject}: no instrument response is known`);
  try {
    if (!instruments.has(response)) instruments.set(response, describe(response));
    return instruments.get(response)!;
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
    throw new SeisqError("no-metadata", `${subject}: ${messageOf(error)}`, { cause: error });
  }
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
