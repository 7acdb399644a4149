import { SECOND_US, type ChannelEpoch, type Finding, type SeisChannel, type Span } from "@seisq/core";
import type { RecordIndex } from "@seisq/formats";
import { renamed, type FileIndex, type Root } from "../scan/file-index.js";
import type { Strips } from "./strips.js";

/** Which samples are wanted. Others may come too. */
export interface Wanted {
  readonly ids: readonly string[];
  /** In order, and apart. */
  readonly spans: readonly Span[];
}

export interface FileRequest extends Wanted {
  readonly root: Root;
  readonly file: FileIndex;
  /** The index was made a moment ago, so read whatever is there now. */
  readonly isFresh: boolean;
  /** Is given the epochs that an archive's files name. */
  readonly keepEpoch: (epoch: ChannelEpoch) => Promise<void>;
  readonly strips?: Strips | undefined;
}

/** Undefined if the file is not as its index says. */
export type FileRead = { channels: SeisChannel[]; findings: Finding[]; index: FileIndex } | undefined;

/** Tells the records that have a wanted sample. */
export function selector({ root, ids, spans }: FileRequest, records: RecordIndex): (record: number) => boolean {
  const intervalsUs = records.streams.map(({ id, rateHz }) =>
    ids.includes(renamed(root, id)) ? SECOND_US / rateHz : NaN,
  );
  return (record) => {
    const startUs = records.startUs[record]!;
    const lastUs = startUs + Math.round((records.sampleCount[record]! - 1) * intervalsUs[records.stream[record]!]!);
    for (const span of spans) if (startUs < span.endUs && lastUs >= span.startUs) return true;
    return false;
  };
}
