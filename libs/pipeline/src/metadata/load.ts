import { WrittenFolders } from "@seisq/archive";
import { messageOf, SeisqError } from "@seisq/core";
import { guessFormat, HEAD_BYTES, isGzip, readContents } from "@seisq/formats";
import { listMatches, mustGet, nameIn, type ObjectInfo, type Store } from "@seisq/store";
import type { Job } from "../job/job.js";
import { Inventory } from "./inventory.js";

export interface LoadedMetadata {
  readonly inventory: Inventory;
  /** What could not be read. While there is any, a channel that lacks an epoch may only seem to. */
  readonly errors: string[];
  readonly warnings: string[];
}

/** A folder may hold waveforms and much else, which their first bytes tell. Full SEED holds both. */
async function mayHoldMetadata(store: Store, { key, size }: ObjectInfo): Promise<boolean> {
  const { bytes } = await mustGet(store, key, { length: HEAD_BYTES });
  const format = guessFormat(bytes, size)?.format;
  if (!format) return isGzip(bytes) || /\.xml$/i.test(key);
  return (
    format.holds === "metadata" || format.name === "asdf" || (format.name === "mseed" && bytes[6] === "V".charCodeAt(0))
  );
}

/** Reads a job's metadata files. An entry that gives no epoch at all is a mistake; a bad file among others is listed. */
export async function loadMetadata(job: Job): Promise<LoadedMetadata> {
  const loaded: LoadedMetadata = { inventory: new Inventory(), errors: [], warnings: [] };
  for (const [index, location] of job.metadata.entries()) {
    const errors: string[] = [];
    const written = new WrittenFolders();
    const matches = await listMatches(location, {
      ...written.listOptions,
      onError: (error) => errors.push(error.message),
      onVanished: (path) => errors.push(`${path} vanished during the run`),
    }).catch((error: unknown) => {
      throw error instanceof SeisqError && error.code === "not-found"
        ? job.mistake(["metadata", index], error.message)
        : error;
    });
    const { store } = matches;
    const objects = written.sift(matches); // The StationXML of an export describes its samples, not the source's.
    let epochCount = 0;
    for (const object of objects) {
      const file = nameIn(store, object.key);
      try {
        if (matches.objects.length > 1 && !(await mayHoldMetadata(store, object))) continue;
        const { epochs, findings } = await readContents((await mustGet(store, object.key)).bytes, {
          file,
          want: "metadata",
        });
        const named = epochs.filter(({ id }) => id !== "...");
        if (named.length < epochs.length)
          errors.push(`${file}: a response in it names no channel, so it cannot be used`);
        for (const { kind, message } of findings)
          if (kind !== "skipped") (kind === "damaged" ? errors : loaded.warnings).push(message);
        loaded.inventory.add(named);
        epochCount += named.length;
      } catch (error) {
        errors.push(messageOf(error));
      }
    }
    if (epochCount === 0) throw job.mistake(["metadata", index], errors[0] ?? `${location} holds no channel epochs`);
    loaded.errors.push(...errors);
  }
  return loaded;
}
