// Brings the stacks and the changes of velocity of an archive in line with its days of correlations.
import { DVV, stacksOf, type Archive, type PairBlocks } from "@seisq/archive";
import { Dispatcher, runRule } from "@seisq/build";
import { daysOf } from "@seisq/core";
import { bytesOfPair } from "../shards/correlation-costs.js";
import { accessToArchive, type CommandRunner } from "../run/command-runner.js";
import type { OutputRun } from "../run/output-run.js";
import type { Run } from "../run/run.js";
import type { DerivedContext } from "./derived-rule.js";
import { DvvRule } from "./dvv-rule.js";
import { StackRule } from "./stack-rule.js";

async function runRules(context: DerivedContext): Promise<void> {
  await runRule(new StackRule(context), context.dispatcher, context);
  const dvv = new DvvRule(context);
  await runRule(dvv, context.dispatcher, context);
  if (dvv.lacksReference)
    context.say(
      `${context.archive.store.location}: no day of dvv.reference is correlated, so no change of velocity has a value`,
      "warning",
    );
}

/** As a part of a job's run. */
export function stackOutput(
  run: Run,
  output: OutputRun,
  known: Pick<DerivedContext, "blocks" | "pairCounts" | "pairBytes" | "pendingDays">,
): Promise<void> {
  const { computed, counts } = output.correlations;
  const { correlations: todo } = run.todo;
  const countComputed = (stack: string, pairs: number): void => {
    if (stack === DVV) computed.dvv += pairs;
    else if (stacksOf(known.blocks.settings).includes(stack)) computed.stacks += pairs;
  };
  return runRules({
    ...known,
    archive: output.archive,
    dispatcher: run.dispatcher,
    isDry: run.isDry,
    redoneDays: run.flags.redo ? daysOf(run.job.span) : undefined,
    meter: run.log.meter("stacking", "files"),
    runNumber: () => output.number,
    isFromLaterRun: (generation) => run.isFromLaterRun(output, generation),
    say: (message, level) => run.log.say(message, level),
    onChange(stack, pairs) {
      output.hasChanged = true;
      countComputed(stack, pairs);
      run.dispatcher.watchStorage(undefined);
    },
    onStale(stack, pairs, seconds) {
      if (!run.isDry) return;
      countComputed(stack, pairs);
      todo.cpuSeconds += seconds;
      if (stack !== DVV) todo.bytes += pairs * known.pairBytes;
    },
    onFailure(failure) {
      counts.counts.failed++;
      run.noteFailure(failure);
    },
  });
}

/** After `seisq rm`, with the settings of the latest run. */
export async function restackWith(
  runner: CommandRunner,
  archive: Archive,
  blocks: PairBlocks,
  onFailure: (message: string) => void,
): Promise<void> {
  await runner.announce([accessToArchive(archive)]);
  const dispatcher = new Dispatcher(runner.engine, runner.signal);
  const number = await archive.runs.take();
  await runRules({
    archive,
    blocks,
    dispatcher,
    isDry: false,
    pairBytes: bytesOfPair(blocks.settings.method),
    runNumber: () => number,
    isFromLaterRun: async (generation) => generation > number && generation <= (await archive.runs.latest()),
    say: (message, level) => void (level === "error" && onFailure(message)),
    onChange: () => {},
    onFailure: ({ message }) => onFailure(message),
  }).finally(() => dispatcher.end(undefined));
}
