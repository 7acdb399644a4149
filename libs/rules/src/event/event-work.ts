// What is planned of an event, for the task that builds it.
//
// An event's rows in the account are those of its windows, each with the event's fingerprint. A row with an empty id
// stands for the event as a whole: one that failed, is orphaned, or has no window at all.
import { canonicalJson, digestOf } from "@seisq/build";
import type { Access, EpochSpans } from "@seisq/sources";
import { digestOfWords, fingerprintOf } from "../shards/fingerprint.js";
import type { PlannedCut, PlannedShard, ShardOutcome, TargetWork } from "../shards/planned.js";
import type { PlacedWindow } from "./windows.js";

/** The id of the row that stands for an event as a whole. */
export const WHOLE_EVENT = "";

/** The files that have no index of byte ranges. The events that are cut from one of them share a task, and one read. */
export const EVENT_SHARED_ACCESS: readonly Access[] = ["whole", "listed"];

/** One unit's window of an event. */
export interface EventWindow extends PlacedWindow, PlannedCut {
  readonly outputs: readonly string[];
  /** The digest of its route. */
  readonly recipe: string;
}

/** One event in one output. */
export interface EventBuild {
  readonly shards: readonly [PlannedShard];
  /** Its SeisHdr and SeisSrc as a native file, in base64. */
  readonly headers: string;
  /** The digest of what the catalogue says of it, and of the travel-time model. */
  readonly identity: string;
  readonly windows: readonly EventWindow[];
  /** A row for each window that gives nothing. */
  readonly rejected: readonly ShardOutcome[];
  /** The ids of which the job wants no window, because of their distance, their traits, or for want of a pick. */
  readonly unwanted: readonly string[];
}

export type EventWork = TargetWork<EventBuild>;

function joinWords(parts: readonly Uint32Array[]): Uint32Array {
  const joined = new Uint32Array(parts.reduce((sum, { length }) => sum + length, 0));
  let filled = 0;
  for (const words of parts) {
    joined.set(words, filled);
    filled += words.length;
  }
  return joined;
}

/** In the place of a day's margins, an event's fingerprint has its origin, picks and windows. */
export function eventFingerprint(
  identity: string,
  windows: readonly Omit<EventWindow, "inputs">[],
  hours: readonly Uint32Array[],
): string {
  const recipes = digestOf([...new Set(windows.map(({ recipe }) => recipe))].sort().join());
  const places = windows.map(({ ids, outputs, span, picks, path }) => [
    ids,
    outputs,
    span,
    picks,
    path?.dist.toFixed(6),
  ]);
  const data = digestOfWords(joinWords(hours));
  const epochs = Object.assign({}, ...windows.map((window) => window.epochs)) as EpochSpans;
  return fingerprintOf(recipes, data, digestOf(canonicalJson([identity, places])), epochs);
}

/** The row of an event without samples. It has failed if a window of it has. */
export function rowWithoutWindows(rejected: readonly ShardOutcome[], fingerprint: string): ShardOutcome {
  const worst =
    rejected.find(({ state }) => state === "failed") ?? rejected.find(({ state }) => state === "restricted");
  const reason = worst ? `${worst.id}: ${worst.reason}` : "no window has samples";
  return { id: WHOLE_EVENT, state: worst?.state ?? "absent", coverage: 0, reason, fingerprint };
}
