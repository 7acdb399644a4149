import { formatTime, messageOf, type SeisChannel, throwIfRetryable } from "@seisq/core";
import { allocateBytes, seisioFormat } from "@seisq/formats";
import { mustGet, nameIn } from "@seisq/store";
import { checksumFault } from "../layout/checksum.js";
import { dayKey, parseDayKey, type DayFile } from "../layout/day-keys.js";
import { CORRELATIONS, EVENTS, TABLE_EXTENSION } from "../layout/names.js";
import { EPOCH_KEY, provenanceOf } from "../layout/provenance.js";
import type { Archive } from "../stored/archive.js";
import { decodeTableFile } from "../stored/table-file.js";

function keyFault(file: DayFile, channels: readonly SeisChannel[]): string | undefined {
  const stranger = channels.find(({ id }) => id !== file.id);
  if (stranger) return `it holds ${stranger.id}, but its key says ${file.id}`;
  const startUs = Math.min(...channels.map((channel) => channel.startUs));
  const lastUs = Math.max(...channels.map((channel) => channel.lastUs));
  if (!Number.isFinite(startUs)) return "it holds no samples";
  if (startUs !== file.startUs || lastUs !== file.lastUs) {
    return `its samples run from ${formatTime(startUs)} to ${formatTime(lastUs)}, which is not what its key says`;
  }
  return dayKey(file) === file.key ? undefined : `it belongs at ${dayKey(file)}`;
}

const wrongFingerprint = (fingerprint: string | undefined): string =>
  `it was made with the fingerprint ${fingerprint}, which is not its key's`;

/** Reads a file whole, and says why it does not match its key and checksum; undefined if it does, or is gone. */
export async function faultOf(archive: Archive, key: string): Promise<string | undefined> {
  const got = await archive.store.get(key, { into: allocateBytes });
  if (!got) return undefined;
  const isTable = key.endsWith(TABLE_EXTENSION);
  const fault = isTable ? undefined : checksumFault(got.bytes);
  if (fault) return fault;
  try {
    if (isTable) {
      const { fingerprint } = decodeTableFile(got.bytes, nameIn(archive.store, key)).provenance;
      return parseDayKey(key)?.fingerprint === fingerprint ? undefined : wrongFingerprint(fingerprint);
    }
    const { channels, events } = await seisioFormat.read(got.bytes, { file: nameIn(archive.store, key) });
    const made = [...channels.slice(0, 1), ...events.map(({ hdr }) => hdr)].map(provenanceOf).find(Boolean);
    if (!key.endsWith(`_${made?.fingerprint}.seis`)) return wrongFingerprint(made?.fingerprint);
    for (const { misc } of channels) {
      const digest = misc.get(EPOCH_KEY);
      if (typeof digest === "string") await archive.epochs.get(digest);
    }
    if (key.startsWith(EVENTS) || key.startsWith(CORRELATIONS)) return undefined;
    const file = parseDayKey(key);
    return file ? keyFault(file, channels) : "its name is not that of a day's file";
  } catch (error) {
    throwIfRetryable(error);
    return messageOf(error);
  }
}

/** Moves a file to the folder of that name, where no reader looks. Returns the new key. */
export async function setAside(
  archive: Archive,
  key: string,
  why: "damaged" | "superseded" = "damaged",
): Promise<string> {
  const aside = `${why}/${key}.${why}`;
  await archive.store.put(aside, [(await mustGet(archive.store, key)).bytes], { settle: true });
  await archive.store.delete(key);
  return aside;
}
