// The StationXML of a folder that an export keeps in step.
import { daySpan, groupBy, sameValue, uniteSpans, type ChannelEpoch } from "@seisq/core";
import type { Store } from "@seisq/store";
import type { DayFile } from "../layout/day-keys.js";
import type { Archive } from "../stored/archive.js";
import {
  epochsByStem,
  epochsOutside,
  epochsWithin,
  getStations,
  isOwnStationFile,
  nameOfStations,
  putStations,
  stationKeyOf,
  type StationLayout,
} from "../writers/station-file.js";
import { markOf, marksOf, recordedMarks, type ExportManifest, type Marks } from "./export-manifest.js";

const STATIONS = "stations";

/** Gives the metadata of some of a channel's files, which are in order of time. */
export type DescribeFiles = (files: readonly DayFile[]) => Promise<ChannelEpoch[]>;

export class FolderStations {
  readonly #archive: Archive;
  readonly #store: Store;
  readonly #manifest: ExportManifest;
  readonly #layout: StationLayout;

  constructor(archive: Archive, store: Store, manifest: ExportManifest, layout: StationLayout) {
    this.#layout = layout;
    this.#archive = archive;
    this.#store = store;
    this.#manifest = manifest;
  }

  /** Identifies the shards that the files were made from. Undefined if they were never written, or have been changed since. */
  async origin(): Promise<string | undefined> {
    const summary = await this.#manifest.summary(STATIONS);
    const recorded = recordedMarks(summary);
    return sameValue(recorded, await marksOf(this.#store, Object.keys(recorded))) ? summary?.from : undefined;
  }

  /** The full name of the file, or of the files' folder, if there is any. */
  async name(): Promise<string | undefined> {
    const [key] = Object.keys(recordedMarks(await this.#manifest.summary(STATIONS)));
    return key && nameOfStations(this.#store, key, this.#layout);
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

  /** What the files say now. A killed run may have written the usual file without recording it. */
  async #earlierEpochs(recordedKeys: readonly string[]): Promise<ChannelEpoch[]> {
    const store = this.#store;
    const keys = this.#layout.stationStemOf ? recordedKeys : [(await stationKeyOf({ store })).key];
    const epochs: ChannelEpoch[][] = [];
    for (const key of keys) if (await store.head(key)) epochs.push(await getStations(store, key));
    return epochs.flat();
  }

  /** Writes the files anew, and removes those for which no shard has metadata any more. */
  async write(from: string, describe: DescribeFiles): Promise<void> {
    const store = this.#store;
    const recordedKeys = Object.keys(recordedMarks(await this.#manifest.summary(STATIONS)));
    const epochs = await this.#epochs(describe, () => this.#earlierEpochs(recordedKeys));
    const marks: Marks = {};
    for (const [stem, own] of epochsByStem({ store }, epochs, this.#layout)) {
      const { key } = await stationKeyOf({ store }, stem);
      marks[key] = markOf(await putStations(store, key, own));
    }
    for (const key of recordedKeys)
      if (!(key in marks) && (await isOwnStationFile(store, key))) await store.delete(key);
    await this.#manifest.setSummary(STATIONS, { from, marks });
  }
}
