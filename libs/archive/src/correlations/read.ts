// Finds correlations by pair and time.
import { ALL_TIME, compareText, formatDay, idMatcher, SeisqError, type Span } from "@seisq/core";
import { currentOf } from "@seisq/build";
import type { DayFile } from "../layout/day-keys.js";
import { ALL_STACK, correlationDataset } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import { PairBlocks } from "./blocks.js";
import { PairFile, type PairEntry } from "./pair-file.js";
import { isRotatedComponent, stacksOf } from "./settings.js";

export interface CorrelationSelection {
  /** Patterns of the first and of the second channel; all by default. */
  readonly first?: readonly string[] | undefined;
  readonly second?: readonly string[] | undefined;
  /** "all" by default. */
  readonly stack?: string | undefined;
  /** The days that moving stacks end on. It does not apply to "all". */
  readonly span?: Span | undefined;
}

/** A pair's correlation with its samples. */
export interface StoredCorrelation {
  readonly entry: PairEntry & Required<Pick<PairEntry, "content">>;
  readonly stack: string;
  /** The day that it is labelled with. For "all" that is the last one that it has windows of. */
  readonly day: number;
  /** Lag 0 is in the middle. A positive lag means that the second channel is later. */
  readonly samples: Float32Array;
}

/** Throws unless the archive has correlations, and this stack of them. */
export async function blocksWithStack(archive: Archive, stack: string): Promise<PairBlocks> {
  const blocks = await PairBlocks.read(archive);
  const { location } = archive.store;
  if (!blocks)
    throw new SeisqError("not-found", `${location} has no correlations; a job with the key "correlate" makes them`);
  if (stacksOf(blocks.settings).includes(stack)) return blocks;
  throw new SeisqError(
    "bad-argument",
    `${location} has no stack "${stack}" (it has: ${stacksOf(blocks.settings).join(", ")})`,
  );
}

/** The current files of a stack, or of the table `dvv`, by pair of blocks and then by day. */
export async function* filesOfStack(
  archive: Archive,
  stack: string,
  isWanted: (pairId: string) => boolean,
  span: Span = ALL_TIME,
): AsyncGenerator<DayFile> {
  const dataset = archive.dataset(correlationDataset(stack));
  for (const id of (await dataset.ids()).filter(isWanted)) {
    const days = await dataset.generations(id, stack === ALL_STACK ? ALL_TIME : span);
    yield* [...days.values()].map((files) => currentOf(files)!).sort((a, b) => a.day - b.day);
  }
}

/** The same correlation with its channels exchanged. R and T then point the other way at both sensors. */
function reversed({ entry, samples, ...rest }: StoredCorrelation): StoredCorrelation {
  const { first, second, path } = entry;
  const sign = isRotatedComponent(first) === isRotatedComponent(second) ? 1 : -1;
  const back = path && {
    ...path,
    first: path.second,
    second: path.first,
    azimuth: path.backAzimuth,
    backAzimuth: path.azimuth,
  };
  return {
    ...rest,
    entry: { ...entry, first: second, second: first, path: back },
    samples: samples.toReversed().map((value) => sign * value),
  };
}

/** The correlations in one file whose entries pass a test. None if the file has just been removed. */
export async function correlationsIn(
  archive: Archive,
  stack: string,
  file: DayFile,
  isWanted: (entry: PairEntry) => boolean,
): Promise<StoredCorrelation[]> {
  const found = await archive.dataset(correlationDataset(stack)).readLatest(file, async ({ key }) => {
    const pairs = await PairFile.open(archive, key);
    const entries = [...pairs.entries.values()].filter(
      (entry) => entry.content && isWanted(entry),
    ) as StoredCorrelation["entry"][];
    const samples = await pairs.read(entries);
    return entries.map((entry, index) => {
      const day = stack === ALL_STACK ? entry.content!.lastDay : file.day;
      return { entry, stack, day, samples: samples[index]! };
    });
  });
  return found ?? [];
}

/**
 * The selected correlations, one file's at a time. A pair is stored with the sensor whose id sorts first as its first. If
 * only the other order matches the patterns, it is given in that order.
 */
export async function* readCorrelations(
  archive: Archive,
  selection: CorrelationSelection,
): AsyncGenerator<StoredCorrelation[]> {
  const { stack = ALL_STACK, span } = selection;
  const blocks = await blocksWithStack(archive, stack);
  const isFirst = idMatcher(selection.first);
  const isSecond = idMatcher(selection.second);
  const isAsStored = ({ first, second }: PairEntry): boolean => isFirst(first) && isSecond(second);
  for await (const file of filesOfStack(archive, stack, (id) => blocks.mayHold(id, isFirst, isSecond), span)) {
    const found = await correlationsIn(
      archive,
      stack,
      file,
      (entry) => isAsStored(entry) || (isFirst(entry.second) && isSecond(entry.first)),
    );
    // Both orders of a sensor with itself may be stored, and then neither is turned round.
    const names = new Set(found.map(({ entry }) => `${entry.first} ${entry.second}`));
    yield found.flatMap((each) => {
      if (isAsStored(each.entry)) return each;
      return names.has(`${each.entry.second} ${each.entry.first}`) ? [] : reversed(each);
    });
  }
}

/** A correlation as the library, Python and the dashboard give it. */
export interface Correlation {
  readonly first: string;
  readonly second: string;
  /** "all", "1d", or a moving stack such as "10d". */
  readonly stack: string;
  /** Its last day, as in 2022-01-02. */
  readonly day: string;
  /** How many windows, and how many days, it is the mean of. */
  readonly windows: number;
  readonly days: number;
  readonly rateHz: number;
  /** The lag of the last sample. That of the first is its negative, and a positive lag means that the second channel is later. */
  readonly maxLagSeconds: number;
  /** These are null if a position is not known. The angles are at the first and at the second sensor, towards the other. */
  readonly distanceKm: number | null;
  readonly azimuth: number | null;
  readonly backAzimuth: number | null;
  /** Of a day: "partial" if it lacks windows, and "orphaned" or "failed" if it no longer follows from the source. */
  readonly state: "complete" | "partial" | "absent" | "failed" | "orphaned";
  readonly reason: string;
  readonly samples: Float32Array;
}

export function correlationOf({ entry, stack, day, samples }: StoredCorrelation): Correlation {
  const { first, second, state, reason, path } = entry;
  const { windows, days, rateHz } = entry.content!;
  const { distanceKm = null, azimuth = null, backAzimuth = null } = path ?? {};
  const maxLagSeconds = (samples.length >> 1) / rateHz;
  return {
    first,
    second,
    stack,
    day: formatDay(day),
    windows,
    days,
    rateHz,
    maxLagSeconds,
    distanceKm,
    azimuth,
    backAzimuth,
    state,
    reason,
    samples,
  };
}

export const compareCorrelations = (a: Correlation, b: Correlation): number =>
  compareText(a.first, b.first) || compareText(a.second, b.second) || compareText(a.day, b.day);
