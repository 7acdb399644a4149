import { encodeSpectra, RECIPE_DIGITS } from "@seisq/archive";
import { getOrAdd, SCALED_KEY, SeisqError } from "@seisq/core";
import { hourlyPsd, type Psds } from "@seisq/dsp";
import type { Trace } from "@seisq/steps";
import { archiveOf } from "../shards/task-config.js";
import type { Cut } from "../stages/cut.js";
import { Describer } from "../stages/describe.js";
import type { Merged, SamplesInSpan } from "../stages/merge.js";
import type { TableResult } from "./table-result.js";

/** The spectra of a day's samples as they were read. */
export interface PowerSpectra {
  /** There is a set for each rate and response. One without a window has too few samples. */
  readonly sets: Psds[];
  readonly warnings: string[];
}

const isAllFinite = ({ nanCount, quality }: SamplesInSpan): boolean => nanCount === 0 && quality.rms !== null;

function spectraOfTrace({ channel, epoch }: Trace, isFinite: boolean): Psds {
  if (!epoch?.response && !channel.misc.has(SCALED_KEY)) throw new SeisqError("no-metadata", "it has no response");
  return hourlyPsd(channel, epoch?.response, { isFinite });
}

async function computeSpectra({ epochs, span, config, dataset }: Cut, merged: Merged): Promise<PowerSpectra> {
  const describer = new Describer(epochs, archiveOf(config, dataset).epochs, span, () => {});
  const sets: Psds[] = [];
  const warnings: string[] = [];
  for (const channel of merged.channels) {
    for (const trace of await describer.traces(channel, true)) {
      try {
        sets.push(spectraOfTrace(trace, isAllFinite(merged.own[channel.id]!)));
      } catch (error) {
        if (!(error instanceof SeisqError)) throw error;
        warnings.push(`${channel.id}: no power spectra: ${error.message.replace(`${channel.id}: `, "")}`);
      }
    }
  }
  return { sets, warnings };
}

/** The tables `psd` and `quality` of all outputs need the same spectra of a target, which are computed only once. */
export class SharedSpectra {
  readonly #known = new Map<string, Promise<PowerSpectra>>();

  /** Apart from its recipe, the fingerprint says which samples and metadata were read. */
  of(cut: Cut, merged: Merged, fingerprint: string): Promise<PowerSpectra> {
    return getOrAdd(this.#known, `${cut.ids.join()} ${fingerprint.slice(RECIPE_DIGITS)}`, () =>
      computeSpectra(cut, merged),
    );
  }
}

export function psdTable({ sets, warnings }: PowerSpectra): TableResult {
  const withWindows = sets.filter(({ startsUs }) => startsUs.length > 0);
  if (withWindows.length > 0) return { content: encodeSpectra(withWindows), warnings };
  const whyEmpty = sets.every(({ periodsSeconds }) => periodsSeconds.length === 0)
    ? "the sample rate is too low for the spectrum of an hour"
    : "no stretch of the day's samples is long enough";
  return { content: undefined, warnings, whyEmpty };
}
