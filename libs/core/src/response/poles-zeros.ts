import type { InstrumentResponse, PolesZerosFilter } from "../epochs.js";
import { SeisqError } from "../errors.js";
import { MultiStageResp, PZResp, PZResp64, type Complex, type Resp, type StageResp } from "../resps.js";
import { imaginaryAxis, ratioOfRoots, TWO_PI } from "./transfer.js";

export const isPolesZeros = (resp: Resp | StageResp): resp is PZResp | PZResp64 =>
  resp?.type === "PZResp" || resp?.type === "PZResp64";

/** The same analogue filter with its roots in rad/s. */
export function inRadians(filter: PolesZerosFilter): PolesZerosFilter {
  if (filter.domain !== "Hz") return filter;
  const scaled = (roots: readonly Complex[]): Complex[] => roots.map(([re, im]) => [re * TWO_PI, im * TWO_PI]);
  const a0 = filter.a0 * TWO_PI ** (filter.poles.length - filter.zeros.length);
  return { ...filter, domain: "rad/s", a0, poles: scaled(filter.poles), zeros: scaled(filter.zeros) };
}

/** The first analogue pole-zero stage of a response, which is the sensor's, in rad/s. */
export function analoguePolesZeros(response: InstrumentResponse | undefined): PolesZerosFilter | undefined {
  for (const { filter } of response?.stages ?? [])
    if (filter?.kind === "poles-zeros" && filter.domain !== "digital") return inRadians(filter);
  return undefined;
}

/** |Π(s − zero) / Π(s − pole)| at a frequency, for roots in rad/s. */
export function amplitudeOfRoots(zeros: readonly Complex[], poles: readonly Complex[], frequencyHz: number): number {
  const { re, im } = ratioOfRoots(imaginaryAxis(Float64Array.of(frequencyHz), TWO_PI), zeros, poles);
  return Math.hypot(re[0]!, im[0]!);
}

/** A geophone's response to velocity, from its corner frequency and damping. It is 1 at high frequencies. */
export function fctoresp(cornerHz: number, damping = Math.SQRT1_2): PZResp64 {
  if (!(cornerHz > 0 && damping >= 0 && Number.isFinite(cornerHz + damping)))
    throw new SeisqError(
      "bad-argument",
      `need a corner above 0 Hz and a damping from 0, not ${cornerHz} and ${damping}`,
    );
  const omega = TWO_PI * cornerHz;
  const root = Math.sqrt(Math.abs(damping ** 2 - 1));
  const pole = (sign: number): Complex =>
    damping < 1 ? [-omega * damping, sign * omega * root] : [omega * (sign * root - damping), 0];
  return new PZResp64({ a0: 1, f0: cornerHz, p: [pole(1), pole(-1)], z: [0, 1].map(() => [0, 0]) });
}

/**
 * The lower corner frequency of a response, in Hz: from its smallest complex pole, or else its two smallest real poles.
 */
export function resptofc(resp: Resp): number {
  const poles = (resp.type === "MultiStageResp" ? resp.stage : [resp]).find(isPolesZeros)?.p ?? [];
  if (!poles.length) throw new SeisqError("bad-argument", "a response without poles has no corner frequency");
  const moduli = (roots: readonly Complex[]): number[] =>
    roots.map(([re, im]) => Math.hypot(re, im)).sort((a, b) => a - b);
  const [complex] = moduli(poles.filter(([, im]) => im !== 0));
  const [least = 0, next = least] = moduli(poles);
  return (complex ?? Math.sqrt(least * next)) / TWO_PI;
}

function normalized(resp: PZResp | PZResp64): PZResp | PZResp64 {
  const a0 = (resp.a0 < 0 ? -1 : 1) / amplitudeOfRoots(resp.z, resp.p, resp.f0);
  if (!Number.isFinite(a0))
    throw new SeisqError("bad-argument", `the response cannot be normalised at ${resp.f0} Hz, where it has a root`);
  const fields = { a0, f0: resp.f0, p: [...resp.p], z: [...resp.z] };
  return resp.type === "PZResp" ? new PZResp(fields) : new PZResp64(fields);
}

/** A copy in which each pole-zero stage has the `a0` that makes its amplitude 1 at `f0`. A negative sign stays. */
export function respA0<T extends Resp>(resp: T): T {
  const any: Resp = resp;
  if (any.type !== "MultiStageResp") return isPolesZeros(any) ? (normalized(any) as T) : resp;
  const stage = any.stage.map((each) => (isPolesZeros(each) ? normalized(each) : each));
  return new MultiStageResp({ ...any, stage }) as T;
}
