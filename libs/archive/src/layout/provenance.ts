import type { ResultRow, SourceName } from "@seisq/build";
import {
  pairsOfSpans,
  type ChannelTraits,
  type Misc,
  type RecipeStep,
  type RecordFlag,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import type { NoiseFigures, SampleFigures } from "@seisq/dsp";

/** Figures of a day's samples as they were read and merged, before any step. */
export interface Quality {
  readonly samples: number;
  /** Stretches of the day without stored samples, those at its ends included. */
  readonly gaps: number;
  /** Stretches of time that the source holds again, however its records are divided among files. */
  readonly overlaps: number;
  /** Null where no sample is a number. */
  readonly mean: number | null;
  readonly rms: number | null;
  readonly min: number | null;
  readonly max: number | null;
}

/** What the headers of a day's miniSEED records say. */
export interface RecordFigures {
  /** The mean over the records that state it, in percent. */
  readonly timingQuality: number | null;
  /** Null if the source was not read as records. */
  readonly records: number | null;
  /** How many records have each flag. A flag that none has is left out. */
  readonly flags?: Readonly<Partial<Record<RecordFlag, number>>>;
}

/** What the table `quality` adds to {@link Quality}. */
export interface QualityFigures extends SampleFigures, RecordFigures, NoiseFigures {}

/** How many pairs of a day's file of correlations are in each state. */
export type PairCounts = Readonly<Record<"complete" | "partial" | "absent" | "failed" | "orphaned", number>>;

/** What made a file. It is kept in the `misc` of the file's first channel, under names that begin with "seisq.". */
export interface Provenance {
  /** The version of seisq. */
  readonly version: string;
  readonly fingerprint: string;
  readonly steps: readonly RecipeStep[];
  /** The files that were read. */
  readonly inputs: readonly string[];
  /** Undefined in a file of archive format 1. */
  readonly source?: SourceName | undefined;
  /** By the id in the source, what a step's `where` was tested against. Undefined in a file of archive format 1. */
  readonly traits?: Readonly<Record<string, ChannelTraits>> | undefined;
  /** The metadata epochs that were used, in words. */
  readonly epochs: readonly string[];
  /** By id, where the source had samples, margins included. A source that later has less has shrunk. */
  readonly covered: Readonly<Record<string, readonly Span[]>>;
  /** What the account says of the file, so that a lost row can be restored. */
  readonly outcome: Pick<ResultRow, "coverage" | "reason" | "cover"> & {
    readonly state: "complete" | "partial";
    readonly quality?: Quality;
    readonly figures?: QualityFigures;
    readonly hasErrors?: boolean;
  };
}

export const OWN_PREFIX = "seisq.";
/** Per channel: the digest of the epoch, under metadata/, that describes its samples as they are stored. */
export const EPOCH_KEY = "seisq.epoch";
const SOURCE = "seisq.source";
const TRAITS = "seisq.traits";
/** In an event's header: its rows of the account. */
export const WINDOWS_KEY = "seisq.windows";
const COVERED = "seisq.covered.";

export function recordProvenance(misc: Misc, made: Provenance): void {
  misc.set("seisq.version", made.version);
  misc.set("seisq.fingerprint", made.fingerprint);
  misc.set("seisq.steps", JSON.stringify(made.steps));
  misc.set("seisq.outcome", JSON.stringify(made.outcome));
  if (made.source) misc.set(SOURCE, JSON.stringify(made.source));
  if (made.traits) misc.set(TRAITS, JSON.stringify(made.traits));
  if (made.inputs.length > 0) misc.set("seisq.inputs", made.inputs);
  if (made.epochs.length > 0) misc.set("seisq.epochs", made.epochs);
  for (const [id, spans] of Object.entries(made.covered)) {
    if (spans.length > 0) misc.set(COVERED + id, pairsOfSpans(spans));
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
  const traits = misc.get(TRAITS);
  try {
    return {
      version,
      fingerprint,
      steps: JSON.parse(steps) as RecipeStep[],
      outcome: JSON.parse(outcome) as Provenance["outcome"],
      source: typeof source === "string" ? (JSON.parse(source) as SourceName) : undefined,
      traits: typeof traits === "string" ? (JSON.parse(traits) as Provenance["traits"]) : undefined,
      inputs: texts("seisq.inputs"),
      epochs: texts("seisq.epochs"),
      covered: Object.fromEntries(covered),
    };
  } catch {
    return undefined; // Damaged, which `verify` finds.
  }
}

/** The digests of the epochs that some stored channels refer to, as a row of the account has them. */
export function epochsOfChannels(channels: readonly SeisChannel[]): { epochs?: string[] } {
  const epochs = [...new Set(channels.flatMap(({ misc }) => (misc.get(EPOCH_KEY) as string | undefined) ?? []))];
  return epochs.length > 0 ? { epochs } : {};
}
