import { hash } from "node:crypto";

/** A copy in which each object has its keys in order. JSON.stringify with a function to do so is several times slower. */
function withSortedKeys(value: unknown): unknown {
  if (!value || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(withSortedKeys);
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return withSortedKeys(toJSON.call(value));
  const keys = Object.keys(value).sort();
  return Object.fromEntries(keys.map((key) => [key, withSortedKeys((value as Record<string, unknown>)[key])]));
}

/** JSON with sorted keys, so that equal values give equal text. */
export const canonicalJson = (value: unknown): string => JSON.stringify(withSortedKeys(value));

/** The first hex digits of a text's SHA-256. */
export const digestOf = (text: string, digits = 24): string => hash("sha256", text, "hex").slice(0, digits);
