// The task that builds days: waveform files, and the files of tables.
import { PSD, QUALITY } from "@seisq/archive";
import { failureOf } from "@seisq/build";
import { compareText, daySpan } from "@seisq/core";
import type { RecordTally } from "@seisq/formats";
import { PendingPasses } from "@seisq/kernels";
import type { MissingReason } from "../shards/download-status.js";
import { dayFingerprint, recipeDigest } from "../shards/fingerprint.js";
import type { PlannedCut, PlannedShard, TargetWork } from "../shards/planned.js";
import { runStages, type Chain, type ChainResult, type ChainTask } from "../stages/chain.js";
import { cutOf, type Cut } from "../stages/cut.js";
import { filterStage } from "../stages/filter.js";
import { mergeStage, type Merged } from "../stages/merge.js";
import { actualInputsOf, hoursOf, readStage, type ReadSamples } from "../stages/read.js";
import { psdTable, SharedSpectra } from "./psd-table.js";
import { measureDay, qualityTable, type MeasuredFigures } from "./quality-table.js";
import { flatWindowsIn, SpectraMaker, type FlatWindows, type SpectraOrder } from "./spectra-maker.js";
import type { TableResult } from "./table-result.js";
import { writeDay, type DayResult } from "./write-day.js";

export interface DayShard extends PlannedShard {
  /** Why the download of its day was short, if it was. */
  readonly missing?: MissingReason | undefined;
}

/** One unit's day in one dataset. */
export interface DayBuild extends PlannedCut {
  readonly shards: readonly DayShard[];
  /** The spectra that its samples go into. Their outcomes follow those of the shards. */
  readonly spectra?: readonly SpectraOrder[];
}

/** One day of a channel, or of a sensor whose components go together. */
export interface DayWork extends TargetWork<DayBuild> {
  readonly day: number;
}

export interface DayTask extends ChainTask<DayWork> {
  readonly kind: "days";
}

/** With the fingerprint of what was really read. */
type Fingerprinted<T> = T & { readonly fingerprint: string };

type DayRead = Fingerprinted<ReadSamples> & { readonly tallies: readonly RecordTally[] };
type DayMerged = Fingerprinted<Merged> & { readonly measured: MeasuredFigures | undefined };

/** What one of seisq's own tables makes of a day. Undefined for any other dataset. */
async function productOf(cut: Cut, merged: DayMerged, shared: SharedSpectra): Promise<TableResult | undefined> {
  const { measured, fingerprint } = merged;
  if (cut.dataset.table !== PSD && !measured) return undefined;
  const spectra = await shared.of(cut, merged, fingerprint);
  return measured ? qualityTable(measured, spectra.sets) : psdTable(spectra);
}

function chainOf(
  { config, staged }: DayTask,
  day: number,
  build: DayWork["builds"][number],
  maker: SpectraMaker,
  powerSpectra: SharedSpectra,
): Chain {
  const dataset = config.datasets[build.dataset]!;
  const cut = cutOf(config, dataset, build, daySpan(day));
  const orders = build.spectra ?? [];
  const chain: Chain<DayRead, DayMerged, DayResult & FlatWindows> = {
    cuts: [cut],
    async read(source) {
      const files = await source.read(cut);
      const hours = hoursOf(cut, actualInputsOf(files));
      const fingerprint = dayFingerprint(recipeDigest(dataset, cut.route), hours, cut.ids.length, cut.epochs);
      return { ...readStage(cut, files), tallies: files.flatMap(({ tallies = [] }) => tallies), fingerprint };
    },
    merge(read, sums) {
      const merged = mergeStage(cut, read, sums);
      const measured = dataset.table === QUALITY ? measureDay(cut, merged, read.tallies, sums) : undefined;
      return { ...merged, measured, fingerprint: read.fingerprint };
    },
    async filter(merged) {
      const product = await productOf(cut, merged, powerSpectra);
      const flatWindows = orders.length > 0 ? flatWindowsIn(cut, merged) : undefined;
      // A staged run stores what this stage gives, and correlation reads it, so nothing may be left for the writing to finish.
      const pending = staged || orders.length > 0 ? undefined : new PendingPasses();
      const { fingerprint } = merged;
      return { ...(await filterStage(cut, merged, pending)), product, flatWindows, pending, fingerprint };
    },
    async write(result, commits) {
      const ofSpectra = await maker.take(cut, orders, result); // Writing overwrites the samples.
      const outcomes = await writeDay(cut, build.shards, result, commits);
      outcomes.push(...ofSpectra);
      return outcomes;
    },
    fail: (error) => [...build.shards, ...orders].map(({ id }) => failureOf(id, build.fingerprint, error)),
  };
  return chain;
}

const hasNewFile = ({ builds }: DayWork): boolean =>
  builds.some(({ inputs }) => inputs.some(({ access }) => access === "unscanned"));

const byChannelAndDay = (a: DayWork, b: DayWork): number =>
  compareText(a.builds[0]!.ids[0]!, b.builds[0]!.ids[0]!) || a.day - b.day;

export async function runDayTask(task: DayTask): Promise<ChainResult> {
  // A new file is held from when it is indexed until its own day. Forwards in time, only one is held at once.
  const inOrder = task.targets.some(hasNewFile) ? task.targets.toSorted(byChannelAndDay) : task.targets;
  const chains = inOrder.map(({ day, builds }) => {
    const maker = new SpectraMaker();
    const powerSpectra = new SharedSpectra();
    return builds.map((build) => chainOf(task, day, build, maker, powerSpectra));
  });
  const { outcomes, ...rest } = await runStages(task, chains, ["whole"]);
  return outcomes ? { ...rest, outcomes: task.targets.map((target) => outcomes[inOrder.indexOf(target)]!) } : rest;
}
