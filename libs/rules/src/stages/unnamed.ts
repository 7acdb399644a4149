// Two files may hold different sensors under one id, if that id is not the sensor's own. They must not be merged.
import { groupBy, hasMadeUpId, SeisqError, splitId, type SeisChannel } from "@seisq/core";

const ADVICE = 'list each sensor\'s files as an entry of the source, with a "rename" that gives its station code';

function refusal(first: SeisChannel, second: SeisChannel, cause: string): SeisqError {
  const message = `${first.id}: ${first.src} and ${second.src} are not merged, because ${cause}; ${ADVICE}`;
  return new SeisqError("conflict", message);
}

/** Throws if channels of different files share an id that a reader made up, or overlap under an id that has no station. */
export function refuseUnnamedSensors(channels: readonly SeisChannel[]): void {
  if (channels.length < 2) return;
  const unnamed = channels.filter((channel) => hasMadeUpId(channel) || splitId(channel.id).station === "");
  for (const namesakes of groupBy(unnamed, ({ id }) => id).values()) {
    const inOrder = namesakes.toSorted((a, b) => a.startUs - b.startUs);
    for (const [index, later] of inOrder.slice(1).entries()) {
      const earlier = inOrder[index]!;
      if (earlier.src === later.src) continue;
      if (hasMadeUpId(earlier) || hasMadeUpId(later))
        throw refusal(earlier, later, "they name no station, and seisq made up the same id for both");
      if (earlier.lastUs >= later.startUs)
        throw refusal(earlier, later, "they name no station, and cover the same time");
    }
  }
}
