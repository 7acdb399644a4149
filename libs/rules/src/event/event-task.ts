// The task that builds the files of events.
import type { SumsById } from "@seisq/sources";
import { failureOf } from "@seisq/build";
import { EventChannel, isEnvironmentFault, messageOf } from "@seisq/core";
import type { TaskConfig } from "../shards/task-config.js";
import { runStages, type Chain, type ChainResult, type ChainTask } from "../stages/chain.js";
import { cutOf, type Cut } from "../stages/cut.js";
import { filterStage, type Filtered } from "../stages/filter.js";
import { mergeStage, type Merged } from "../stages/merge.js";
import { readStage, type ReadSamples } from "../stages/read.js";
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
  const channels = merged.channels.map((channel) => (path ? new EventChannel({ ...channel, ...path }) : channel));
  return filterStage(cut, { ...merged, channels }).catch(messageOfWindowError);
}

function chainOf(config: TaskConfig, build: EventWork["builds"][number]): Chain {
  const dataset = config.datasets[build.dataset]!;
  const cuts = build.windows.map((window) => cutOf(config, dataset, window, window.span));
  const chain: Chain<PerWindow<ReadSamples>, PerWindow<Merged>, PerWindow<Filtered>> = {
    cuts,
    async read(source) {
      const reads: ReturnType<typeof readStage>[] = [];
      for (const cut of cuts) reads.push(readStage(cut, await source.read(cut)));
      const fingerprint = eventFingerprint(
        build.identity,
        build.windows,
        reads.map(({ hours }) => hours),
      );
      return { fingerprint, windows: reads.map(({ read }) => read) };
    },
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
  return runStages(task, chains, EVENT_SHARED_ACCESS);
}
