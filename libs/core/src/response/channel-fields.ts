import type { ChannelEpoch, InstrumentResponse } from "../epochs.js";
import type { GeoLoc } from "../locations.js";
import { statedLoc } from "../orientation.js";
import { flatResp, isUnsetResp, MultiStageResp, PZResp, PZResp64, type Resp } from "../resps.js";
import { analoguePolesZeros } from "./poles-zeros.js";
import { productOfGains, settledResponse } from "./sensitivity.js";
import { respOfFilter } from "./stage-resp.js";
import { inputUnitsOf } from "./stages.js";
import { normalizeUnits } from "./units.js";

/** The fields of a channel that station metadata fills. */
export interface ChannelFields {
  readonly loc: GeoLoc;
  readonly gain: number;
  /** Shared by all channels with the same response. Do not modify it; assign a new one instead. */
  readonly resp: Resp;
  readonly units: string;
  readonly name: string;
}

const sensorResps = new WeakMap<InstrumentResponse, Resp>();
const multiStageResps = new WeakMap<InstrumentResponse, Resp>();

/** The stated sensitivity, else the product of the stages' gains, else 1. */
const gainOf = (response: InstrumentResponse): number => response.sensitivity || productOfGains(response) || 1;

function sensorResp(response: InstrumentResponse): Resp {
  const filter = analoguePolesZeros(response);
  if (!filter) return new PZResp();
  // In SACPZ, CONSTANT takes precedence over the A0 and sensitivity in the comments.
  const a0 = response.constant === undefined ? filter.a0 : response.constant / gainOf(response);
  const resp = new PZResp64({ a0, f0: filter.a0FrequencyHz, p: [...filter.poles], z: [...filter.zeros] });
  return isUnsetResp(resp) ? flatResp() : resp;
}

function multiStageResp({ stages }: InstrumentResponse): Resp {
  return new MultiStageResp({
    stage: stages.map(({ filter }) => respOfFilter(filter)),
    fs: stages.map(({ decimation }) => decimation?.inputRateHz ?? 0),
    gain: stages.map(({ gain }) => gain ?? 1),
    fg: stages.map(({ gainFrequencyHz }) => gainFrequencyHz ?? 0),
    delay: stages.map(({ decimation }) => decimation?.delaySeconds ?? 0),
    corr: stages.map(({ decimation }) => decimation?.correctionSeconds ?? 0),
    fac: stages.map(({ decimation }) => decimation?.factor ?? 0),
    os: stages.map(({ decimation }) => decimation?.offset ?? 0),
    i: stages.map(({ inputUnits }) => normalizeUnits(inputUnits ?? "")),
    o: stages.map(({ outputUnits }) => normalizeUnits(outputUnits ?? "")),
  });
}

function respOf(response: InstrumentResponse, msr: boolean): Resp {
  // A SACPZ response has one stage and no gain frequency, which a MultiStageResp cannot represent.
  const keepAllStages = msr && response.stages.length > 0 && response.constant === undefined;
  const cache = keepAllStages ? multiStageResps : sensorResps;
  const make = keepAllStages ? multiStageResp : sensorResp;
  if (!cache.has(response)) cache.set(response, make(response));
  return cache.get(response)!;
}

/**
 * SeisIO's fields for a channel in this epoch. `resp` is the sensor's poles and zeros, or with `msr` every stage.
 * `units` stays empty where no gain is stated (as for a polynomial sensor), since the samples are then mere counts.
 */
export function channelFieldsOf(epoch: ChannelEpoch, { msr = false }: { readonly msr?: boolean } = {}): ChannelFields {
  const response = epoch.response && settledResponse(epoch.response);
  const linear = !response?.polynomial && !response?.stages.some(({ filter }) => filter?.kind === "polynomial");
  const scaled = linear && (response?.sensitivity || response?.constant || response?.stages.some(({ gain }) => gain));
  return {
    loc: statedLoc(epoch),
    gain: response && scaled ? gainOf(response) : 1,
    resp: response ? respOf(response, msr) : new PZResp(),
    units: scaled ? normalizeUnits(inputUnitsOf(response) ?? "") : "",
    name: epoch.site?.name ?? "",
  };
}
