import { FormatError, SeisEvent, type CatalogEvent } from "@seisq/core";
import { decodeSeis } from "@seisq/formats";
import { mustGet, nameIn } from "@seisq/store";
import { checksumFault } from "../layout/checksum.js";
import type { Archive } from "./archive.js";

/** Reads an event's file whole, and checks it against its checksum. */
export async function readEvent({ store }: Archive, key: string): Promise<SeisEvent> {
  const file = nameIn(store, key);
  const { bytes } = await mustGet(store, key);
  const fault = checksumFault(bytes);
  const [event] = fault ? [] : decodeSeis(bytes, { file }).objects;
  if (event instanceof SeisEvent) return event;
  throw new FormatError("malformed", { file }, `${fault ?? "it holds no event"}; see seisq verify --repair`);
}

export const isNoise = ({ hdr }: Pick<SeisEvent, "hdr">): boolean => hdr.typ === "noise" && hdr.misc.has("seisq.event");

/** An archived event as its catalogue had it, with the picks of the stations that it holds. */
export function catalogEventOf({ hdr, source, data }: SeisEvent): CatalogEvent {
  const picks = new Map<string, CatalogEvent["picks"][number]>();
  for (const { id, pha, misc } of data) {
    for (const [phase, { tt, unc, res, pol, qual }] of pha) {
      const picked = misc.get(`seisq.pick.${phase}`);
      const mode = misc.get(`seisq.mode.${phase}`) as string | undefined;
      if (typeof picked !== "string") continue;
      picks.set(`${picked} ${phase}`, {
        id: picked || id,
        phase,
        timeUs: hdr.ot + Math.round(tt * 1e6),
        uncertaintySeconds: unc || undefined,
        residualSeconds: res || undefined,
        polarity: pol.trim() || undefined,
        quality: qual.trim() || undefined,
        mode,
      });
    }
  }
  return { publicId: hdr.src || hdr.id, hdr, source, picks: [...picks.values()] };
}
