// Clears away the files of a shard that a newer one has superseded. Only runs that overlap or are killed leave any.
import {
  eventGenerations,
  setAside,
  type Archive,
  type DayFile,
  type EventFile,
  type Provenance,
} from "@seisq/archive";
import { currentOf, type Generation, type Level } from "@seisq/build";
import { ALL_TIME, daySpan, messageOf, SECOND_US, SeisqError, type Span } from "@seisq/core";
import { lossSince } from "./shrinkage.js";

type Say = (message: string, level: Level) => void;

function holdsMore(older: Provenance, current: Provenance, within: Span): boolean {
  const covered = Object.entries(current.covered).map(
    ([id, spans]) => [id, { spans, slackUs: SECOND_US / 2 }] as const,
  );
  return lossSince(older, Object.fromEntries(covered), () => within) !== undefined;
}

/**
 * Removes all of a shard's files but the current one. Of two runs that overlap, the later may not have seen the other's
 * file. If that holds samples that the current one lacks, it is set aside instead.
 */
export async function removeSuperseded(
  archive: Archive,
  files: readonly Generation[],
  within: Span,
  say: Say,
): Promise<void> {
  const current = currentOf(files)!;
  try {
    for (const { key } of files.filter((file) => file !== current)) {
      const older = await archive.provenance(key);
      const newer = older && (await archive.provenance(current.key));
      if (older && (!newer || holdsMore(older, newer, within))) {
        const aside = await setAside(archive, key, "superseded");
        say(`${key} was superseded by a file that lacks some of its samples, so it is kept as ${aside}`, "warning");
      } else await archive.store.delete(key);
    }
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
    // A file that is gone was removed by another run.
    if (error.code !== "not-found") say(messageOf(error), "error");
  }
}

interface TidyOptions {
  /** Nothing may be removed. */
  readonly isDry: boolean;
  readonly say: Say;
}

/** Lists a channel within a span, removes what is superseded or half written, and gives each day's current file. */
export async function currentDayFiles(
  archive: Archive,
  { table, id, span }: { table?: string | undefined; id: string; span: Span },
  { isDry, say }: TidyOptions,
): Promise<Map<number, DayFile[]>> {
  const days = await archive.dataset(table).generations(id, span, { sweep: !isDry });
  for (const [day, files] of days) {
    if (files.length === 1) continue;
    if (!isDry) await removeSuperseded(archive, files, daySpan(day), say);
    days.set(day, [currentOf(files)!]);
  }
  return days;
}

/** Does the same for all events, and gives their current files by name. */
export async function currentEventFiles(
  archive: Archive,
  { isDry, say }: TidyOptions,
): Promise<Map<string, EventFile>> {
  const current = new Map<string, EventFile>();
  for (const [name, files] of await eventGenerations(archive.store, { sweep: !isDry })) {
    if (files.length > 1 && !isDry) await removeSuperseded(archive, files, ALL_TIME, say);
    current.set(name, currentOf(files)!);
  }
  return current;
}
