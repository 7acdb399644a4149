// The task that builds the files of events.
import { ScannedRanges, type Input, type SumsById } from "@seisq/sources";
import { failureOf } from "@seisq/build";
import { EventChannel, isEnvironmentFault, messageOf } from "@seisq/core";
import type { TaskConfig } from "../shards/task-config.js";
import { runStages, type Chain, type ChainResult, type ChainTask } from "../stages/chain.js";
import { cutOf, type Cut } from "../stages/cut.js";
import { filterStage, type Filtered } from "../stages/filter.js";
import { mergeStage, type Merged } from "../stages/merge.js";
import { actualInputsOf, hoursOf, isAsPlanned, readStage, type ReadSamples } from "../stages/read.js";
import type { SharedRead } from "../stages/shared-read.js";
import { EVENT_SHARED_ACCESS, eventFingerprint, WHOLE_EVENT, type EventWindow, type EventWork } from "./event-work.js";
import { writeEvent } from "./write-event.js";

/** What a stage made of each window, or why it could not. */
export interface PerWindow<T> {
  readonly fingerprint: string;
  readonly windows: (T | string)[];
}

/** A window fails alone, unless its surroundings are at fault. */
function messageOfWindowError(error: unknown): string {
  if (isEnvironmentFault(error)) throw error;
  return messageOf(error);
}

function mergeWindow(cut: Cut, read: ReadSamples | string, sums: SumsById | undefined): Merged | string {
  try {
    return typeof read === "string" ? read : mergeStage(cut, read, sums);
  } catch (error) {
    return messageOfWindowError(error);
  }
}

async function filterWindow(cut: Cut, { path }: EventWindow, merged: Merged | string): Promise<Filtered | string> {
  if (typeof merged === "string") return merged;
  if (!path || cut.route.steps.length === 0) return filterStage(cut, merged).catch(messageOfWindowError);
  const channels = merged.channels.map((channel) => Object.assign(new EventChannel(channel), path));
  return filterStage(cut, { ...merged, channels }).catch(messageOfWindowError);
}

function chainOf(config: TaskConfig, build: EventWork["builds"][number]): Chain {
  const dataset = config.datasets[build.dataset]!;
  const cuts = build.windows.map((window) => cutOf(config, dataset, window, window.span));

  /** Reads the windows one after another, and keeps what `take` makes of each. */
  async function readEach<T>(
    source: SharedRead,
    take: (read: ReadSamples, index: number) => T | Promise<T>,
  ): Promise<PerWindow<T>> {
    const actual: Input[][] = [];
    const windows: T[] = [];
    for (const [index, cut] of cuts.entries()) {
      const files = await source.read(cut);
      actual.push(actualInputsOf(files));
      windows.push(await take(readStage(cut, files), index));
    }
    if (cuts.every((cut, index) => isAsPlanned(cut, actual[index]!)))
      return { fingerprint: build.fingerprint, windows };
    const hours = cuts.map((cut, index) => hoursOf(cut, actual[index]!));
    return { fingerprint: eventFingerprint(build.identity, build.windows, hours), windows };
  }

  const chain: Chain<PerWindow<ReadSamples>, PerWindow<Merged>, PerWindow<Filtered | string>> = {
    cuts,
    read: (source) => readEach(source, (read) => read),
    merge: ({ windows, fingerprint }, sums) => ({
      fingerprint,
      windows: windows.map((read, index) => mergeWindow(cuts[index]!, read, sums)),
    }),
    async filter({ windows: merged, fingerprint }) {
      const windows: (Filtered | string)[] = [];
      for (const [index, cut] of cuts.entries())
        windows.push(await filterWindow(cut, build.windows[index]!, merged[index]!));
      return { fingerprint, windows };
    },
    // A window goes through all stages while it is in the cache, and what lay between them is garbage at once.
    readAndFilter: (source) =>
      readEach(source, (read, index) =>
        filterWindow(cuts[index]!, build.windows[index]!, mergeWindow(cuts[index]!, read, source.sums)),
      ),
    write: ({ windows, fingerprint }, commits) =>
      writeEvent({ config, dataset, build, cuts }, windows, fingerprint, commits),
    fail: (error) => [failureOf(WHOLE_EVENT, build.fingerprint, error)],
  };
  return chain;
}

export interface EventTask extends ChainTask<EventWork> {
  readonly kind: "events";
}

/** The first outcome of each build is that of the whole event, and the others are those of its windows. */
export function runEventTask(task: EventTask): Promise<ChainResult> {
  const chains = task.targets.map(({ builds }) => builds.map((build) => chainOf(task.config, build)));
  return runStages(task, chains, EVENT_SHARED_ACCESS, new ScannedRanges());
}
