// The files that a user's function is made of. Their digests join the fingerprint.
import { messageOf, SeisqError, type RecipeStep } from "@seisq/core";
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";

/** A user's file, as it was when the job was loaded. */
export interface UserFile {
  readonly file: string;
  readonly digest: string;
}

/** By their paths as the job file has them. */
export type UserFiles = Readonly<Record<string, UserFile>>;

const DIGEST_DIGITS = 24;
/** A file's times may not show a change within this long of the one before. */
const COARSEST_CLOCK_MS = 2000;

/** A model's weights may be large, and are checked before every call. So a file is read again only if its stamp is new. */
const knownDigests = new Map<string, { readonly stamp: string; readonly digest: string }>();

async function digestOf(file: string): Promise<string> {
  const { size, mtimeMs, ctimeMs, ino } = await stat(file);
  const stamp = `${size} ${mtimeMs} ${ctimeMs} ${ino}`;
  const known = knownDigests.get(file);
  if (known?.stamp === stamp) return known.digest;
  const isSettled = Date.now() - ctimeMs > COARSEST_CLOCK_MS;
  const hash = createHash("sha256");
  // Archives hold the digests of JavaScript files as text, which differ from those of the bytes if these are not UTF-8.
  for await (const chunk of createReadStream(file, /\.[cm]?js$/.test(file) ? "utf8" : undefined))
    hash.update(chunk as Buffer | string);
  const digest = hash.digest("hex").slice(0, DIGEST_DIGITS);
  if (isSettled) knownDigests.set(file, { stamp, digest });
  return digest;
}

export async function loadUserFile(file: string): Promise<UserFile> {
  try {
    return { file, digest: await digestOf(file) };
  } catch (cause) {
    throw new SeisqError("storage", `cannot read ${file}: ${messageOf(cause)}`, { cause });
  }
}

/** Why some files, as they are on this machine now, are not those that the job was loaded with. Undefined if they are. */
export async function whyFilesDiffer(files: readonly UserFile[]): Promise<string | undefined> {
  for (const { file, digest } of files) {
    try {
      if ((await loadUserFile(file)).digest !== digest) return `${file} differs from the file that the run began with`;
    } catch (error) {
      return messageOf(error);
    }
  }
  return undefined;
}

/** The path of a function's own file, and then those that it depends on. */
export const pathsOfFunction = ({ path, depends }: RecipeStep["options"]): string[] => [
  path as string,
  ...((depends as string[] | undefined) ?? []),
];
