import type { Misc, SeisChannel, Span } from "@seisq/core";
import type { AccountRow } from "./account-rows.js";
import type { RecipeStep } from "./recipe.js";
import type { SourceName } from "./source-name.js";

/** What made a file. It is kept in the `misc` of the file's first channel, under names that begin with "seisq.". */
export interface Provenance {
  /** The version of seisq. */
  readonly version: string;
  readonly fingerprint: string;
  readonly steps: readonly RecipeStep[];
  /** The files that were read. */
  readonly inputs: readonly string[];
  /** Undefined in a file of the first release. */
  readonly source?: SourceName | undefined;
  /** The metadata epochs that were used, in words. */
  readonly epochs: readonly string[];
  /** By id, where the source had samples, margins included. A source that later has less has shrunk. */
  readonly covered: Readonly<Record<string, readonly Span[]>>;
  /** What the account says of the file, so that a lost row can be restored. */
  readonly outcome: Pick<AccountRow, "coverage" | "reason" | "quality" | "cover" | "hasErrors"> & {
    readonly state: "complete" | "partial";
  };
}

export const OWN_PREFIX = "seisq.";
/** Per channel: the digest of the epoch, under metadata/, that describes its samples as they are stored. */
export const EPOCH_KEY = "seisq.epoch";
/** Per channel: present if a step changed its gain, response or units, so that station metadata no longer fits it. */
export const SCALED_KEY = "seisq.scaled";
/** Per channel: present if a step raised its rate. It is the lowest rate that the samples have had, in Hz. */
export const LOWEST_RATE_KEY = "seisq.lowestRate";
/** The keys that describe the samples themselves, and so stay with them in an export or another archive. */
export const SAMPLE_KEYS: readonly string[] = [SCALED_KEY, LOWEST_RATE_KEY];
const SOURCE = "seisq.source";
const COVERED = "seisq.covered.";

export function recordProvenance(misc: Misc, made: Provenance): void {
  misc.set("seisq.version", made.version);
  misc.set("seisq.fingerprint", made.fingerprint);
  misc.set("seisq.steps", JSON.stringify(made.steps));
  misc.set("seisq.outcome", JSON.stringify(made.outcome));
  if (made.source) misc.set(SOURCE, JSON.stringify(made.source));
  if (made.inputs.length > 0) misc.set("seisq.inputs", made.inputs);
  if (made.epochs.length > 0) misc.set("seisq.epochs", made.epochs);
  for (const [id, spans] of Object.entries(made.covered)) {
    if (spans.length > 0)
      misc.set(COVERED + id, Float64Array.from(spans.flatMap(({ startUs, endUs }) => [startUs, endUs])));
  }
}

/** Spans from [start, end, start, end...]. */
export function spansOfPairs(pairs: ArrayLike<number>): Span[] {
  return Array.from({ length: pairs.length >> 1 }, (_, index) => ({
    startUs: pairs[2 * index]!,
    endUs: pairs[2 * index + 1]!,
  }));
}

/** Undefined for a channel that no job wrote. */
export function provenanceOf({ misc }: Pick<SeisChannel, "misc">): Provenance | undefined {
  const [version, fingerprint, steps, outcome] = ["version", "fingerprint", "steps", "outcome"].map((name) =>
    misc.get(OWN_PREFIX + name),
  );
  if (
    typeof version !== "string" ||
    typeof fingerprint !== "string" ||
    typeof steps !== "string" ||
    typeof outcome !== "string"
  )
    return undefined;
  const texts = (name: string): readonly string[] => {
    const value = misc.get(name);
    return Array.isArray(value) ? (value as string[]) : [];
  };
  const covered = [...misc].flatMap(([name, value]): [string, Span[]][] =>
    name.startsWith(COVERED) && value instanceof Float64Array
      ? [[name.slice(COVERED.length), spansOfPairs(value)]]
      : [],
  );
  const source = misc.get(SOURCE);
  try {
    return {
      version,
      fingerprint,
      steps: JSON.parse(steps) as RecipeStep[],
      outcome: JSON.parse(outcome) as Provenance["outcome"],
      source: typeof source === "string" ? (JSON.parse(source) as SourceName) : undefined,
      inputs: texts("seisq.inputs"),
      epochs: texts("seisq.epochs"),
      covered: Object.fromEntries(covered),
    };
  } catch {
    return undefined; // Damaged, which `verify` finds.
  }
}
