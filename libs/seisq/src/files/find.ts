import { SeisqError } from "@seisq/core";
import { listMatches, mustGet, nameIn, openStore } from "@seisq/store";
import { basename, dirname } from "node:path";

/** Files by name, folder or glob, also on S3; one or a list. */
export type FilePattern = string | readonly string[];

/** The full names of the files that a name, folder or glob stands for, sorted. Without one, those in the working folder. */
export async function ls(pattern?: string): Promise<string[]> {
  if (pattern === undefined)
    return (await openStore(".").keys("", { depth: 1 })).map((key) => nameIn(openStore("."), key));
  try {
    const { store, objects } = await listMatches(pattern);
    return objects.map(({ key }) => nameIn(store, key));
  } catch (error) {
    if (error instanceof SeisqError && error.code === "not-found") return [];
    throw error;
  }
}

/** The full names of the files under a folder whose own names match a RegExp. */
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
