// The tasks that export a SeisBench dataset to S3.
import {
  addToDataset,
  Archive,
  isRestituted,
  parseEventKey,
  readSelectedEvent,
  writeChunkOnS3,
  type WrittenDataset,
} from "@seisq/archive";
import type { Task } from "@seisq/build";
import { throwIfRetryable, type Finding } from "@seisq/core";
import { RowMaker, type DatasetTraits, type RowOptions } from "@seisq/formats";
import { withScope } from "@seisq/kernels";
import { shardFailureOf, type ShardFailure } from "./export-config.js";

/** What all tasks of one dataset are told. */
export interface DatasetConfig {
  readonly archive: string;
  readonly channels?: readonly string[] | undefined;
  /** With the shape of the rows. */
  readonly options: RowOptions;
}

export interface SurveyTask extends Task, DatasetConfig {
  readonly kind: "survey-dataset";
  readonly keys: readonly string[];
}

/** With neither `rows` nor `failure`, the event has no samples within the selection. */
export interface SurveyedEvent {
  readonly rows?: { readonly bytes: number; readonly isRestituted: boolean };
  readonly failure?: ShardFailure;
  readonly findings: Finding[];
  /** Those of all events of its task. Only the last has them. */
  readonly traits?: DatasetTraits;
}

/** Makes the rows of some events without writing them, to learn their size and their traits. */
export async function surveyDataset({
  archive: location,
  channels,
  options,
  keys,
}: SurveyTask): Promise<SurveyedEvent[]> {
  const archive = new Archive(location);
  const maker = new RowMaker(options);

  async function survey(key: string): Promise<SurveyedEvent> {
    const findings: Finding[] = [];
    try {
      const event = await readSelectedEvent(archive, key, { channels });
      if (!event) return { findings };
      const bytes = addToDataset(maker, event, (finding) => findings.push(finding));
      return { rows: { bytes, isRestituted: isRestituted(event) }, findings };
    } catch (error) {
      throwIfRetryable(error);
      return { failure: shardFailureOf(parseEventKey(key)!, error), findings };
    }
  }

  const events: SurveyedEvent[] = [];
  for (const key of keys) events.push(await withScope(() => survey(key)));
  return events.with(-1, { ...events.at(-1)!, traits: maker.traits });
}

export interface ChunkTask extends Task, DatasetConfig {
  readonly kind: "dataset-chunk";
  readonly to: string;
  readonly keys: readonly string[];
  readonly index: number;
  readonly chunkCount: number;
  readonly traits: DatasetTraits;
  readonly instrumentResponse: string;
}

/** The survey has read these events, and has reported all that there is to say of them. */
export function writeDatasetChunk(task: ChunkTask): Promise<WrittenDataset> {
  const { channels, options, index, traits } = task;
  const archive = new Archive(task.archive);
  return writeChunkOnS3(task.to, { ...options, draftOf: { index, traits } }, task.chunkCount, async (writer) => {
    for (const key of task.keys)
      await withScope(async () => writer.add((await readSelectedEvent(archive, key, { channels }))!));
    return task.instrumentResponse;
  });
}
