import type { Span } from "@seisq/core";
import { fromPlain, type Input } from "@seisq/sources";
import { bindSteps, Route } from "@seisq/steps";
import type { PlannedCut } from "../shards/planned.js";
import type { DatasetConfig, TaskConfig } from "../shards/task-config.js";

/** What the stages work on: some channels over a day or an event's window, with a margin on each side. */
export interface Cut extends Omit<PlannedCut, "inputs"> {
  readonly span: Span;
  readonly inputs: readonly Input[];
  readonly route: Route;
  readonly config: TaskConfig;
  readonly dataset: DatasetConfig;
}

export function cutOf(config: TaskConfig, dataset: DatasetConfig, planned: PlannedCut, span: Span): Cut {
  const { ids, traits, marginUs, epochs } = planned;
  const route = new Route(bindSteps(dataset.steps), ids, traits);
  return { ids, traits, marginUs, epochs, span, inputs: planned.inputs.map(fromPlain), route, config, dataset };
}

/** Whether a cut leaves the samples that it is given as they are. */
export const onlyReads = ({ dataset, route, marginUs }: Cut): boolean =>
  dataset.table !== undefined && route.steps.length === 0 && marginUs === 0;
