// A fingerprint is five digests end to end, so that comparing two tells what changed. Archives store them: what goes
// into one can never change without every archive being redone.
import { digestOf, RECIPE_DIGITS } from "@seisq/archive";
import { HOUR_US, overlaps, type Span } from "@seisq/core";
import { hash } from "node:crypto";
import { byteRangesOf, touchesBytes } from "../catalog/byte-ranges.js";
import { digestHighAt, digestLowAt, hourAt, streamAt, WORDS } from "../catalog/extents.js";
import type { Input, Root } from "../catalog/file-index.js";
import type { EpochSpans } from "../metadata/describe.js";
import { renamed } from "../sources/source-index.js";
import { rowsOf, type Held } from "./held.js";
import type { Cause } from "./outlook.js";

const DIGITS = { recipe: RECIPE_DIGITS, data: 10, margin: 10, response: 3, metadata: 9 } as const;
const ODD_FACTOR = 0x9e3779b1;

/** The whole hours around a span and its margins. */
export const reachOf = ({ startUs, endUs }: Span, marginUs: number): Span => ({
  startUs: Math.floor((startUs - marginUs) / HOUR_US) * HOUR_US,
  endUs: Math.ceil((endUs + marginUs) / HOUR_US) * HOUR_US,
});

/** A word that stands for the damage which a read of an input reports. It is 0 if there is none. */
function damageDigest(root: Root, { findings, access, extents }: Input, ids: readonly string[], reach: Span): number {
  if (!findings) return 0;
  const ranges = access === "records" ? byteRangesOf([extents]) : undefined;
  const places = findings.flatMap((finding) => {
    const { id, startUs, endUs, byteOffset, byteLength } = finding;
    const isNear =
      startUs === undefined || endUs === undefined
        ? !ranges || touchesBytes(finding, ranges)
        : overlaps({ startUs, endUs }, reach);
    return isNear && (id === undefined || ids.includes(renamed(root, id))) ? `${byteOffset} ${byteLength}` : [];
  });
  return places.length > 0 ? parseInt(digestOf(places.join(), 8), 16) : 0;
}

/**
 * Two words for each hour of the reach and, within an hour, each id. Records are summed, so neither their order nor
 * their files count. The order of the source's entries does, but only in hours that several of them hold.
 * Damage next to the records counts too, since the shard's file and row report it.
 */
export function hourDigests(
  roots: Readonly<Record<number, Root>>,
  inputs: readonly Input[],
  ids: readonly string[],
  reach: Span,
): Uint32Array {
  const firstHour = reach.startUs / HOUR_US;
  const length = 2 * ids.length * (reach.endUs / HOUR_US - firstHour);
  const entries = new Map<number, Uint32Array>();
  for (const input of inputs) {
    const { root, streams, extents } = input;
    const damage = damageDigest(roots[root]!, input, ids, reach);
    const sums = entries.get(root) ?? entries.set(root, new Uint32Array(length)).get(root)!;
    const columns = streams.map(([id]) => ids.indexOf(renamed(roots[root]!, id)));
    for (let row = 0; row < extents.length; row += WORDS) {
      const column = columns[streamAt(extents, row)]!;
      const at = 2 * ((hourAt(extents, row) - firstHour) * ids.length + column);
      if (column < 0 || at < 0 || at >= length) continue;
      sums[at]! += digestLowAt(extents, row) + damage;
      sums[at + 1]! += digestHighAt(extents, row);
    }
  }
  const [all = new Uint32Array(length), ...later] = entries.values();
  for (const sums of later) {
    for (let at = 0; at < length; at++) if (sums[at] !== 0) all[at] = Math.imul(all[at]!, ODD_FACTOR) + sums[at]!;
  }
  return all;
}

export const digestOfWords = (words: Uint32Array, digits = 16): string =>
  hash("sha256", Buffer.from(words.buffer, words.byteOffset, words.byteLength), "hex").slice(0, digits);

const NO_METADATA = "0".repeat(DIGITS.response + DIGITS.metadata);

function metadataPart(epochs: EpochSpans): string {
  const spans = Object.values(epochs).flat();
  if (spans.length === 0) return NO_METADATA;
  const part = (field: "basis" | "digest", digits: number): string =>
    digestOf(spans.map((span) => `${span.startUs} ${span.endUs} ${span[field]}`).join(), digits);
  return part("basis", DIGITS.response) + part("digest", DIGITS.metadata);
}

/** `data` and `margin` are digests of at least ten digits. */
export function fingerprintOf(recipe: string, data: string, margin: string, epochs: EpochSpans): string {
  return (
    recipe.slice(0, DIGITS.recipe) + data.slice(0, DIGITS.data) + margin.slice(0, DIGITS.margin) + metadataPart(epochs)
  );
}

/** Of a day whose reach is as long on both sides. */
export function dayFingerprint(recipe: string, hours: Uint32Array, idCount: number, epochs: EpochSpans): string {
  const first = (hours.length - 48 * idCount) / 2;
  const margins = new Uint32Array(2 * first);
  margins.set(hours.subarray(0, first));
  margins.set(hours.subarray(hours.length - first), first);
  return fingerprintOf(
    recipe,
    digestOfWords(hours.subarray(first, hours.length - first)),
    digestOfWords(margins),
    epochs,
  );
}

/**
 * The fingerprint to compare with what is stored. The first release left damage out of its fingerprints, and what it
 * made of damaged input stays current. `fingerprintFrom` applies `change` to each input.
 */
export function fingerprintToCompare(
  held: Held,
  fingerprint: string,
  fingerprintFrom: (change: (input: Input) => Input) => string,
): string {
  const [row] = rowsOf(held);
  if (row?.run !== 0 || row.fingerprint === fingerprint) return fingerprint;
  const withoutDamage = fingerprintFrom((input) => ({ ...input, findings: [] }));
  return withoutDamage === row.fingerprint ? withoutDamage : fingerprint;
}

/** The first part in which two fingerprints differ. */
export function causeOfChange(old: string, current: string): Cause {
  let at = 0;
  for (const [cause, digits] of Object.entries(DIGITS)) {
    if (old.slice(at, at + digits) !== current.slice(at, (at += digits))) return cause as Cause;
  }
  return "retry";
}
