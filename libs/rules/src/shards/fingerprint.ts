// A fingerprint is five digests end to end, so that comparing two tells what changed. Archives store them: what goes
// into one can never change without every archive being redone.
import { essenceOfStep, PSD, QUALITY, RECIPE_DIGITS } from "@seisq/archive";
import { canonicalJson, digestOf, mainRowOf, type BuildReason, type ResultState, type StoredShard } from "@seisq/build";
import { getOrAdd, HOUR_US, overlaps, type RecipeStep, type Span } from "@seisq/core";
import {
  byteRangesOf,
  digestHighAt,
  digestLowAt,
  hourAt,
  newWords,
  renamed,
  streamAt,
  touchesBytes,
  WORDS,
  type EpochSpans,
  type Input,
  type Root,
} from "@seisq/sources";
import { isUserStep, pathsOfFunction, type Route, type UserFiles } from "@seisq/steps";
import { hash } from "node:crypto";
import type { Cause } from "./planned.js";
import type { DatasetConfig } from "./task-config.js";

const DIGITS = { recipe: RECIPE_DIGITS, data: 10, margin: 10, response: 3, metadata: 9 } as const;
const ODD_FACTOR = 0x9e3779b1;

/** Raised when the results of one of seisq's own tables change. */
const TABLE_VERSIONS: ReadonlyMap<string, number> = new Map([
  [PSD, 1],
  [QUALITY, 1],
]);

/** The digests of the files that a step's function is made of. */
const codeOfStep = (step: RecipeStep, files: UserFiles): string | undefined =>
  isUserStep(step)
    ? pathsOfFunction(step.options)
        .map((path) => files[path]?.digest)
        .join()
    : undefined;

/** The digest of a route's steps, or of a table of seisq's own. In archive format 1 it also covered the `products` kept in the file. */
export function recipeDigest(
  { table, modules }: DatasetConfig,
  route: Route,
  products: readonly string[] = [],
): string {
  if (table !== undefined && TABLE_VERSIONS.has(table))
    return digestOf(canonicalJson([table, TABLE_VERSIONS.get(table)]));
  const steps = route.steps.map(({ given, matches }) => {
    const appliesToSome = route.outputs.length > 1 && !route.outputs.every(matches);
    return {
      ...essenceOfStep(given),
      channels: appliesToSome ? given.channels : undefined,
      exclude: appliesToSome ? given.exclude : undefined,
      version: given.version,
      code: codeOfStep(given, modules),
    };
  });
  return digestOf(canonicalJson([steps, products]));
}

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
  roots: readonly Root[],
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
    const sums = getOrAdd(entries, root, () => newWords(length));
    const columns = streams.map(([id]) => ids.indexOf(renamed(roots[root]!, id)));
    for (let row = 0; row < extents.length; row += WORDS) {
      const column = columns[streamAt(extents, row)]!;
      const at = 2 * ((hourAt(extents, row) - firstHour) * ids.length + column);
      if (column < 0 || at < 0 || at >= length) continue;
      sums[at]! += digestLowAt(extents, row) + damage;
      sums[at + 1]! += digestHighAt(extents, row);
    }
  }
  const [all = newWords(length), ...later] = entries.values();
  for (const sums of later) {
    for (let at = 0; at < length; at++) if (sums[at] !== 0) all[at] = Math.imul(all[at]!, ODD_FACTOR) + sums[at]!;
  }
  return all;
}

export const digestOfWords = (words: Uint32Array, digits = 16): string => hash("sha256", words, "hex").slice(0, digits);

const NO_MARGINS = digestOfWords(new Uint32Array());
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

/** The fingerprint of a day. `hours` has as many hours before the day as after it. */
export function dayFingerprint(recipe: string, hours: Uint32Array, idCount: number, epochs: EpochSpans): string {
  const first = (hours.length - 48 * idCount) / 2;
  if (first === 0) return fingerprintOf(recipe, digestOfWords(hours), NO_MARGINS, epochs);
  const margins = newWords(2 * first);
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
 * A test of whether a stored fingerprint stands for the same inputs as `wanted`. The rows of archive format 1, which
 * have no run number, left damage out of their fingerprints. `fingerprintFrom` applies `change` to each input.
 */
export function equalsApartFromDamage(
  { rows: [row] }: StoredShard,
  fingerprintFrom: (change: (input: Input) => Input) => string,
): (stored: string) => boolean {
  return (stored) => row?.run === 0 && stored === fingerprintFrom((input) => ({ ...input, findings: [] }));
}

/** The fingerprint that the same inputs have under other steps. */
export const withRecipe = (fingerprint: string, recipe: string): string =>
  recipe.slice(0, DIGITS.recipe) + fingerprint.slice(DIGITS.recipe);

/** Why a shard is built. If its file is stale, that is the first part in which the two fingerprints differ. */
export function causeOf(shard: StoredShard, { wanted, stored }: ResultState, reason: BuildReason): Cause {
  if (reason === "prune") return reason;
  if (reason === "new") return mainRowOf(shard)?.state === "failed" ? "retry" : "new";
  let at = 0;
  for (const [cause, digits] of reason === "changed" ? Object.entries(DIGITS) : []) {
    if (stored!.slice(at, at + digits) !== wanted!.slice(at, at + digits)) return cause as Cause;
    at += digits;
  }
  return "retry";
}
