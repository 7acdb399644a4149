// What becomes of a pair on a day, apart from its samples. Planning and the tasks both go by this.
import { coveredSpansOf, isRotatedComponent, type PairContent, type PairEntry, type PairPath } from "@seisq/archive";
import { digestOf, type ResultState } from "@seisq/build";
import { counted, daySpan, SECOND_US } from "@seisq/core";
import { isSameGrid, WINDOW_STATES, type Grid } from "@seisq/dsp";
import { geodesicBetween } from "@seisq/quake";
import type { Lack } from "../day/channel-days.js";
import { lossSince } from "../shards/shrinkage.js";
import { reasonOf } from "../stages/coverage.js";
import type { Signal } from "./signals.js";

/** Two channels, with the signals that they come from. */
export interface Pair<Own extends Signal = Signal> {
  readonly first: string;
  readonly second: string;
  readonly signals: readonly [first: Own, second: Own];
}

/** The source's index tells a rate, and only the samples tell an offset. */
type KnownGrid = Pick<Grid, "rateHz"> & Partial<Grid>;

const WINDOW_WORDS = {
  [WINDOW_STATES.gap]: "a gap, or samples that were not measured",
  [WINDOW_STATES.flat]: "a flat line",
  [WINDOW_STATES.peak]: "a peak above rejectAbove",
  [WINDOW_STATES.offGrid]: "samples on another grid than the rest of the day, which resample would mend",
};

/** Undefined if a signal has failed for a reason that may pass. */
export function fingerprintOfPair(methodDigest: string, { first, second, signals }: Pair): string | undefined {
  const parts = signals.map(({ fingerprint }) => fingerprint);
  return parts.includes(undefined) ? undefined : digestOf([methodDigest, first, second, ...parts].join(" "));
}

export function stateOfEntry(entry: PairEntry | undefined, wanted: string | undefined): ResultState {
  if (entry?.fingerprint === undefined) return { wanted };
  const { state, fingerprint, content } = entry;
  if (state === "complete" || state === "partial") return { wanted, stored: fingerprint };
  return { wanted, attempt: { fingerprint, awaitsPrune: !!content } };
}

/** Why two signals cannot be correlated, if their grids are known to differ. */
export function gridFaultOf(ids: readonly string[], [a, b]: readonly KnownGrid[]): string | undefined {
  const hasOffsets =
    isSameGrid({ ...a!, offset: 0 }, { ...b!, offset: 0 }) && a!.offset !== undefined && b!.offset !== undefined;
  const [first, second] = [a!, b!].map(({ rateHz, offset }) => ({ rateHz, offset: hasOffsets ? offset! : 0 })) as [
    Grid,
    Grid,
  ];
  if (isSameGrid(first, second)) return undefined;
  const textOf = ({ rateHz, offset }: Grid): string =>
    hasOffsets ? `${rateHz} Hz, from ${Number((offset / rateHz).toFixed(6))} s after midnight` : `${rateHz} Hz`;
  const problem = `${ids[0]} (${textOf(first)}) and ${ids[1]} (${textOf(second)}) are sampled on different grids`;
  return `${problem}; add the step "resample: { rate: ${Math.min(first.rateHz, second.rateHz)} }", which puts all channels on one`;
}

/** Why a pair gets no correlation, as far as that is known of its signals. */
export function lackOfPair({ signals }: Pair): Lack | undefined {
  const lacks = [...new Set(signals)].flatMap(({ id, lack }) =>
    lack
      ? { ...lack, reason: lack.reason.startsWith(id.replace("?", "")) ? lack.reason : `${id}: ${lack.reason}` }
      : [],
  );
  if (lacks.length > 0) {
    const state = lacks.some((lack) => lack.state === "failed") ? "failed" : "absent";
    return {
      state,
      reason: reasonOf(lacks.map(({ reason }) => reason)),
      removesFile: lacks.some(({ removesFile }) => removesFile),
    };
  }
  const grids = signals.flatMap(
    ({ report, rateHz }) => report?.stored?.grid ?? (rateHz === undefined ? [] : { rateHz }),
  );
  const reason =
    grids.length === 2
      ? gridFaultOf(
          signals.map(({ id }) => id),
          grids,
        )
      : undefined;
  return reason === undefined ? undefined : { state: "failed", reason };
}

/** Says what a stored correlation was made from that the source no longer has, unless it may lose that. */
function lossOf({ signals }: Pair, stored: PairContent, day: number): string | undefined {
  const before = coveredSpansOf(stored);
  for (const { id, report, lack, mayPrune } of signals) {
    if (mayPrune && !report?.inDoubt) continue;
    if (!report && lack?.state === "absent") return `its source no longer has ${id}`;
    const now = coveredSpansOf({ ...stored, covered: report?.covered ?? {} });
    const covered = Object.entries(now).map(
      ([own, spans]) => [own, { spans, slackUs: SECOND_US / stored.rateHz / 2 }] as const,
    );
    const loss = lossSince({ covered: before }, Object.fromEntries(covered), (own) =>
      own in now ? daySpan(day) : undefined,
    );
    if (loss) return loss;
  }
  return undefined;
}

function pathOf({ signals }: Pair): PairPath | undefined {
  const [first, second] = signals.map(({ report }) => report!.stored!.position);
  return first && second && { first, second, ...geodesicBetween([first[0], first[1]], [second[0], second[1]]) };
}

/** Says of each signal how many of its windows are left out, and why. */
function windowsReason({ signals }: Pair): string {
  const sentences = [...new Set(signals)].flatMap(({ id, report, remark }) => {
    const { windows } = report!.stored!;
    const causes = Object.entries(WINDOW_WORDS).flatMap(([letter, words]) => {
      const count = windows.split(letter).length - 1;
      return count > 0 ? `${counted(count, "window")} with ${words}` : [];
    });
    return causes.length > 0 ? [`${id}: ${causes.join(", ")}`, ...(remark ? [remark] : [])] : [];
  });
  return reasonOf(sentences);
}

/** The entry of a pair whose signals both have spectra on one grid. */
function entryOfSpectra(pair: Pair, fingerprint: string, methodDigest: string, day: number): PairEntry {
  const { first, second, signals } = pair;
  const [a, b] = signals.map(({ report }) => report!.stored!);
  let windows = 0;
  for (let at = 0; at < a!.windows.length; at++)
    if (a!.windows[at] === WINDOW_STATES.used && b!.windows[at] === WINDOW_STATES.used) windows++;
  const isWhole = windows === a!.windows.length;
  const entry = { first, second, fingerprint, reason: isWhole ? "" : windowsReason(pair) };
  if (windows === 0) return { ...entry, state: "absent" };
  const path = pathOf(pair);
  if ([first, second].some(isRotatedComponent) && !path?.distanceKm)
    return { ...entry, state: "absent", reason: "the two sensors are at one place, so R and T have no direction" };
  const covered = { ...signals[0].report!.covered, ...signals[1].report!.covered };
  const content = {
    digest: fingerprint,
    methodDigest,
    rateHz: a!.grid.rateHz,
    windows,
    days: 1,
    lastDay: day,
    covered,
  };
  return { ...entry, state: isWhole ? "complete" : "partial", path, content };
}

/**
 * The new entry of a stale pair, or undefined if it is to have none. If its content is that of `old`, it keeps those
 * samples: nothing is lost because the source has shrunk or a step has failed, unless --prune allows it.
 */
export function entryOfPair(
  pair: Pair,
  old: PairEntry | undefined,
  methodDigest: string,
  day: number,
): PairEntry | undefined {
  const { first, second, signals } = pair;
  const fingerprint = fingerprintOfPair(methodDigest, pair);
  const lack = lackOfPair(pair);
  if (old?.content) {
    const loss = lossOf(pair, old.content, day);
    if (loss)
      return {
        ...old,
        fingerprint,
        state: "orphaned",
        reason: `${loss}; --prune lets the correlation lose those samples`,
      };
    const mayGo = lack?.removesFile || (fingerprint !== undefined && signals.every(({ mayPrune }) => mayPrune));
    if (lack?.state === "failed" && !mayGo) return { ...old, fingerprint, state: lack.state, reason: lack.reason };
  }
  if (!lack) return entryOfSpectra(pair, fingerprint!, methodDigest, day);
  return signals.every(({ isExpected }) => isExpected)
    ? { first, second, fingerprint, state: lack.state, reason: lack.reason }
    : undefined;
}
