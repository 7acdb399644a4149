import { SCALED_KEY } from "@seisq/archive";
import { messageOf, SeisqError, type Report } from "@seisq/core";
import { hourlyPsd, type Psds } from "@seisq/dsp";
import type { Trace } from "../steps/step.js";

/** The spectra of a trace as it was read. A trace that gives none is stored all the same. */
export function psdProduct({ channel, epoch }: Trace, report: Report): Psds | undefined {
  try {
    if (!epoch?.response && !channel.misc.has(SCALED_KEY)) throw new SeisqError("no-metadata", "it has no response");
    const psds = hourlyPsd(channel, epoch?.response);
    return psds.startsUs.length > 0 ? psds : undefined;
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
    report({
      kind: "warning",
      id: channel.id,
      message: `${channel.id}: no power spectra: ${messageOf(error).replace(`${channel.id}: `, "")}`,
    });
    return undefined;
  }
}
