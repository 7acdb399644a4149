// The task that correlates two blocks of channels on a day. It copies the pairs that are up to date from the file before.
import {
  commitPairs,
  correlationDataset,
  DAILY_STACK,
  nameOfPair,
  PairFile,
  rowOfPairs,
  type Archive,
  type DayFile,
  type PairEntry,
  type PairPath,
  type PairWithSamples,
  type ShardRow,
} from "@seisq/archive";
import { currentOf, noCounts, successionOf, type ShardCounts, type Task } from "@seisq/build";
import { groupBy, SeisqError } from "@seisq/core";
import { correlatePairs, designCorrelation, type CorrelationMethod, type PairJob, type Term } from "@seisq/dsp";
import { allocate } from "@seisq/kernels";
import { mustGet, nameIn, type Store } from "@seisq/store";
import { JOINT_COMPONENTS } from "../day/spectra-maker.js";
import { runPieces, type PieceResult } from "../shards/pieces.js";
import { archiveOf } from "../shards/task-config.js";
import { checkedHandoffKey } from "../stages/handoff.js";
import { entryOfPair, type Pair } from "./pair-outcomes.js";
import { isJoint, type Signal } from "./signals.js";

/** The pairs of two blocks on one day. */
export interface PairsWork {
  /** Of the archive. */
  readonly location: string;
  readonly method: CorrelationMethod;
  readonly methodDigest: string;
  readonly id: string;
  readonly day: number;
  readonly files: readonly DayFile[];
  readonly generation: number;
  readonly signals: readonly Signal[];
  /** The stale pairs: the ids of each, and the places of its signals in that list. */
  readonly stale: readonly (readonly [first: string, second: string, firstSignal: number, secondSignal: number])[];
  /** The names of the pairs that the job no longer asks for, and that are to be removed. */
  readonly dropped: readonly string[];
}

export interface CorrelateTask extends Task {
  readonly kind: "correlate";
  readonly runId: string;
  /** The archive that holds the spectra. */
  readonly spectraLocation: string;
  readonly pieces: readonly PairsWork[];
}

export interface PairsResult {
  /** Undefined if no pair is left, so that the file is to be removed. */
  readonly row: ShardRow | undefined;
  /** Of the stale and the dropped pairs. */
  readonly counts: ShardCounts;
  /** The reason of the first pair that has failed, and of the first that is orphaned. */
  readonly failure: string | undefined;
  readonly loss: string | undefined;
}

const RADIANS = Math.PI / 180;

/** The components that make up a channel, by their places in its signal's spectra. `radial` is the azimuth of R. */
function weightsOf(id: string, signal: Signal, radial: number): [component: number, weight: number][] {
  const letter = id.at(-1)!;
  if (!isJoint(signal)) return [[0, 1]];
  if (JOINT_COMPONENTS.includes(letter)) return [[JOINT_COMPONENTS.indexOf(letter), 1]];
  const azimuth = (letter === "R" ? radial : radial + 90) * RADIANS;
  return [
    [JOINT_COMPONENTS.indexOf("N"), Math.cos(azimuth)],
    [JOINT_COMPONENTS.indexOf("E"), Math.sin(azimuth)],
  ];
}

/** R points from the first sensor to the second at both ends. A channel's number tells its signal and its component. */
function termsOf(
  { first, second, signals }: Pair,
  path: PairPath | undefined,
  numberOf: (signal: Signal) => number,
): Term[] {
  const ofSecond = weightsOf(second, signals[1], (path?.backAzimuth ?? 0) + 180);
  return weightsOf(first, signals[0], path?.azimuth ?? 0).flatMap(([a, weightOfFirst]) =>
    ofSecond.map(([b, weightOfSecond]) => ({
      first: JOINT_COMPONENTS.length * numberOf(signals[0]) + a,
      second: JOINT_COMPONENTS.length * numberOf(signals[1]) + b,
      weight: weightOfFirst * weightOfSecond,
    })),
  );
}

async function correlate(
  work: PairsWork,
  spectra: Store,
  made: readonly { pair: Pair; entry: PairEntry }[],
): Promise<PairWithSamples[]> {
  const numbers = new Map(work.signals.map((signal, number) => [signal, number]));
  const results: PairWithSamples[] = [];
  for (const [rateHz, own] of groupBy(made, ({ entry }) => entry.content!.rateHz)) {
    const design = designCorrelation(work.method, rateHz);
    const lagCount = 2 * design.maxLag + 1;
    const all = allocate(Float32Array, own.length * lagCount);
    const jobs = own.map(({ pair, entry }, index): PairJob => {
      const lags = all.subarray(index * lagCount, (index + 1) * lagCount);
      results.push({ entry, samples: lags });
      return {
        terms: termsOf(pair, entry.path, (signal) => numbers.get(signal)!),
        windows: entry.content!.windows,
        lags,
      };
    });
    await correlatePairs(jobs, design, async (channel, byteOffset, target) => {
      const { key } = work.signals[Math.floor(channel / JOINT_COMPONENTS.length)]!.report!.stored!;
      const offset = (channel % JOINT_COMPONENTS.length) * design.binWeights.length * design.rowBytes + byteOffset;
      const into = (length: number): Uint8Array => target.subarray(0, length);
      const { bytes } = await mustGet(spectra, checkedHandoffKey(key), { offset, length: target.length, into });
      if (bytes.length < target.length) throw new SeisqError("truncated", `${nameIn(spectra, key)} is cut short`);
      if (bytes.buffer !== target.buffer) target.set(bytes);
    });
  }
  return results;
}

function count(counts: ShardCounts, entry: PairEntry | undefined, old: PairEntry | undefined): void {
  if (old?.content && !entry?.content) counts.removed++;
  if (entry?.state === "partial") counts.partial++;
  if (entry) counts[entry.state === "complete" || entry.state === "partial" ? "done" : entry.state]++;
}

async function correlateBlocks(archive: Archive, spectra: Store, work: PairsWork): Promise<PairsResult> {
  const { id, day, signals, methodDigest } = work;
  const current = currentOf(work.files);
  const dataset = archive.dataset(correlationDataset(DAILY_STACK));
  const old = current && (await dataset.readLatest(current, ({ key }) => PairFile.open(archive, key)));
  const entries = new Map(old?.entries);
  const counts = noCounts();
  const made: { pair: Pair; entry: PairEntry }[] = [];
  const changed: PairEntry[] = [];
  for (const name of work.dropped) {
    count(counts, undefined, entries.get(name));
    entries.delete(name);
  }
  for (const [first, second, a, b] of work.stale) {
    const pair: Pair = { first, second, signals: [signals[a]!, signals[b]!] };
    const name = nameOfPair(pair);
    const before = entries.get(name);
    const entry = entryOfPair(pair, before, methodDigest, day);
    count(counts, entry, before);
    entries.delete(name);
    if (!entry) continue;
    changed.push(entry);
    if (entry.content && entry.content !== before?.content) made.push({ pair, entry });
    else entries.set(name, entry);
  }

  const samplesOf = [...entries.values()].some(({ content }) => content) ? await old!.load() : undefined;
  const kept = [...entries].map(([name, entry]) => ({
    entry,
    samples: entry.content && samplesOf!(old!.entries.get(name)!),
  }));
  const pairs = [...kept, ...(await correlate(work, spectra, made))];
  const row =
    pairs.length > 0
      ? rowOfPairs(
          id,
          pairs.map(({ entry }) => entry),
        )
      : undefined;
  if (row)
    await commitPairs(
      archive,
      { stack: DAILY_STACK, id, day },
      pairs,
      row.fingerprint,
      successionOf(work.files, work.generation),
    );
  const reasonOfFirst = (state: PairEntry["state"]): string | undefined =>
    changed.find((entry) => entry.state === state)?.reason;
  return { row, counts, failure: reasonOfFirst("failed"), loss: reasonOfFirst("orphaned") };
}

export function runCorrelateTask(task: CorrelateTask): Promise<PieceResult<PairsResult>[]> {
  const spectra = archiveOf(task, { location: task.spectraLocation }).store;
  return runPieces(task.pieces, (work) => correlateBlocks(archiveOf(task, work), spectra, work));
}
