import type { SeisChannel } from "../channel.js";
import type { ChannelEpoch, InstrumentResponse, ResponseStage, StageFilter } from "../epochs.js";
import { isUnsetLoc } from "../locations.js";
import { anglesOf, hasPosition } from "../orientation.js";
import { isUnsetResp, type MultiStageResp } from "../resps.js";
import { sampleTimeUs } from "../segments.js";
import { filterOfResp } from "./stage-resp.js";

const COUNTS = "count";
/**
 * The allowed relative difference between the product of the stage gains and the sensitivity, as in evalresp. They
 * differ because the gains are stated at different frequencies.
 */
const GAIN_TOLERANCE = 0.05;

const metadataUnits = (units: string | undefined): string | undefined =>
  units === "{counts}" ? COUNTS : units || undefined;

function stagesOfMultiStage(resp: MultiStageResp): ResponseStage[] {
  return resp.stage.map((stage, index) => ({
    inputUnits: metadataUnits(resp.i[index]),
    outputUnits: metadataUnits(resp.o[index]),
    filter: filterOfResp(stage),
    decimation: resp.fs[index]
      ? {
          inputRateHz: resp.fs[index],
          factor: resp.fac[index] || 1,
          offset: resp.os[index] ?? 0,
          delaySeconds: resp.delay[index] ?? 0,
          correctionSeconds: resp.corr[index] ?? 0,
        }
      : undefined,
    gain: resp.gain[index] || 1,
    gainFrequencyHz: resp.fg[index] ?? 0,
  }));
}

function onlyStage({ resp, fs }: SeisChannel): ResponseStage {
  // evalresp reads units from filters, so a flat stage needs one too: a pole-zero filter with no poles or zeros.
  const a0FrequencyHz = fs > 0 ? Math.min(1, fs / 4) : 1;
  const flat: StageFilter = { kind: "poles-zeros", domain: "rad/s", a0: 1, a0FrequencyHz, poles: [], zeros: [] };
  const filter = (resp.type === "MultiStageResp" || isUnsetResp(resp) ? undefined : filterOfResp(resp)) ?? flat;
  const digital = filter.kind === "coefficients" && filter.domain === "digital" && fs > 0;
  return {
    outputUnits: COUNTS,
    filter,
    ...(digital && { decimation: { inputRateHz: fs, factor: 1, offset: 0, delaySeconds: 0, correctionSeconds: 0 } }),
    gainFrequencyHz: filter.kind === "poles-zeros" ? filter.a0FrequencyHz : a0FrequencyHz,
  };
}

function responseOf(channel: SeisChannel): InstrumentResponse | undefined {
  const { resp, gain, units } = channel;
  if (!units && isUnsetResp(resp)) return undefined;
  const multiStage = resp.type === "MultiStageResp" && resp.stage.length > 0;
  const [first, ...rest] = (multiStage ? stagesOfMultiStage(resp) : [onlyStage(channel)]) as [
    ResponseStage,
    ...ResponseStage[],
  ];
  const inputUnits = metadataUnits(units) ?? first.inputUnits;
  const outputUnits = rest.at(-1)?.outputUnits ?? COUNTS;
  if (first.filter?.kind === "polynomial") return { inputUnits, outputUnits, stages: [first, ...rest] };
  const wanted = gain / rest.reduce((product, stage) => product * stage.gain!, 1);
  const agrees = first.gain !== undefined && Math.abs(first.gain / wanted - 1) <= GAIN_TOLERANCE;
  return {
    sensitivity: gain,
    sensitivityFrequencyHz: first.gainFrequencyHz,
    inputUnits,
    outputUnits,
    stages: [{ ...first, inputUnits, gain: agrees ? first.gain : wanted }, ...rest],
  };
}

const madeOfFields = new WeakSet<InstrumentResponse>();

/** Whether {@link epochOfChannel} made a response. Its sensitivity then only repeats the channel's gain. */
export const isMadeOfFields = (response: InstrumentResponse): boolean => madeOfFields.has(response);

function positionOf(channel: SeisChannel): Partial<ChannelEpoch> {
  const { loc } = channel;
  if (isUnsetLoc(loc) || !("inc" in loc)) return {};
  return {
    ...(hasPosition(loc) && { latitude: loc.lat, longitude: loc.lon }),
    ...("el" in loc && { elevationM: loc.el, depthM: loc.dep }),
    ...anglesOf(channel),
  };
}

/**
 * Builds an epoch from a channel's own fields, covering the span of its samples. The response's input units are the
 * channel's `units`, and its stage gains multiply to the channel's `gain`. The stages of a MultiStageResp keep their
 * own gains if their product is within 5% of it. A channel with neither units nor a response gets no response.
 */
export function epochOfChannel(channel: SeisChannel): ChannelEpoch {
  const { id, fs, name, startUs, lastUs } = channel;
  const response = responseOf(channel);
  if (response) madeOfFields.add(response);
  const endUs = Math.max(sampleTimeUs({ startUs: lastUs }, fs, 1), lastUs + 1);
  return {
    id,
    ...(Number.isFinite(startUs) && { startUs, endUs }),
    rateHz: fs,
    ...positionOf(channel),
    ...(name && { site: { name } }),
    ...(response && { response }),
  };
}
