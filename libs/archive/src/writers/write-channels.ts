import { dayOf, daySpan, epochOfChannel, groupBy, type Report, type SeisChannel } from "@seisq/core";
import { encodeMseed } from "@seisq/formats";
import { nameIn } from "@seisq/store";
import { addToSds } from "../sds/union.js";
import { isInformative } from "../stored/described-epochs.js";
import type { ExportFormat } from "./format.js";
import { withWindowsWhole, type ChannelsOfDay } from "./midnight.js";
import { targetOf, writeOneFile } from "./target.js";

/** The samples of each id, day by day. */
function* daysOfChannels(channels: readonly SeisChannel[]): Generator<ChannelsOfDay> {
  for (const [id, all] of groupBy(channels, (channel) => channel.id)) {
    const own = all.filter(({ sampleCount }) => sampleCount > 0);
    const days = new Set(
      own.flatMap(({ startUs, lastUs }) =>
        Array.from({ length: dayOf(lastUs) - dayOf(startUs) + 1 }, (_, index) => dayOf(startUs) + index),
      ),
    );
    for (const day of [...days].sort((a, b) => a - b)) {
      const parts = own.map((channel) => channel.cut(daySpan(day))).filter(({ segments }) => segments.length > 0);
      if (parts.length > 0) yield { id, day, channels: parts };
    }
  }
}

/** Writes channels that are in memory as one file or, in a folder, by channel and day. Gives the files' full names. */
export async function writeChannels(
  channels: readonly SeisChannel[],
  format: ExportFormat,
  to: string,
  report: Report,
): Promise<string[]> {
  const { store, name } = targetOf(to, format.extensions);
  const context = { report };
  const epochsOf = (some: readonly SeisChannel[]) =>
    some.map((channel) => epochOfChannel(channel)).filter(isInformative);
  if (name !== undefined) {
    await writeOneFile(
      { store, name },
      (path) => format.openFile!(path, context),
      (writer) => {
        for (const id of new Set(channels.map((channel) => channel.id)))
          writer.add(channels.filter((channel) => channel.id === id));
        writer.close({ epochs: epochsOf(channels), events: [] });
        return Promise.resolve(true);
      },
    );
    return [nameIn(store, name)];
  }
  const keys: string[] = [];
  const days = daysOfChannels(channels);
  for (const { id, day, channels: parts } of format.keepsWindowsWhole ? withWindowsWhole(days, report) : days) {
    // A tree may hold more of the day already.
    if (format.name === "sds")
      keys.push((await addToSds(store, id, day, encodeMseed(parts, { report }), { report })).key);
    else
      for (const file of await format.dayFiles({ id, day, channels: parts, epochs: epochsOf(parts) }, context))
        keys.push((await store.put(file.key, file.parts)).key);
  }
  return keys.map((key) => nameIn(store, key));
}
