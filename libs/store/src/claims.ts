// A file system has no compare-and-swap, and a lock could outlive its holder. So a writer uses a claim instead: it
// moves its finished file into a hidden folder beside the target, removes every other claim there, compares the stamp,
// and renames. Of two writers that overlap, one has either lost its file or sees the other's stamp. Nobody ever waits,
// and removing a claim is always safe: its writer, if alive, meets a conflict and starts again.
import { hash } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { isMissing } from "./file-calls.js";

const claimsOn = (path: string): string =>
  join(dirname(path), `.seisq-${hash("sha256", basename(path), "hex").slice(0, 16)}.claims`);

export const holdsClaims = (name: string): boolean => /^\.seisq-[0-9a-f]{16}\.claims$/.test(name);

/** Removes a folder of claims, or with `own` all the others in it. */
export function removeClaims(folder: string, own?: string): void {
  try {
    for (const name of fs.readdirSync(folder)) if (name !== own) fs.rmSync(join(folder, name), { force: true });
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
  if (own === undefined) removeIfEmpty(folder);
}

function removeIfEmpty(folder: string): void {
  try {
    fs.rmdirSync(folder);
  } catch {
    // Another writer is using it, or has removed it.
  }
}

/** After this, no writer that has already compared the file's stamp can still replace the file. */
export const revokeClaimsOn = (path: string): void => removeClaims(claimsOn(path));

/** Renames `temporary` to `path` if `isUnchanged` holds up to that moment. Returns whether it did. */
export function replaceIf(temporary: string, path: string, isUnchanged: () => boolean): boolean {
  const [folder, own] = [claimsOn(path), basename(temporary)];
  const claim = join(folder, own);
  try {
    fs.mkdirSync(folder, { recursive: true });
    fs.renameSync(temporary, claim);
    removeClaims(folder, own);
    if (!isUnchanged()) return false;
    fs.renameSync(claim, path);
    return true;
  } catch (error) {
    if (isMissing(error)) return false;
    throw error;
  } finally {
    fs.rmSync(claim, { force: true });
    removeIfEmpty(folder);
  }
}
