import { listWithoutResults } from "@seisq/archive";
import { codeOf, hasCode, messageOf, NO_ID, SeisqError, someOf, type ChannelEpoch } from "@seisq/core";
import { guessFormat, HEAD_BYTES, isPacked, readContents, type Contents, type Format } from "@seisq/formats";
import { mustGet, nameIn, type ObjectInfo, type Store } from "@seisq/store";
import { Inventory } from "./inventory.js";

/** One entry of a job's `metadata`. */
export interface MetadataEntry {
  readonly location: string;
  /** The channels that its files describe, whichever they name themselves. */
  readonly ids?: readonly string[] | undefined;
}

export interface LoadedMetadata {
  readonly inventory: Inventory;
  /** What could not be read. While there is any, a channel that lacks an epoch may only seem to. */
  readonly errors: string[];
  readonly warnings: string[];
}

/** Full SEED holds both waveforms and metadata. */
function holdsMetadata(format: Format, head: Uint8Array): boolean {
  return (
    format.holds === "metadata" || format.name === "asdf" || (format.name === "mseed" && head[6] === "V".charCodeAt(0))
  );
}

/** Reads a file of a folder, which may hold waveforms and much else. Undefined if it is no metadata. */
async function readIfMetadata(store: Store, { key, size }: ObjectInfo): Promise<Contents | undefined> {
  const head = (await mustGet(store, key, { length: HEAD_BYTES })).bytes;
  const format = guessFormat(head, size)?.format;
  const isNamedAsXml = /\.xml(?:\.\w+)?$/i.test(key);
  if (format ? !holdsMetadata(format, head) : !isPacked(head) && !isNamedAsXml) return undefined;
  return readMetadata(store, key).catch((error: unknown) => {
    if (codeOf(error) === "unknown-format" && !isNamedAsXml) return undefined;
    throw error;
  });
}

async function readMetadata(store: Store, key: string): Promise<Contents> {
  return readContents((await mustGet(store, key)).bytes, {
    file: nameIn(store, key),
    want: "metadata",
    options: { assumesEmptyLocation: true },
    isWantedMember: holdsMetadata,
  });
}

function assignedTo(ids: readonly string[], epochs: readonly ChannelEpoch[], file: string): ChannelEpoch[] {
  const named = [...new Set(epochs.map(({ id }) => id))];
  if (named.length > 1)
    throw new SeisqError("bad-argument", `${file}: "id" is for a file of one channel, and it has ${someOf(named)}`);
  return ids.flatMap((id) => epochs.map((epoch) => ({ ...epoch, id })));
}

/** Adds the files of one entry, and returns how many epochs they have. What cannot be read goes to `errors`. */
async function loadEntry({ location, ids }: MetadataEntry, loaded: LoadedMetadata): Promise<number> {
  const { inventory, errors, warnings } = loaded;
  // The StationXML of an export describes the export's samples, and not the source's.
  const { store, objects } = await listWithoutResults(location, {
    onError: (error) => errors.push(error.message),
    onVanished: (path) => errors.push(`${path} vanished during the run`),
  });
  let count = 0;
  for (const object of objects) {
    const file = nameIn(store, object.key);
    try {
      const found = await (objects.length > 1 ? readIfMetadata(store, object) : readMetadata(store, object.key));
      if (!found) continue;
      const epochs = ids ? assignedTo(ids, found.epochs, file) : found.epochs;
      const named = epochs.filter(({ id }) => id !== NO_ID);
      if (named.length < epochs.length)
        errors.push(`${file}: a response in it names no channel; list the file as { path: …, id: NET.STA.LOC.CHA }`);
      for (const { kind, message } of found.findings)
        if (kind !== "skipped") (kind === "damaged" ? errors : warnings).push(message);
      inventory.add(named);
      inventory.addStations(found.stations ?? []);
      count += named.length + (found.stations?.length ?? 0);
    } catch (error) {
      errors.push(messageOf(error));
    }
  }
  return count;
}

/** Reads a job's metadata files. An entry that gives no epoch at all is a mistake; a bad file among others is listed. */
export async function loadMetadata(
  entries: readonly MetadataEntry[],
  mistakeIn: (entry: number, message: string) => SeisqError,
): Promise<LoadedMetadata> {
  const loaded: LoadedMetadata = { inventory: new Inventory(), errors: [], warnings: [] };
  for (const [index, entry] of entries.entries()) {
    const earlierErrors = loaded.errors.length;
    const count = await loadEntry(entry, loaded).catch((error: unknown) => {
      throw hasCode(error, "not-found") ? mistakeIn(index, error.message) : error;
    });
    if (count === 0)
      throw mistakeIn(index, loaded.errors[earlierErrors] ?? `${entry.location} holds no channel epochs`);
  }
  return loaded;
}
