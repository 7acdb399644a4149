// What the headers of an archive's event files say.
import { compareText, sampleTimeUs, SeisEvent, type CatalogEvent, type ChannelEpoch, type Span } from "@seisq/core";
import type { EventFile } from "../layout/event-keys.js";
import { EPOCH_KEY } from "../layout/provenance.js";
import type { Archive } from "./archive.js";
import { catalogEventOf, isNoise } from "./read-event.js";

/** An event's file without its samples. */
export interface StoredEvent {
  readonly file: EventFile;
  /** Undefined for a window of noise. */
  readonly event: CatalogEvent | undefined;
  readonly windows: readonly (Span & {
    readonly id: string;
    readonly rateHz: number;
    readonly epoch: string | undefined;
  })[];
}

export async function describeEvent(archive: Archive, file: EventFile): Promise<StoredEvent | undefined> {
  const { object, channels } = (await archive.header(file.key)).header;
  if (!(object instanceof SeisEvent)) return undefined;
  const windows = channels.flatMap(({ channel: { id, fs, misc }, runs }) =>
    runs.map((run) => ({
      id,
      rateHz: fs,
      epoch: misc.get(EPOCH_KEY) as string | undefined,
      startUs: run.startUs,
      endUs: sampleTimeUs(run, fs, run.length),
    })),
  );
  const event = isNoise(object) ? undefined : catalogEventOf(object);
  event?.hdr.misc.clear();
  return { file, event, windows };
}

/** Station metadata that describes the windows of some events. */
export async function epochsOfEvents(archive: Archive, events: readonly StoredEvent[]): Promise<ChannelEpoch[]> {
  const windows = events
    .flatMap((held) => held.windows)
    .sort((a, b) => compareText(a.id, b.id) || a.startUs - b.startUs);
  const runs: StoredEvent["windows"][number][] = [];
  for (const window of windows) {
    const last = runs.at(-1);
    if (last?.id === window.id && last.epoch === window.epoch && last.rateHz === window.rateHz)
      runs[runs.length - 1] = { ...last, endUs: Math.max(last.endUs, window.endUs) };
    else runs.push(window);
  }
  return Promise.all(
    runs.map(async ({ epoch, ...run }) => ({
      ...(epoch !== undefined && (await archive.epochs.get(epoch))),
      ...run,
    })),
  );
}
