import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";

/** The top of the checkout. */
export const ROOT = join(import.meta.dirname, "..", "..");

/** Where `npm test` installs what it does not find on PATH. */
export const TOOLS = process.env.SEISQ_TOOLS ?? join(ROOT, ".tools");

/** The first of these programs that is on PATH or among the installed tools. */
export function findProgram(...names: string[]): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), join(TOOLS, "servers", "bin")];
  return names
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** For `describe.skipIf`: true if something is missing. With CI=true, what is missing fails the test file instead. */
export function lacks(found: unknown, what: string): boolean {
  if (!found && process.env.CI === "true") throw new Error(`${what} is missing, and CI may skip nothing`);
  return !found;
}
