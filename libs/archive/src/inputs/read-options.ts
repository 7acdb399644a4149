import { SeisqError } from "@seisq/core";
import { decodeChannelTable, type ReadOptions } from "@seisq/formats";
import { listMatches, mustGet, resolveLocation } from "@seisq/store";

/** By the key in lower case and without separators. `cf` is SeisIO's name. */
const NAMES: ReadonlyMap<string, keyof ReadOptions> = new Map([
  ["full", "full"],
  ["jst", "jst"],
  ["swap", "swap"],
  ["counts", "counts"],
  ["tag", "tag"],
  ["channeltable", "channelTable"],
  ["cf", "channelTable"],
]);

const refuse = (message: string): SeisqError => new SeisqError("bad-argument", message);

/** A key by itself switches its option on. */
function splitPair(pair: string): [string, unknown] {
  const at = pair.indexOf("=");
  return at < 0 ? [pair, true] : [pair.slice(0, at), pair.slice(at + 1)];
}

function flagOf(key: string, value: unknown): boolean {
  const word = String(value).trim().toLowerCase();
  if (["true", "yes", "on", "1"].includes(word)) return true;
  if (["false", "no", "off", "0"].includes(word)) return false;
  throw refuse(`the option ${key} must be true or false, not ${JSON.stringify(value)}`);
}

function textOf(key: string, value: unknown): string {
  if (typeof value === "string" && value.trim() !== "") return value.trim();
  throw refuse(`the option ${key} needs a value`);
}

async function readTables(key: string, value: unknown, folder: string): Promise<string> {
  if (typeof value !== "string" || value.trim() === "") throw refuse(`the option ${key} must name a file`);
  const { store, objects } = await listMatches(resolveLocation(value, folder));
  if (objects.length === 0) throw new SeisqError("not-found", `${value}: no such channel table`);
  const texts: string[] = [];
  for (const object of objects) texts.push(decodeChannelTable((await mustGet(store, object.key)).bytes));
  return texts.join("\n");
}

/**
 * Read options from `key=value` texts, or from a job file's map. `channelTable` is a file or glob, relative to
 * `folder`, and is read. The result is plain JSON.
 */
export async function parseReadOptions(
  given: readonly string[] | Readonly<Record<string, unknown>> = {},
  folder = ".",
): Promise<ReadOptions> {
  const pairs = Array.isArray(given) ? given.map(splitPair) : Object.entries(given);
  const options: Partial<Record<keyof ReadOptions, string | boolean>> = {};
  for (const [key, value] of pairs) {
    if (value === undefined) continue;
    const name = NAMES.get(key.toLowerCase().replace(/[\s_-]/g, ""));
    if (!name) throw refuse(`there is no read option "${key}" (known: ${[...new Set(NAMES.values())].join(", ")})`);
    if (name === "tag") options.tag = textOf(key, value);
    else options[name] = name === "channelTable" ? await readTables(key, value, folder) : flagOf(key, value);
  }
  return options as ReadOptions;
}
