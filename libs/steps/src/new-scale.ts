import {
  epochOfChannel,
  sameValue,
  SCALED_KEY,
  settledResponse,
  type ChannelEpoch,
  type InstrumentResponse,
  type SeisChannel,
} from "@seisq/core";
import type { Trace } from "./step.js";

type Scale = Pick<SeisChannel, "gain" | "resp" | "units">;

/** Where only the gain changed, one more stage says so, and all other stages stay. */
function responseAfter(
  response: InstrumentResponse | undefined,
  before: Scale,
  after: SeisChannel,
): InstrumentResponse | undefined {
  if (!response?.stages.length || after.units !== before.units || !sameValue(after.resp, before.resp))
    return epochOfChannel(after).response;
  const outputUnits = after.gain === 1 ? response.inputUnits : response.outputUnits;
  const stage = {
    inputUnits: response.outputUnits,
    outputUnits,
    gain: after.gain / before.gain,
    gainFrequencyHz: response.sensitivityFrequencyHz ?? 0,
  };
  return {
    ...response,
    sensitivity: after.gain,
    constant: undefined,
    outputUnits,
    stages: [...response.stages, stage],
  };
}

/** A step's result with an epoch that describes it, after the step may have changed its gain, response or units. */
export function withNewScale(epoch: ChannelEpoch | undefined, before: Scale, channel: SeisChannel): Trace {
  if (channel.gain === before.gain && channel.units === before.units && sameValue(channel.resp, before.resp))
    return { channel, epoch };
  channel.misc.set(SCALED_KEY, 1);
  const response = responseAfter(epoch?.response && settledResponse(epoch.response), before, channel);
  return { channel, epoch: { id: channel.id, ...epoch, response } };
}
