import { currentOf } from "@seisq/build";
import {
  FormatError,
  hasStoredPick,
  pickOfPhase,
  SeisEvent,
  SeisqError,
  type CatalogEvent,
  type PhasePick,
} from "@seisq/core";
import { decodeSeis } from "@seisq/formats";
import { mustGet, nameIn, type GetOptions } from "@seisq/store";
import { checksumFault } from "../layout/checksum.js";
import { eventGenerations, eventName, folderOfEvent } from "../layout/event-keys.js";
import type { Archive } from "./archive.js";

/** Reads an event's file whole, and checks it against its checksum. */
export async function readEvent({ store }: Archive, key: string, into?: GetOptions["into"]): Promise<SeisEvent> {
  const file = nameIn(store, key);
  const { bytes } = await mustGet(store, key, { into });
  const fault = checksumFault(bytes);
  const [event] = fault ? [] : decodeSeis(bytes, { file }).objects;
  if (event instanceof SeisEvent) return event;
  throw new FormatError("malformed", { file }, `${fault ?? "it holds no event"}; see seisq verify --repair`);
}

/** Reads an event by its id. Throws "not-found" if the archive has no file of it. */
export async function readEventById(archive: Archive, id: string): Promise<SeisEvent> {
  const inFolder = await eventGenerations(archive.store, { folder: folderOfEvent(id) });
  const file = currentOf(inFolder.get(eventName(id)) ?? []);
  if (!file) throw new SeisqError("not-found", `${archive.store.location} has no event ${id}`);
  return readEvent(archive, file.key);
}

export const isNoise = ({ hdr }: Pick<SeisEvent, "hdr">): boolean => hdr.typ === "noise" && hdr.misc.has("seisq.event");

/** An archived event as its catalogue had it, with the picks of the stations that it holds. */
export function catalogEventOf({ hdr, source, data }: SeisEvent): CatalogEvent {
  const picks = new Map<string, PhasePick>();
  for (const channel of data) {
    for (const phase of channel.pha.keys()) {
      if (!hasStoredPick(channel, phase)) continue;
      const pick = pickOfPhase(channel, phase, hdr.ot);
      picks.set(`${pick.id} ${phase}`, pick);
    }
  }
  return { publicId: hdr.src || hdr.id, hdr, source, picks: [...picks.values()] };
}
