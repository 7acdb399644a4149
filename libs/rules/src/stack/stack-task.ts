// The task that stacks. Each input counts by its number of windows.
import {
  Archive,
  commitPairs,
  nameOfPair,
  PairFile,
  type PairContent,
  type PairEntry,
  type PairWithSamples,
} from "@seisq/archive";
import { currentOf, digestOf, successionOf } from "@seisq/build";
import { getOrAdd, throwIfRetryable } from "@seisq/core";
import { lengthWithPhases, phaseWeighted, withPhases } from "@seisq/dsp";
import { allocate, mixInto, release, withScope } from "@seisq/kernels";
import { runPieces, type PieceResult } from "../shards/pieces.js";
import type { DerivedResult, DerivedTask, DerivedWork } from "./derived-rule.js";

export interface StackWork extends DerivedWork {
  /** In order of time. Those that are no days are the means of periods. */
  readonly inputs: readonly { readonly key: string; readonly isDay: boolean }[];
  /** Of a moving stack: the file of its last day, which has the pairs that it is to have. */
  readonly lastDayKey?: string | undefined;
  /** It is the mean of a period. For a phase-weighted stack, that keeps the means of the phases too. */
  readonly isPeriod: boolean;
}

/** One pair's entry in one input. */
interface Part {
  readonly input: number;
  readonly entry: PairEntry;
  readonly content: PairContent;
}

/** One pair's stack, and the parts that it is the mean of. */
interface Stack {
  readonly entry: PairEntry;
  readonly parts: readonly Part[];
}

const sumOf = (parts: readonly Part[], valueOf: (content: PairContent) => number): number =>
  parts.reduce((sum, { content }) => sum + valueOf(content), 0);

/** Days of another method are left out, and so are those at another rate than the latest. Undefined if none is left. */
function stackOf(all: readonly Part[], { methodDigest, settings }: DerivedTask<StackWork>): Stack | undefined {
  const latest = all.findLast(({ content }) => content.methodDigest === methodDigest);
  if (!latest) return undefined;
  const { first, second, path } = latest.entry;
  const { rateHz, lastDay } = latest.content;
  const parts = all.filter(({ content }) => content.methodDigest === methodDigest && content.rateHz === rateHz);
  const days = sumOf(parts, (content) => content.days);
  const daysLeftOut = sumOf(all, (content) => content.days + (content.daysLeftOut ?? 0)) - days;
  // The mean of one part is that part, so the digest does not depend on which periods the other pairs have days in.
  const digest =
    parts.length === 1 ? latest.content.digest : digestOf(parts.map(({ content }) => content.digest).join());
  const content = {
    digest,
    methodDigest,
    rateHz,
    windows: sumOf(parts, ({ windows }) => windows),
    days,
    lastDay,
    daysLeftOut: daysLeftOut || undefined,
  };
  const reason =
    daysLeftOut > 0 ? `days that were made with other settings or at another rate are left out: ${daysLeftOut}` : "";
  const fingerprint = digestOf(`${settings.stackMethod} ${digest}`);
  return {
    parts,
    entry: { first, second, path, content, fingerprint, reason, state: daysLeftOut > 0 ? "partial" : "complete" },
  };
}

function stacksOf(task: DerivedTask<StackWork>, files: readonly PairFile[], lastDay: PairFile | undefined): Stack[] {
  const byPair = new Map<string, Part[]>();
  for (const [input, { entries }] of files.entries()) {
    for (const [name, entry] of entries) {
      const { content } = entry;
      if (content && (!lastDay || lastDay.entries.has(name)))
        getOrAdd(byPair, name, () => []).push({ input, entry, content });
    }
  }
  return [...byPair.values()].flatMap((parts) => stackOf(parts, task) ?? []);
}

/** The stacks that the file before has just as they are wanted. A file that is gone or damaged has none. */
async function copiesOf(
  archive: Archive,
  work: StackWork,
  stacks: readonly Stack[],
): Promise<Map<Stack, Float32Array>> {
  const current = currentOf(work.files);
  if (!current || work.isRedone) return new Map();
  try {
    const old = await PairFile.open(archive, current.key);
    const oldEntryOf = ({ entry }: Stack): PairEntry | undefined => old.entries.get(nameOfPair(entry));
    const same = stacks.filter((stack) => oldEntryOf(stack)?.fingerprint === stack.entry.fingerprint);
    const samplesOf = same.length > 0 ? await old.load() : undefined;
    return new Map(same.map((stack) => [stack, samplesOf!(oldEntryOf(stack)!)]));
  } catch (error) {
    throwIfRetryable(error);
    return new Map();
  }
}

/** The means of some stacks' parts. Only one input is in memory at a time. */
async function meansOf(
  stacks: readonly Stack[],
  work: StackWork,
  files: readonly PairFile[],
  hasPhases: boolean,
): Promise<Float32Array[]> {
  const lacksPhases = ({ input }: Part): boolean => hasPhases && work.inputs[input]!.isDay;
  const lengths = stacks.map(({ parts: [part] }) => {
    const length = files[part!.input]!.lengthOf(part!.entry);
    return lacksPhases(part!) ? lengthWithPhases(length) : length;
  });
  const all = allocate(
    Float32Array,
    lengths.reduce((sum, length) => sum + length, 0),
  ).fill(0);
  let filled = 0;
  const means = lengths.map((length) => all.subarray(filled, (filled += length)));
  for (const [input, file] of files.entries()) {
    const parts = stacks.map((stack) => stack.parts.find((part) => part.input === input));
    if (parts.every((part) => !part)) continue;
    await withScope(async () => {
      const samplesOf = await file.load();
      for (const [index, part] of parts.entries()) {
        if (!part) continue;
        const samples = lacksPhases(part) ? withPhases(samplesOf(part.entry)) : samplesOf(part.entry);
        mixInto(means[index]!, [
          [1, means[index]!],
          [part.content.windows / stacks[index]!.entry.content!.windows, samples],
        ]);
        if (lacksPhases(part)) release(samples);
      }
    });
  }
  return means;
}

async function stackBlocks(archive: Archive, task: DerivedTask<StackWork>, work: StackWork): Promise<DerivedResult> {
  const files: PairFile[] = [];
  for (const { key } of work.inputs) files.push(await PairFile.open(archive, key));
  const lastDay =
    work.lastDayKey === undefined
      ? undefined
      : (files.find(({ key }) => key === work.lastDayKey) ?? (await PairFile.open(archive, work.lastDayKey)));
  const stacks = stacksOf(task, files, lastDay);
  const copies = await copiesOf(archive, work, stacks);
  const stale = stacks.filter((stack) => !copies.has(stack));
  const hasPhases = task.settings.stackMethod === "pws";
  const means = await meansOf(stale, work, files, hasPhases);
  const pairs: PairWithSamples[] = [
    ...[...copies].map(([{ entry }, samples]) => ({ entry, samples })),
    ...stale.map(({ entry }, index) => ({
      entry,
      samples: hasPhases && !work.isPeriod ? phaseWeighted(means[index]!) : means[index]!,
    })),
  ];
  await commitPairs(archive, work, pairs, work.fingerprint, successionOf(work.files, work.generation));
  const isMixed = files.some(({ entries }) =>
    [...entries.values()].some(({ content }) => content && content.methodDigest !== task.methodDigest),
  );
  const leavesOut = isMixed || stacks.some(({ entry }) => entry.content!.daysLeftOut);
  const warning =
    "the stacks leave out days that were correlated with other steps or settings, or at another rate than a pair's latest day";
  return { computed: stale.length, warning: leavesOut ? warning : undefined };
}

export function runStackTask(task: DerivedTask<StackWork>): Promise<PieceResult<DerivedResult>[]> {
  const archive = new Archive(task.location);
  return runPieces(task.pieces, (work) => stackBlocks(archive, task, work));
}
