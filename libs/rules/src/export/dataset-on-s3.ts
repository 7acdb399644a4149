// Exports a SeisBench dataset to S3, where each chunk is an object that a task can write by itself.
//
// All chunks must agree on their columns and their format, and an object cannot be changed or renamed later. So the events
// are read twice. A survey learns what the chunks share and where they end, and that every event can be read. Only then
// is the earlier dataset removed.
import {
  checkDatasetTarget,
  instrumentResponseOf,
  readSelectedEvent,
  removeDataset,
  writeChunkList,
  type ArchivedFile,
  type WrittenDataset,
} from "@seisq/archive";
import { TaskCrash, type Rule, type Submit, type Work } from "@seisq/build";
import { groupsByWeight, throwIfRetryable } from "@seisq/core";
import { datasetChoicesOf, RowMaker, type DatasetTraits, type RowOptions } from "@seisq/formats";
import type { Store } from "@seisq/store";
import { accessToArchive, runRuleWith, type CommandRunner } from "../run/command-runner.js";
import type { ChunkTask, DatasetConfig, SurveyedEvent, SurveyTask } from "./dataset-tasks.js";
import { shardFailureOf, type ExportSession } from "./export-config.js";
import type { ShardFeed } from "./whole-export.js";

/** A chunk ends after the event that brings its samples to this size. A task needs that much temporary disk. */
const chunkBytes = (): number => Number(process.env.SEISQ_S3_CHUNK_BYTES) || 5e8;
const EVENTS_PER_PARTITION = 1000;
const SECONDS_PER_EVENT = 0.005;
const SECONDS_PER_BYTE = 1e-8;

/** The options with the shape that the first row gives all. */
async function withShape({ archive, options }: ExportSession, files: readonly ArchivedFile[]): Promise<RowOptions> {
  const choices = datasetChoicesOf(options);
  const maker = new RowMaker(choices);
  for (const { key } of files) {
    // The survey reports an event that cannot be read.
    const event = await readSelectedEvent(archive, key, options).catch(throwIfRetryable);
    if (event) maker.add(event);
    if (maker.shape) break;
  }
  return { ...choices, ...maker.shape };
}

/** A piece of its work is an event, by its index among the files. */
class SurveyRule implements Rule<number[], number, SurveyedEvent> {
  readonly hasUnknownCost = true;
  /** By event. */
  readonly bytes: number[];
  readonly restituted = new Set<boolean>();
  hasReadAll = true;
  readonly #traits = new Map<number, DatasetTraits>();
  readonly #session: ExportSession;
  readonly #config: DatasetConfig;
  readonly #feed: ShardFeed;

  constructor(session: ExportSession, config: DatasetConfig, feed: ShardFeed) {
    this.#session = session;
    this.#config = config;
    this.#feed = feed;
    this.bytes = feed.files.map(() => 0);
  }

  partitions(): Iterable<number[]> {
    return groupsByWeight(this.#feed.files.keys(), EVENTS_PER_PARTITION);
  }

  plan(indexes: number[]): Promise<Work<number>[]> {
    return Promise.resolve(indexes.map((index) => ({ params: index, seconds: SECONDS_PER_EVENT })));
  }

  build(indexes: readonly number[], submit: Submit): Promise<SurveyedEvent[]> {
    const keys = indexes.map((index) => this.#feed.files[index]!.key);
    const task: SurveyTask = { kind: "survey-dataset", stage: "read", ...this.#config, keys };
    return submit(task);
  }

  finish(index: number, { rows, failure, findings, traits }: SurveyedEvent): void {
    findings.forEach(this.#session.report);
    if (traits) this.#traits.set(index, traits);
    if (failure) {
      this.hasReadAll = false;
      this.#session.fail(failure);
    }
    if (rows) {
      this.bytes[index] = rows.bytes;
      this.restituted.add(rows.isRestituted);
      this.#feed.noteWritten(this.#feed.files[index]!);
    }
    if (!rows?.bytes) this.#session.options.meter?.advance();
  }

  /** An event that crashes its task fails alone. */
  fail(index: number, error: unknown): void {
    if (!(error instanceof TaskCrash)) throw error;
    this.finish(index, { failure: shardFailureOf(this.#feed.files[index]!, error), findings: [] });
  }

  /** In the order of the events, whichever task ended first. */
  traitsOfAll(): DatasetTraits {
    const all = new RowMaker({});
    for (const [, traits] of [...this.#traits].sort(([a], [b]) => a - b)) all.addTraits(traits);
    return all.traits;
  }
}

class ChunkRule implements Rule<Work<ChunkTask>, ChunkTask, WrittenDataset> {
  readonly maxPiecesPerTask = 1;
  readonly written: WrittenDataset[] = [];
  readonly #session: ExportSession;
  readonly #work: readonly Work<ChunkTask>[];

  constructor(session: ExportSession, work: readonly Work<ChunkTask>[]) {
    this.#session = session;
    this.#work = work;
  }

  partitions(): Iterable<Work<ChunkTask>> {
    return this.#work;
  }

  plan(work: Work<ChunkTask>): Promise<Work<ChunkTask>[]> {
    return Promise.resolve([work]);
  }

  async build([task]: readonly ChunkTask[], submit: Submit): Promise<WrittenDataset[]> {
    return [await submit<WrittenDataset>(task!)];
  }

  finish({ index, keys }: ChunkTask, written: WrittenDataset): void {
    this.written[index] = written;
    this.#session.options.meter?.advance(keys.length);
  }

  /** A dataset that lacks a chunk is of no use. */
  fail(_task: ChunkTask, error: unknown): never {
    throw error;
  }
}

function chunkWork(config: DatasetConfig, to: string, { files }: ShardFeed, survey: SurveyRule): Work<ChunkTask>[] {
  const events = files.map(({ key }, index) => ({ key, bytes: survey.bytes[index]! })).filter(({ bytes }) => bytes > 0);
  const chunks = events.length === 0 ? [[]] : [...groupsByWeight(events, chunkBytes(), ({ bytes }) => bytes)];
  const shared = {
    ...config,
    to,
    chunkCount: chunks.length,
    traits: survey.traitsOfAll(),
    instrumentResponse: instrumentResponseOf(survey.restituted),
  };
  return chunks.map((own, index) => ({
    params: { kind: "dataset-chunk", stage: "read", ...shared, index, keys: own.map(({ key }) => key) },
    seconds: own.reduce((sum, { bytes }) => sum + bytes * SECONDS_PER_BYTE, 0),
  }));
}

/** Writes a dataset in place of the one that the target holds. The result is undefined if nothing was written. */
export async function writeDatasetOnS3(
  runner: CommandRunner,
  session: ExportSession,
  store: Store,
  feed: ShardFeed,
): Promise<WrittenDataset | undefined> {
  const { archive, options } = session;
  await checkDatasetTarget(store);
  await runner.announce([accessToArchive(archive), { location: store.location }]);
  const config = {
    archive: archive.store.location,
    channels: options.channels,
    options: await withShape(session, feed.files),
  };
  const survey = await runRuleWith(runner, () => new SurveyRule(session, config, feed));
  if (!survey.hasReadAll && feed.mustReadAll) return undefined;

  await removeDataset(store);
  const { written } = await runRuleWith(
    runner,
    () => new ChunkRule(session, chunkWork(config, store.location, feed, survey)),
  );
  if (written.length > 1) written.push(await writeChunkList(store, written.length));
  return {
    keys: written.flatMap(({ keys }) => keys),
    rows: written.reduce((sum, { rows }) => sum + rows, 0),
    bytes: written.reduce((sum, { bytes }) => sum + bytes, 0),
  };
}
