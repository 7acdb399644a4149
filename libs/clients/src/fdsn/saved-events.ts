// Keeps the events that were fetched with their picks, and knows which of them a centre has changed since.
import { forEachConcurrently, FormatError, type CatalogEvent } from "@seisq/core";
import { encodeQuakeMl, quakeMlFormat } from "@seisq/formats";
import { hash } from "node:crypto";

/** Texts by name, for one centre. They can all be fetched again. */
export interface SavedEvents {
  /** Nothing is saved, and so no picks are fetched either. */
  readonly isReadOnly: boolean;
  get(name: string): Promise<Uint8Array | undefined>;
  put(name: string, text: string): Promise<void>;
  delete(name: string): Promise<void>;
}

/** By event id: the digest of the event as it was listed, and the time up to which its saved copy is known to be current. */
type Checks = Map<string, readonly [digest: string, checkedUs: number]>;

const CHECKS = "checks.json";
const READS_AT_ONCE = 16;

const nameOf = ({ hdr }: CatalogEvent): string => `${hdr.id}.xml`;

const digestOf = ({ hdr: { ot, loc, mag, typ, misc }, revision }: CatalogEvent): string =>
  hash("sha256", JSON.stringify([ot, loc, mag, typ, revision, misc.get("originID")]), "base64").slice(0, 16);

async function parseEvent(bytes: Uint8Array | undefined): Promise<CatalogEvent | undefined> {
  try {
    return bytes && (await quakeMlFormat.read(bytes, { file: "a saved event" })).events[0];
  } catch (error) {
    if (error instanceof FormatError) return undefined; // A damaged copy is fetched again.
    throw error;
  }
}

async function readChecks(saved: SavedEvents): Promise<Checks> {
  const bytes = await saved.get(CHECKS);
  try {
    return new Map(bytes ? (JSON.parse(Buffer.from(bytes).toString()) as Checks) : []);
  } catch {
    return new Map(); // Without them no copy is trusted.
  }
}

/**
 * Gives the saved copies of those listed events that are still current, by id, and removes the others. `updatedAfter`
 * asks the centre for the ids of the events that it has changed since a time.
 */
export async function currentCopies(
  saved: SavedEvents,
  listed: readonly CatalogEvent[],
  listedUs: number,
  updatedAfter: (timeUs: number) => Promise<ReadonlySet<string>>,
): Promise<Map<string, CatalogEvent>> {
  const checks = await readChecks(saved);
  const seemsCurrent = new Set(listed.filter((event) => checks.get(event.hdr.id)?.[0] === digestOf(event)));
  const sinceUs = [...seemsCurrent].reduce((least, { hdr }) => Math.min(least, checks.get(hdr.id)![1]), Infinity);
  // Picks may change while the origin, which is all that a list has, stays the same.
  const updated = seemsCurrent.size > 0 ? await updatedAfter(sinceUs) : new Set();
  const copies = new Map<string, CatalogEvent>();
  await forEachConcurrently(listed, READS_AT_ONCE, async (event) => {
    const { id } = event.hdr;
    if (seemsCurrent.has(event) && !updated.has(id)) {
      const copy = await parseEvent(await saved.get(nameOf(event)));
      if (copy) copies.set(id, copy);
    } else if (!saved.isReadOnly) await saved.delete(nameOf(event));
  });
  // Outdated copies are gone by now, so a run that is killed after this leaves none that seems current.
  for (const event of listed) checks.set(event.hdr.id, [digestOf(event), listedUs]);
  if (!saved.isReadOnly) await saved.put(CHECKS, JSON.stringify([...checks]));
  return copies;
}

/** Saves what was fetched of a listed event. It gives that as later runs will read it, so that they find nothing changed. */
export async function saveCopy(saved: SavedEvents, listed: CatalogEvent, fetched: CatalogEvent): Promise<CatalogEvent> {
  const text = encodeQuakeMl([fetched]);
  await saved.put(nameOf(listed), text);
  return (await parseEvent(Buffer.from(text))) ?? fetched;
}
