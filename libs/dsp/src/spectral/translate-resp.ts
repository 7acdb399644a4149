import {
  evaluateResponse,
  flatResp,
  isUnsetResp,
  MultiStageResp,
  PZResp64,
  sameValue,
  SeisqError,
  type Complex,
  type PZResp,
  type Resp,
  type SeisChannel,
  type StageResp,
} from "@seisq/core";
import type { OperationOptions } from "../operation.js";
import { isSkipped } from "../common/support.js";
import { deconvolve } from "./deconvolve.js";
import { transformRuns } from "./runs.js";
import type { Transfer } from "./smooth-values.js";

/** Options of {@link removeRespChannel}. */
export interface RemoveRespOptions {
  /** The water level, as a fraction of the old response's greatest amplitude. 2^-23 by default. */
  readonly wl?: number;
}

/** Options of {@link translateRespChannel}. */
export interface TranslateRespOptions extends RemoveRespOptions {
  /** The new response: poles and zeros, or a multi-stage response that begins with them. */
  readonly resp: Resp;
}

/** Options of {@link equalizeRespChannel}. */
export interface EqualizeRespOptions extends RemoveRespOptions {
  /** The zeros and poles of the new response, in rad/s. */
  readonly zeros: readonly Complex[];
  readonly poles: readonly Complex[];
  /** Its normalisation factor; 1 by default. */
  readonly a0?: number;
}

type PolesZeros = PZResp | PZResp64;

function sensorStage(resp: Resp): PolesZeros | undefined {
  const first: StageResp | Resp | undefined = resp.type === "MultiStageResp" ? resp.stage[0] : resp;
  return first?.type === "PZResp" || first?.type === "PZResp64" ? first : undefined;
}

const transferParameters = ({ a0, p, z }: PolesZeros): unknown[] => [a0, p, z];
const isUsable = ({ a0, p, z }: PolesZeros): boolean =>
  a0 !== 0 && [a0, ...p.flat(), ...z.flat()].every(Number.isFinite);

function transferOf({ a0, f0, p, z }: PolesZeros): Transfer {
  const filter = { kind: "poles-zeros", domain: "rad/s", a0, a0FrequencyHz: f0, poles: p, zeros: z } as const;
  return (frequenciesHz) => evaluateResponse({ stages: [{ filter, gain: 1 }] }, frequenciesHz);
}

/**
 * Simulates a sensor with another response. Of a multi-stage response, only the first stage is used and replaced. The
 * data is not demeaned or tapered, and `gain` and `units` are kept. Irregular channels are unchanged.
 */
export function translateRespChannel<Channel extends SeisChannel>(
  channel: Channel,
  { resp, wl = 2 ** -23, reuse }: TranslateRespOptions & OperationOptions,
): Channel {
  const { id, fs } = channel;
  const from = sensorStage(channel.resp);
  const to = sensorStage(resp);
  if (!to || !isUsable(to))
    throw new SeisqError(
      "bad-argument",
      `${id}: the new response needs finite poles and zeros, and an a0 other than 0`,
    );
  if (!(wl >= 0 && wl <= 1)) throw new SeisqError("bad-argument", `${id}: wl must be from 0 to 1, not ${wl}`);
  if (isSkipped(channel)) return channel.with();
  if (!from || isUnsetResp(channel.resp) || !isUsable(from))
    throw new SeisqError("no-metadata", `${id}: the channel has no pole-zero response to translate or remove`);
  if (sameValue(transferParameters(from), transferParameters(to))) return channel.with();

  const name = JSON.stringify([transferParameters(from), transferParameters(to)]);
  const segments = transformRuns(channel, { reuse }, (jobs) =>
    deconvolve(jobs, { name, transfer: transferOf(from), target: transferOf(to), rateHz: fs, level: wl }),
  );
  const old = channel.resp;
  const after = old.type === "MultiStageResp" ? new MultiStageResp({ ...old, stage: [to, ...old.stage.slice(1)] }) : to;
  const format = ({ a0, p, z }: PolesZeros): string =>
    `a0 ${a0}, zeros ${JSON.stringify(z)}, poles ${JSON.stringify(p)}`;
  return channel
    .with({ segments, resp: after })
    .note(`translate_resp from ${format(from)} to ${format(to)}, wl ${wl}`, "processing");
}

/**
 * Translates to a flat response. To get ground motion, also call `unscale`, or use `removeResponse` instead of both.
 */
export function removeRespChannel<Channel extends SeisChannel>(
  channel: Channel,
  options: RemoveRespOptions & OperationOptions = {},
): Channel {
  return translateRespChannel(channel, { ...options, resp: flatResp() });
}

/** Translates to a response that is given as zeros and poles. */
export function equalizeRespChannel<Channel extends SeisChannel>(
  channel: Channel,
  { zeros, poles, a0, ...options }: EqualizeRespOptions & OperationOptions,
): Channel {
  return translateRespChannel(channel, { ...options, resp: new PZResp64({ a0, z: [...zeros], p: [...poles] }) });
}
