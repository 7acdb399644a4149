// Each file carries its own rows of the account, so that those of a killed run or a deleted account can be restored.
import { provenanceOf, type Archive } from "@seisq/archive";
import { SeisEvent, SeisqError } from "@seisq/core";
import { epochsOf, WINDOWS_KEY, type Outcome } from "../stages/outcome.js";

/** The row of a day's file, or the rows of the windows of an event's. */
export async function rowsOfFile(archive: Archive, key: string): Promise<Outcome[]> {
  const { header } = await archive.header(key);
  const channels = header.channels.map(({ channel }) => channel);
  const holder = header.object instanceof SeisEvent ? header.object.hdr : channels[0];
  const made = holder && provenanceOf(holder);
  if (!made) throw new SeisqError("malformed", `${key} does not say what made it; see seisq verify --repair`);
  const { fingerprint, source } = made;
  const windows = holder.misc.get(WINDOWS_KEY);
  if (typeof windows !== "string")
    return [{ id: channels[0]!.id, ...made.outcome, fingerprint, source, ...epochsOf(channels) }];
  return (JSON.parse(windows) as Outcome[]).map((row, index) => ({
    ...row,
    fingerprint,
    ...(index === 0 && { source }),
  }));
}
