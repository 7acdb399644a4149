// The StationXML of a folder that an export keeps in step.
import { daySpan, groupBy, uniteSpans, type ChannelEpoch } from "@seisq/core";
import { nameIn, type Store } from "@seisq/store";
import type { DayFile } from "../layout/day-keys.js";
import type { Archive } from "../stored/archive.js";
import { epochsOutside, epochsWithin, getStations, putStations, stationKeyOf } from "../writers/station-file.js";
import { markOf, type ExportManifest } from "./export-manifest.js";

const STATIONS = "stations";

/** Gives the metadata of some of a channel's files, which are in order of time. */
export type DescribeFiles = (files: readonly DayFile[]) => Promise<ChannelEpoch[]>;

export class FolderStations {
  readonly #archive: Archive;
  readonly #store: Store;
  readonly #manifest: ExportManifest;

  constructor(archive: Archive, store: Store, manifest: ExportManifest) {
    this.#archive = archive;
    this.#store = store;
    this.#manifest = manifest;
  }

  /** Identifies the shards that the file was made from. Undefined if it was never written, or has been changed since. */
  async origin(): Promise<string | undefined> {
    const summary = await this.#manifest.summary(STATIONS);
    const isIntact = !summary?.key || markOf(await this.#store.head(summary.key)) === summary.mark;
    return isIntact ? summary?.from : undefined;
  }

  /** The file's full name, if there is one. */
  async name(): Promise<string | undefined> {
    const summary = await this.#manifest.summary(STATIONS);
    return summary?.key && nameIn(this.#store, summary.key);
  }

  /** The metadata of all that the folder holds. For days that this archive lacks, the `earlier` metadata stays. */
  async #epochs(describe: DescribeFiles, earlier: () => Promise<ChannelEpoch[]>): Promise<ChannelEpoch[]> {
    const epochs: ChannelEpoch[][] = [];
    let earlierById: Map<string, ChannelEpoch[]> | undefined;
    for (const id of await this.#manifest.pageNames()) {
      const entries = [...(await this.#manifest.page(id)).values()];
      if (!entries.some(({ described }) => described)) continue;
      const exportedDays = new Set(entries.map(({ day }) => day));
      const files = (await this.#archive.filesOf(id)).filter(({ day }) => exportedDays.has(day));
      for (const { day } of files) exportedDays.delete(day);
      const otherDays = uniteSpans([...exportedDays].map(daySpan)).map((span) => ({ ...span, endUs: span.endUs - 1 }));
      epochs.push(epochsOutside(await describe(files), otherDays));
      if (otherDays.length === 0) continue;
      earlierById ??= groupBy(await earlier(), (epoch) => epoch.id);
      epochs.push(epochsWithin(earlierById.get(id) ?? [], otherDays));
    }
    return epochs.flat();
  }

  /** Writes the file anew, or removes it if no shard has metadata any more. */
  async write(from: string, describe: DescribeFiles): Promise<void> {
    const store = this.#store;
    const summary = await this.#manifest.summary(STATIONS);
    const { key, exists } = await stationKeyOf({ store });
    const epochs = await this.#epochs(describe, async () => (exists ? getStations(store, key) : []));
    if (epochs.length > 0) {
      const mark = markOf(await putStations(store, key, epochs));
      return this.#manifest.setSummary(STATIONS, { from, key, mark });
    }
    if (summary?.key === key) await store.delete(key);
    await this.#manifest.setSummary(STATIONS, { from });
  }
}
