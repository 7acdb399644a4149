import { listWithoutResults } from "@seisq/archive";
import { messageOf, SeisqError } from "@seisq/core";
import { guessFormat, HEAD_BYTES, isGzip, readContents } from "@seisq/formats";
import { mustGet, nameIn, type ObjectInfo, type Store } from "@seisq/store";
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
export async function loadMetadata(
  locations: readonly string[],
  mistakeIn: (entry: number, message: string) => SeisqError,
): Promise<LoadedMetadata> {
  const loaded: LoadedMetadata = { inventory: new Inventory(), errors: [], warnings: [] };
  for (const [index, location] of locations.entries()) {
    const errors: string[] = [];
    // The StationXML of an export describes the export's samples, and not the source's.
    const { store, objects } = await listWithoutResults(location, {
      onError: (error) => errors.push(error.message),
      onVanished: (path) => errors.push(`${path} vanished during the run`),
    }).catch((error: unknown) => {
      throw error instanceof SeisqError && error.code === "not-found" ? mistakeIn(index, error.message) : error;
    });
    let epochCount = 0;
    for (const object of objects) {
      const file = nameIn(store, object.key);
      try {
        if (objects.length > 1 && !(await mayHoldMetadata(store, object))) continue;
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
    if (epochCount === 0) throw mistakeIn(index, errors[0] ?? `${location} holds no channel epochs`);
    loaded.errors.push(...errors);
  }
  return loaded;
}
