import { SeisqError } from "@seisq/core";
import { isS3, listMatches, nameIn, resolveLocation, type Store } from "@seisq/store";
import { relative } from "node:path";

/** A file that a user's name, folder or glob stands for. */
export interface InputFile {
  readonly store: Store;
  readonly key: string;
  /** For messages: as it was typed, or from the working folder if it lies within. */
  readonly name: string;
  /** Whether it was named itself, and not found in a folder or by a glob. */
  readonly isNamed: boolean;
}

function shortName(location: string): string {
  const short = isS3(location) ? location : relative(".", location);
  return short.startsWith("..") ? location : short;
}

/** Lists files, folders, globs and S3 locations, each file once. A name without any file goes to `onFailure`. */
export async function listInputs(
  names: readonly string[],
  onFailure: (error: SeisqError) => void,
): Promise<InputFile[]> {
  const found = new Map<string, InputFile>();
  for (const given of names) {
    try {
      const { store, objects } = await listMatches(given, { onError: onFailure });
      if (objects.length === 0) throw new SeisqError("not-found", `${given}: there are no files`);
      for (const { key } of objects) {
        const location = nameIn(store, key);
        const isNamed = location === resolveLocation(given);
        if (isNamed || !found.has(location))
          found.set(location, { store, key, isNamed, name: isNamed ? given : shortName(location) });
      }
    } catch (error) {
      if (!(error instanceof SeisqError)) throw error;
      onFailure(error);
    }
  }
  return [...found.values()];
}
