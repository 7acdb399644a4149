// A job that correlates: its days are planned, then built and correlated day by day, and then stacked.
import { essenceOfStep, needsRotation, PairBlocks, type CorrelateSettings } from "@seisq/archive";
import { canonicalJson, digestOf, runRule } from "@seisq/build";
import { sensorOf } from "@seisq/core";
import { isComponent } from "@seisq/steps";
import { buildDays } from "../day/day-rule.js";
import type { DayWork } from "../day/day-task.js";
import type { RunInputs } from "../inputs/run-inputs.js";
import type { OutputRun } from "../run/output-run.js";
import type { Run } from "../run/run.js";
import type { ShardBuilder } from "../run/shard-rule.js";
import { stackOutput } from "../stack/stack-output.js";
import { CorrelateRule } from "./correlate-rule.js";
import { bytesOfPair } from "../shards/correlation-costs.js";
import { PairPlanner } from "./pair-planner.js";
import { PlannedDays, type DatasetChannels } from "./planned-days.js";

/** Raised when the results of correlation change. */
const VERSION = 1;

/** The ids that some channels can have in pairs. */
function idsInPairs(settings: CorrelateSettings, ids: readonly string[]): Set<string> {
  const letters = [...new Set(settings.components.join(""))];
  const withLetter = ids.filter((id) => letters.includes(id.at(-1)!));
  if (!needsRotation(settings)) return new Set(withLetter);
  const sensors = ids.filter((id) => isComponent(id) && !id.endsWith("Z")).map(sensorOf);
  return new Set([
    ...withLetter.filter(isComponent),
    ...sensors.flatMap((sensor) => letters.map((letter) => sensor + letter)),
  ]);
}

async function plannerFor(
  run: Run,
  inputs: RunInputs,
  output: OutputRun,
  channels: DatasetChannels,
): Promise<PairPlanner> {
  const { steps, correlate, location } = output.config;
  const settings = correlate!;
  const ids = idsInPairs(settings, [...channels.ratesHz.keys()]);
  if (ids.size === 0 && channels.ratesHz.size > 0)
    run.log.say(
      `${location}: no channel ends in a letter of ${settings.components.join(", ")}, so nothing is correlated`,
    );
  const recipe = steps.map((step) => [essenceOfStep(step), step.version]);
  const methodDigest = digestOf(canonicalJson([VERSION, settings.method, needsRotation(settings), recipe]), 12);
  const rateHz = [...channels.ratesHz].reduce(
    (most, [id, own]) => (ids.has(id) || needsRotation(settings) ? Math.max(most, own) : most),
    0,
  );
  const request = {
    settings,
    methodDigest,
    ids,
    pairBytes: bytesOfPair(settings.method, rateHz || undefined),
    run: run.isDry ? undefined : output.number,
  };
  const blocks = await run.dispatcher.retrying(() => PairBlocks.including(output.archive, request));
  return new PairPlanner(run, output, blocks, {
    inventory: inputs.inventory,
    sensors: channels.sensorsWithSamples,
    pairBytes: request.pairBytes,
  });
}

async function correlate(
  run: Run,
  inputs: RunInputs,
  planned: PlannedDays,
  dayBuilder: ShardBuilder<DayWork>,
): Promise<void> {
  const planners: PairPlanner[] = [];
  for (const output of run.outputs.filter(({ config }) => config.correlate)) {
    const channels = planned.channelsOf(run.datasets.indexOf(output.datasets[0]!));
    planners.push(await plannerFor(run, inputs, output, channels));
  }
  const rule = new CorrelateRule(run, inputs, planners, planned, dayBuilder);
  await runRule(rule, run.dispatcher, run);
  for (const planner of planners) {
    const { output, blocks, pairCounts, pairNames, pairBytes } = planner;
    run.todo.correlations.pairs += pairNames.size;
    // A file that is to go is removed once its row is stored, and no stack may hold it afterwards.
    await run.dispatcher.retrying(() => output.correlations.closeAccount());
    await stackOutput(run, output, { blocks, pairCounts, pairBytes, pendingDays: rule.dryRun.pendingDaysOf(planner) });
  }
}

/** Brings the days of all outputs up to date, and then the correlations, stacks and changes of velocity of those that have any. */
export async function buildDaysAndCorrelations(run: Run, inputs: RunInputs): Promise<void> {
  const planned = new PlannedDays(run);
  try {
    await buildDays(run, inputs, {
      takeOver: (plan) => planned.add(plan),
      run: (builder) => correlate(run, inputs, planned, builder),
    });
  } finally {
    planned.close();
  }
}
