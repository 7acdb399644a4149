import { currentOf, setAside, type Generation, type Provenance } from "@seisq/archive";
import { ALL_TIME, messageOf, SECOND_US, SeisqError, type Span } from "@seisq/core";
import { lossSince } from "../stages/standing.js";
import type { Run } from "./run.js";

function holdsMore(older: Provenance, current: Provenance, within: Span): boolean {
  const covered = Object.entries(current.covered).map(
    ([id, spans]) => [id, { spans, slackUs: SECOND_US / 2 }] as const,
  );
  return lossSince(older, Object.fromEntries(covered), () => within) !== undefined;
}

/**
 * Tidies away the files of a shard that a newer one has superseded, and gives the current one. Of two runs that overlap,
 * the later may not have seen the other's file. If that holds samples that the current one lacks, it is set aside.
 */
export async function withoutSuperseded<File extends Generation>(
  run: Run,
  files: readonly File[],
  within = ALL_TIME,
): Promise<File[]> {
  const { archive, tally, isDry } = run;
  const current = currentOf(files)!;
  try {
    for (const { key } of isDry ? [] : files.filter((file) => file !== current)) {
      const older = await archive.provenance(key);
      const newer = older && (await archive.provenance(current.key));
      if (older && (!newer || holdsMore(older, newer, within))) {
        const aside = await setAside(archive, key, "superseded");
        tally.say(`${key} was superseded by a file that lacks some of its samples, so it is kept as ${aside}`);
      } else await archive.remove([key]);
    }
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
    // A file that is gone was tidied away by another run.
    if (error.code !== "not-found") tally.say(messageOf(error), "error");
  }
  return [current];
}
