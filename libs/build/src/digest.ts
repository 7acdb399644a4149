import { compareText } from "@seisq/core";
import { hash } from "node:crypto";

/** JSON with sorted keys, so that equal values give equal text. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_, inner: unknown) =>
    inner && typeof inner === "object" && !Array.isArray(inner)
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => compareText(a, b)))
      : inner,
  );
}

/** The first hex digits of a text's SHA-256. */
export const digestOf = (text: string, digits = 24): string => hash("sha256", text, "hex").slice(0, digits);
