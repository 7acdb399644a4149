import { hasCode, SeisqError } from "@seisq/core";
import { listMatches, mustGet, nameIn, openStore } from "@seisq/store";
import { basename, dirname } from "node:path";

/** A file name, folder or glob, or a list of them. S3 locations are accepted too. */
export type FilePattern = string | readonly string[];

/** Lists the full names of the files that match a name, folder or glob, sorted. The default is the working folder. */
export async function ls(pattern?: string): Promise<string[]> {
  if (pattern === undefined)
    return (await openStore(".").keys("", { depth: 1 })).map((key) => nameIn(openStore("."), key));
  try {
    const { store, objects } = await listMatches(pattern);
    return objects.map(({ key }) => nameIn(store, key));
  } catch (error) {
    if (hasCode(error, "not-found")) return [];
    throw error;
  }
}

/** Lists the full names of the files under a folder whose base names match a RegExp. */
export const findRegex = async (folder: string, pattern: RegExp): Promise<string[]> =>
  (await ls(folder)).filter((name) => basename(name).search(pattern) >= 0);

export const bytesOf = async (file: string, length?: number): Promise<Uint8Array> =>
  (await mustGet(openStore(dirname(file)), basename(file), { length })).bytes;

export async function* filesOf(
  patterns: FilePattern,
  signal?: AbortSignal,
): AsyncGenerator<[file: string, bytes: Uint8Array]> {
  for (const pattern of [patterns].flat()) {
    const files = await ls(pattern);
    if (files.length === 0) throw new SeisqError("not-found", `${pattern}: no such file`);
    for (const file of files) {
      if (signal?.aborted) throw new SeisqError("cancelled", "reading was cancelled", { cause: signal.reason });
      yield [file, await bytesOf(file)];
    }
  }
}
