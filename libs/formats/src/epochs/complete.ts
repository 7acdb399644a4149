// Computes the fields that StationXML and FDSN text require but RESP and SACPZ may omit. The frequency response is not
// changed.
import { amplitudeAt, inputUnitsOf, type InstrumentResponse } from "@seisq/core";

/** A SACPZ constant, split into an A0 and a gain at one frequency. */
function normalized(response: InstrumentResponse, constant: number, frequencyHz: number): InstrumentResponse {
  const [stage] = response.stages;
  const gain = amplitudeAt(response, frequencyHz);
  if (!gain || stage?.filter?.kind !== "poles-zeros") return response;
  const filter = { ...stage.filter, a0: constant / gain, a0FrequencyHz: frequencyHz };
  const inputUnits = inputUnitsOf(response) ?? "m";
  const outputUnits = response.outputUnits ?? "count"; // SAC's convention.
  const stages = [{ inputUnits, outputUnits, filter, gain, gainFrequencyHz: frequencyHz }];
  return { sensitivity: gain, sensitivityFrequencyHz: frequencyHz, inputUnits, outputUnits, stages };
}

/** Fills in a response's overall sensitivity, its frequency and the stage gains, where they can be computed. */
export function completeResponse(response: InstrumentResponse, rateHz: number | undefined): InstrumentResponse {
  const { constant, sensitivity, sensitivityFrequencyHz, stages } = response;
  if (constant !== undefined) return normalized(response, constant, rateHz ? Math.min(1, rateHz / 4) : 1);
  if (sensitivity !== undefined && stages.length && stages.every(({ gain }) => gain === undefined)) {
    const first = { ...stages[0], gain: sensitivity, gainFrequencyHz: sensitivityFrequencyHz };
    return { ...response, stages: [first, ...stages.slice(1)] };
  }
  if (sensitivity !== undefined && sensitivityFrequencyHz !== undefined) return response;
  const frequencyHz =
    sensitivityFrequencyHz ?? stages.filter((stage) => stage.gainFrequencyHz).at(-1)?.gainFrequencyHz ?? 0;
  return {
    ...response,
    sensitivity: sensitivity ?? amplitudeAt(response, frequencyHz),
    sensitivityFrequencyHz: frequencyHz,
  };
}
