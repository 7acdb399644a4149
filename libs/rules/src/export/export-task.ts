// The task that writes shards into a folder.
import {
  Archive,
  byteLengthOf,
  exportFormatNamed,
  filesOfShard,
  OwnedFiles,
  parseArchivedKey,
  readShard,
  shardOfFile,
  spanOfPlain,
  type OutputFile,
  type Replacement,
  type ShardContent,
} from "@seisq/archive";
import { putAll, type Task } from "@seisq/build";
import { SeisqError, type Finding, type Report, throwIfRetryable } from "@seisq/core";
import { isInHeap, withScope } from "@seisq/kernels";
import { openStore, type Store } from "@seisq/store";
import { shardFailureOf, type ExportConfig, type ShardFailure } from "./export-config.js";
import { manifestOf, type ExportWork } from "./folder-planner.js";
import { withWholeWindows } from "./midnight-windows.js";

/** Shards are written in batches of up to this size. A large shard is written at once, because waiting takes a copy. */
const BATCH_BYTES = 2 ** 24;
const LARGE_SHARD_BYTES = 2 ** 20;

/** Files that stay valid when their shard's part of the kernels' memory is freed. */
const copiesOf = (files: readonly OutputFile[]): OutputFile[] =>
  files.map(({ key, parts }) => ({ key, parts: parts.map((part) => (isInHeap(part) ? Buffer.from(part) : part)) }));

export interface ExportTask extends Task {
  readonly kind: "export";
  readonly config: ExportConfig;
  readonly holdsEvents: boolean;
  readonly shards: readonly ExportWork[];
}

/** With neither `written` nor `failure`, the shard has no samples within the selection. */
export interface ExportedShard {
  readonly written?: { readonly files: number; readonly bytes: number; readonly hasMetadata: boolean };
  readonly failure?: ShardFailure;
  readonly findings: Finding[];
}

/** Writes the files of shards. In step, it also keeps the manifest of them. */
class FolderWriter {
  readonly #store: Store;
  readonly #owned: OwnedFiles | undefined;
  #page = "";
  #batch: Replacement[] = [];
  #batchBytes = 0;

  constructor({ config, holdsEvents }: ExportTask, report: Report) {
    this.#store = openStore(config.to);
    this.#owned = config.inStep ? new OwnedFiles(this.#store, manifestOf(config, holdsEvents), report) : undefined;
  }

  /** Returns why the shard cannot be written, if a file of someone else's is in its way. */
  async add(page: string, replacement: Replacement): Promise<SeisqError | undefined> {
    const obstacle = await this.#owned?.obstacleTo(page, replacement);
    if (obstacle) return obstacle;
    if (page !== this.#page) await this.flush();
    this.#page = page;
    const bytes = byteLengthOf(replacement.outputs);
    const isLarge = bytes >= LARGE_SHARD_BYTES;
    this.#batch.push(isLarge ? replacement : { ...replacement, outputs: copiesOf(replacement.outputs) });
    this.#batchBytes += bytes;
    if (isLarge || this.#batchBytes >= BATCH_BYTES) await this.flush();
    return undefined;
  }

  async flush(): Promise<void> {
    if (this.#batch.length === 0) return;
    if (this.#owned) await this.#owned.write(this.#page, this.#batch);
    else
      await putAll(
        this.#store,
        this.#batch.flatMap(({ outputs }) => outputs),
      );
    this.#batch = [];
    this.#batchBytes = 0;
  }
}

/** A shard that cannot be read, or that the format cannot hold, fails alone. A target that cannot be written throws. */
export async function runExportTask(task: ExportTask): Promise<ExportedShard[]> {
  const { config } = task;
  const archive = new Archive(config.archive);
  const format = exportFormatNamed(config.format, config.layout);
  const selection = { channels: config.channels, span: spanOfPlain(config.span) };
  const results: ExportedShard[] = [];
  let findings: Finding[] = [];
  const report = (finding: Finding): void => void findings.push(finding);
  const writer = new FolderWriter(task, report);

  async function exportShard({
    page,
    key,
    from,
    old,
    neighbours = {},
  }: ExportWork): Promise<Omit<ExportedShard, "findings">> {
    const file = parseArchivedKey(key)!;
    let outputs: OutputFile[];
    let content: ShardContent | undefined;
    try {
      content = await readShard(archive, file, selection, report);
      if (!content) return {};
      outputs = await filesOfShard(
        format,
        await withWholeWindows(content, neighbours, { archive, selection }, report),
        { report },
      );
    } catch (error) {
      throwIfRetryable(error);
      return { failure: shardFailureOf(file, error) };
    }
    const hasMetadata = "id" in file && content.epochs.length > 0;
    const sharesWith = [neighbours.before, neighbours.after].flatMap((neighbour) => neighbour?.day ?? []);
    const entry = {
      day: shardOfFile(file).day,
      from,
      ...(hasMetadata && { described: true }),
      ...(sharesWith.length > 0 && { sharesWith }),
    };
    const needsPlaceholder = config.inStep && outputs.length === 0 && sharesWith.length > 0;
    const placeholders = needsPlaceholder
      ? [{ key: manifestOf(config, false).placeholderKey(shardOfFile(file)), parts: [] }]
      : [];
    const obstacle = await writer.add(page, { entry, outputs: [...outputs, ...placeholders], old });
    if (obstacle) return { failure: shardFailureOf(file, obstacle) };
    return { written: { files: outputs.length, bytes: byteLengthOf(outputs), hasMetadata } };
  }

  for (const shard of task.shards) {
    findings = [];
    results.push({ ...(await withScope(() => exportShard(shard))), findings });
  }
  await writer.flush();
  return results;
}
