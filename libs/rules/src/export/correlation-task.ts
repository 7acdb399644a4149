// The task that exports correlations. A piece is one file of the archive, and each of its pairs becomes a file of the export.
import {
  Archive,
  correlationsIn,
  encodeCorrelation,
  exportFormatNamed,
  ExportManifest,
  keyOfCorrelation,
  markOf,
  marksOf,
  staysMessage,
  type DayFile,
  type PairEntry,
  type Summary,
} from "@seisq/archive";
import { decide, isKept, putAll, type Task } from "@seisq/build";
import { formatDay, idMatcher } from "@seisq/core";
import { openStore, type Store } from "@seisq/store";
import { runPieces, type PieceResult } from "../shards/pieces.js";
import type { ExportResult } from "./export-config.js";

/** So many files are in memory at a time. */
const FILES_AT_ONCE = 64;

export interface CorrelationPiece {
  /** Its name in the export's manifest. */
  readonly subject: string;
  /** Undefined if it has left the archive, so that its copies are to be removed. */
  readonly file?: DayFile;
}

export interface CorrelationExportTask extends Task {
  readonly kind: "export-correlations";
  readonly archive: string;
  readonly format: string;
  readonly to: string;
  readonly stack: string;
  readonly channels?: readonly string[] | undefined;
  readonly inStep: boolean;
  readonly isRedone: boolean;
  readonly pieces: readonly CorrelationPiece[];
}

export type CorrelationExportResult = Omit<ExportResult, "failed"> & { readonly warnings: string[] };

export const manifestOfCorrelations = (
  target: Store,
  format: string,
  stack: string,
  archiveLocation: string,
): ExportManifest => new ExportManifest(target, `${format}-correlations-${stack}`, archiveLocation);

/** Removes the copies that are no longer wanted, unless they were changed after their export. */
async function removeCopies(
  target: Store,
  keys: readonly string[],
  before: Summary | undefined,
  result: CorrelationExportResult,
): Promise<void> {
  for (const [key, mark] of Object.entries(await marksOf(target, keys))) {
    if (mark === undefined) continue;
    if (mark !== before!.marks?.[key]) result.warnings.push(staysMessage(target, key));
    else {
      await target.delete(key);
      result.removed++;
    }
  }
}

async function exportPiece(
  task: CorrelationExportTask,
  archive: Archive,
  target: Store,
  { subject, file }: CorrelationPiece,
): Promise<CorrelationExportResult> {
  const { stack, inStep } = task;
  const format = exportFormatNamed(task.format);
  const matches = idMatcher(task.channels);
  const manifest = manifestOfCorrelations(target, format.name, stack, task.archive);
  const before = inStep ? await manifest.summary(subject) : undefined;
  const marks = await marksOf(target, Object.keys(before?.origins ?? {}));
  const origins: Record<string, string> = {};
  const result: CorrelationExportResult = {
    written: 0,
    unchanged: 0,
    removed: 0,
    flagged: 0,
    files: 0,
    bytes: 0,
    warnings: [],
  };

  const isStale = (entry: PairEntry): boolean => {
    const key = keyOfCorrelation(format, stack, file!.day, entry);
    const origin = `${entry.fingerprint} ${entry.content!.digest} ${entry.content!.lastDay}`;
    const isSelected = matches(entry.first) || matches(entry.second);
    const stored = marks[key] !== undefined && marks[key] === before!.marks?.[key] ? before!.origins![key] : undefined;
    if (!isSelected) {
      if (stored !== undefined) origins[key] = stored;
      return false;
    }
    origins[key] = origin;
    const isCurrent = isKept(decide({ wanted: origin, stored }, { redo: task.isRedone }));
    if (isCurrent) result.unchanged++;
    return !isCurrent;
  };
  const stale = file ? await correlationsIn(archive, stack, file, isStale) : [];
  for (let first = 0; first < stale.length; first += FILES_AT_ONCE) {
    const files = [];
    for (const correlation of stale.slice(first, first + FILES_AT_ONCE)) {
      const { entry, day } = correlation;
      const parts = await encodeCorrelation(format, correlation, {
        report: ({ message }) => void result.warnings.push(message),
      });
      files.push({ key: keyOfCorrelation(format, stack, day, entry), parts });
      if (entry.state !== "orphaned" && entry.state !== "failed") continue;
      result.flagged++;
      result.warnings.push(
        `${entry.first} with ${entry.second} on ${formatDay(day)} is ${entry.state}: ${entry.reason}`,
      );
    }
    for (const info of await putAll(target, files)) {
      marks[info.key] = markOf(info);
      result.bytes += info.size;
    }
  }
  result.written = result.files = stale.length;
  if (!inStep) return result;

  const gone = Object.keys(before?.origins ?? {}).filter((key) => !(key in origins));
  await removeCopies(target, gone, before, result);
  const ownMarks = Object.fromEntries(Object.keys(origins).map((key) => [key, marks[key]]));
  if (stale.length + gone.length > 0)
    await manifest.setSummary(subject, { from: file?.fingerprint ?? "", marks: ownMarks, origins });
  return result;
}

export function runCorrelationExport(task: CorrelationExportTask): Promise<PieceResult<CorrelationExportResult>[]> {
  const archive = new Archive(task.archive);
  const target = openStore(task.to);
  return runPieces(task.pieces, (piece) => exportPiece(task, archive, target, piece));
}
