// The rule that exports one stack of an archive's correlations to a folder.
import {
  ALL_STACK,
  blocksWithStack,
  checkTakesCorrelations,
  correlationDataset,
  filesOfStack,
  markAsExport,
  PairBlocks,
  stacksOf,
  takesCorrelations,
  type ExportFormat,
  type Target,
} from "@seisq/archive";
import { storedPartOf, type Rule, type Work } from "@seisq/build";
import { daySpan, groupsByWeight, idMatcher, overlaps } from "@seisq/core";
import { accessToArchive, runRuleWith, type CommandRunner } from "../run/command-runner.js";
import { failureOfPiece, type PieceResult } from "../shards/pieces.js";
import {
  manifestOfCorrelations,
  type CorrelationExportResult,
  type CorrelationExportTask,
  type CorrelationPiece,
} from "./correlation-task.js";
import type { ExportSession } from "./export-config.js";

const SECONDS_PER_FILE = 0.3;
const PIECES_PER_PARTITION = 500;

/**
 * The stack that an export writes, if any. Without the option `stack` that is "all". It then goes beside the waveforms if the
 * archive has any, and is left out if the format cannot take it.
 */
export async function stackToExport(
  { archive, options }: ExportSession,
  format: ExportFormat | undefined,
  target: Target,
): Promise<{ readonly name: string; readonly isAlone: boolean } | undefined> {
  const name = options.stack ?? ALL_STACK;
  const blocks = await PairBlocks.read(archive);
  if (options.stack === undefined && !blocks) return undefined;
  if (options.stack === undefined && (await archive.ids()).length > 0)
    return takesCorrelations(format, target) && stacksOf(blocks!.settings).includes(name)
      ? { name, isAlone: false }
      : undefined;
  checkTakesCorrelations(format, target);
  return { name, isAlone: true };
}

/** The files of the stack and, in step, those that an earlier export has written and that have left the archive. */
async function piecesOf(
  { archive, options, span }: ExportSession,
  format: ExportFormat,
  target: Target,
  stack: string,
): Promise<CorrelationPiece[]> {
  const blocks = await blocksWithStack(archive, stack);
  const isWanted = (id: string): boolean => blocks.mayHold(id, idMatcher(options.channels));
  const pieces: CorrelationPiece[] = [];
  for await (const file of filesOfStack(archive, stack, isWanted, span))
    pieces.push({ subject: `${file.id}_${file.day}`, file });
  if (!options.inStep) return pieces;

  const present = new Set(pieces.map(({ subject }) => subject));
  const reader = archive.dataset(correlationDataset(stack)).account.openPartitioned();
  for (const subject of await manifestOfCorrelations(
    target.store,
    format.name,
    stack,
    archive.store.location,
  ).subjects()) {
    const [id = "", day] = subject.split("_");
    const ownSpan = daySpan(Number(day));
    if (present.has(subject) || !isWanted(id) || (stack !== ALL_STACK && !overlaps(ownSpan, span))) continue;
    // The copies of a day whose file was lost may be its last.
    if (!storedPartOf((await reader.ofChannel(id, ownSpan)).rows(id))) pieces.push({ subject });
  }
  return pieces;
}

export async function exportCorrelations(
  runner: CommandRunner,
  session: ExportSession,
  format: ExportFormat,
  target: Target,
  stack: string,
): Promise<void> {
  const { archive, options, result, report } = session;
  const { channels, meter } = options;
  const pieces = await piecesOf(session, format, target, stack);
  await markAsExport(target);
  await runner.announce([accessToArchive(archive), { location: target.store.location }]);
  const config = { archive: archive.store.location, format: format.name, to: target.store.location, stack, channels };
  const rule: Rule<CorrelationPiece[], CorrelationPiece, PieceResult<CorrelationExportResult>> = {
    partitions: () => groupsByWeight(pieces, PIECES_PER_PARTITION),
    plan(own): Promise<Work<CorrelationPiece>[]> {
      meter?.expect(own.length);
      return Promise.resolve(own.map((params) => ({ params, seconds: SECONDS_PER_FILE })));
    },
    build(own, submit) {
      const task: CorrelationExportTask = {
        kind: "export-correlations",
        stage: "read",
        ...config,
        inStep: !!options.inStep,
        isRedone: !!options.redone,
        pieces: own,
      };
      return submit(task);
    },
    finish(_piece, own) {
      meter?.advance();
      if ("failure" in own)
        return session.fail({
          code: own.failure.isStorageFault ? "storage" : "processing",
          message: own.failure.message,
        });
      for (const count of ["written", "unchanged", "removed", "flagged", "files", "bytes"] as const)
        result[count] += own.value[count];
      for (const message of own.value.warnings) report({ kind: "warning", message });
    },
    fail: (piece, error) => rule.finish(piece, { failure: failureOfPiece(error) }),
  };
  await runRuleWith(runner, () => rule);
}
