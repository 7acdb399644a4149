import { encodeSpectra } from "@seisq/archive";
import { SCALED_KEY, SeisqError } from "@seisq/core";
import { hourlyPsd, type Psds } from "@seisq/dsp";
import type { Trace } from "@seisq/steps";
import { archiveOf } from "../shards/task-config.js";
import type { Cut } from "../stages/cut.js";
import { Describer } from "../stages/describe.js";
import type { Merged, SamplesInSpan } from "../stages/merge.js";
import type { TableResult } from "./table-result.js";

const isAllFinite = ({ nanCount, quality }: SamplesInSpan): boolean => nanCount === 0 && quality.rms !== null;

function spectraOfTrace({ channel, epoch }: Trace, isFinite: boolean): Psds {
  if (!epoch?.response && !channel.misc.has(SCALED_KEY)) throw new SeisqError("no-metadata", "it has no response");
  return hourlyPsd(channel, epoch?.response, { isFinite });
}

/** The spectra of a day's samples as they were read. There is a set for each rate and response. */
export async function psdTable({ epochs, span, config, dataset }: Cut, merged: Merged): Promise<TableResult> {
  const describer = new Describer(epochs, archiveOf(config, dataset).epochs, span, () => {});
  const sets: Psds[] = [];
  const warnings: string[] = [];
  for (const channel of merged.channels) {
    for (const trace of await describer.traces(channel, true)) {
      try {
        const spectra = spectraOfTrace(trace, isAllFinite(merged.own[channel.id]!));
        if (spectra.startsUs.length > 0) sets.push(spectra);
      } catch (error) {
        if (!(error instanceof SeisqError)) throw error;
        warnings.push(`${channel.id}: no power spectra: ${error.message.replace(`${channel.id}: `, "")}`);
      }
    }
  }
  return { content: sets.length > 0 ? encodeSpectra(sets) : undefined, warnings };
}
