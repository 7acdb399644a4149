import {
  epochsOfFiles,
  flagMessage,
  flagOf,
  isInformative,
  nameOfShard,
  shardOfFile,
  spanOfPlain,
  type AccountReader,
  type Archive,
  type ArchivedFile,
  type DayFile,
  type ExportRequest,
  type PlainSpan,
  type RecipeAudit,
  type ShardRows,
} from "@seisq/archive";
import type { ProgressMeter } from "@seisq/build";
import {
  ALL_TIME,
  daySpan,
  idMatcher,
  messageOf,
  overlaps,
  SeisqError,
  type ChannelEpoch,
  type ErrorCode,
  type Finding,
  type RecipeStep,
  type Report,
  type Span,
} from "@seisq/core";

/** The shards that a run with --redo has made anew. They keep their fingerprints, although their samples may have changed. */
export interface RedoneShards {
  readonly channels?: readonly string[] | undefined;
  readonly span: PlainSpan;
}

/** Gives a test of whether a file is among the redone shards. */
export function redoneMatcher(redone: RedoneShards | undefined): (file: ArchivedFile) => boolean {
  if (!redone) return () => false;
  const span = spanOfPlain(redone.span);
  const matches = idMatcher(redone.channels);
  return (file) =>
    "id" in file
      ? matches(file.id) && overlaps(daySpan(file.day), span)
      : file.originUs >= span.startUs && file.originUs < span.endUs;
}

/** What the tasks of an export are told. */
export interface ExportConfig {
  readonly archive: string;
  readonly format: string;
  readonly layout?: string | undefined;
  /** The target folder. */
  readonly to: string;
  readonly channels?: readonly string[] | undefined;
  readonly span: PlainSpan;
  readonly inStep: boolean;
  /** Also warn of the flagged shards that are up to date in the target. */
  readonly flagsUnchanged: boolean;
  /** Write nothing, and only remove the copies of shards that were removed from the archive. */
  readonly onlyRemoves: boolean;
  readonly redone?: RedoneShards | undefined;
  /** The archive's recipe. */
  readonly steps: readonly RecipeStep[];
  /** The account is still in archive format 1. */
  readonly hasFormat1Account: boolean;
}

/** The name of an export's manifest, of which a folder may have several. */
export function manifestName(format: string, holdsEvents: boolean, layout: string | undefined): string {
  const kind = holdsEvents ? "events" : layout;
  return kind === undefined ? format : `${format}-${kind}`;
}

/** What an export did. The first five count shards: one channel on one day, one event, or one correlation. */
export interface ExportResult {
  written: number;
  /** In step: up to date already. */
  unchanged: number;
  /** In step: gone from the archive, and so from the target. */
  removed: number;
  failed: number;
  /** Written with a warning, because their redo failed, their source is gone, or their recipe is an earlier one. */
  flagged: number;
  /** The waveform files that were written, and their size. */
  files: number;
  bytes: number;
  /** The full name of the StationXML file, if there is one. */
  metadata?: string | undefined;
  /** Of a SeisBench dataset. */
  rows?: number;
}

/** Options of an export. */
export interface ExportOptions extends ExportRequest {
  /** Keep the target in step with the archive: write what changed or is missing, and remove what is no longer archived. */
  readonly inStep?: boolean | undefined;
  /** See {@link ExportConfig}. */
  readonly flagsUnchanged?: boolean | undefined;
  readonly onlyRemoves?: boolean;
  /** In step: these are written even if the target seems up to date. */
  readonly redone?: RedoneShards | undefined;
  /** Counts the shards that are written. */
  readonly meter?: ProgressMeter;
  /** Is told of what the format cannot hold, and of files that are orphaned or whose redo failed. */
  readonly report?: Report;
  /** Is told of each shard that fails. By default those go to `report`, as "damaged". */
  readonly onFailure?: (error: SeisqError) => void;
}

/** Identifies the samples that are exported of a day's file. */
export const originOfDay = ({ fingerprint, startUs, lastUs }: DayFile, span: Span): string =>
  `${fingerprint} ${Math.max(startUs, span.startUs)} ${Math.min(lastUs + 1, span.endUs)}`;

/** The lines from which the fingerprint of a file that stands for many days is computed. */
export const originLinesOf = (files: readonly DayFile[], span: Span): string =>
  files.map((file) => `${file.id} ${originOfDay(file, span)}\n`).join("");

/** Why a shard could not be exported, as JSON. */
export interface ShardFailure {
  readonly code: ErrorCode;
  readonly message: string;
}

export function shardFailureOf(file: ArchivedFile, cause: unknown): ShardFailure {
  const code = cause instanceof SeisqError ? cause.code : "processing";
  return { code, message: `${nameOfShard(shardOfFile(file))}: ${messageOf(cause)}` };
}

/** The warning on an exported file that is not what its job would make now, if there is one. */
export async function flagWarningOf(
  audit: RecipeAudit,
  rows: ShardRows,
  file: ArchivedFile,
): Promise<Finding | undefined> {
  const shard = shardOfFile(file);
  const flag = await flagOf(audit, file, await rows.of(shard));
  return (
    flag && { kind: "warning", message: flagMessage(nameOfShard(shard), flag), ...("id" in file && { id: file.id }) }
  );
}

/** What one export holds in the run's own process: its counts, and where its messages go. */
export class ExportSession {
  readonly archive: Archive;
  readonly options: ExportOptions;
  readonly reader: AccountReader;
  readonly steps: readonly RecipeStep[];
  readonly span: Span;
  readonly report: Report;
  readonly result: ExportResult = { written: 0, unchanged: 0, removed: 0, failed: 0, flagged: 0, files: 0, bytes: 0 };

  constructor(archive: Archive, options: ExportOptions, reader: AccountReader, steps: readonly RecipeStep[]) {
    this.archive = archive;
    this.options = options;
    this.reader = reader;
    this.steps = steps;
    this.span = options.span ?? ALL_TIME;
    this.report = options.report ?? ((): void => {});
  }

  fail({ code, message }: ShardFailure): void {
    this.result.failed++;
    if (this.options.onFailure) this.options.onFailure(new SeisqError(code, message));
    else this.report({ kind: "damaged", message });
  }

  flag(warning: Finding | undefined): void {
    if (!warning) return;
    this.result.flagged++;
    this.report(warning);
  }

  /** The metadata of some of a channel's files, which are in order of time. */
  readonly describe = async (files: readonly DayFile[]): Promise<ChannelEpoch[]> => {
    if (files.length === 0) return [];
    const account = await this.reader.ofChannel(files[0]!.id);
    return (await epochsOfFiles(this.archive, files, { account, exhaustive: true, report: this.report })).filter(
      isInformative,
    );
  };
}
