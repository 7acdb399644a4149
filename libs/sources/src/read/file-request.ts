import type { ChannelEpoch, Finding, SeisChannel, Span } from "@seisq/core";
import type { DecodeRecordsOptions, RecordTally } from "@seisq/formats";
import type { TileSums } from "@seisq/kernels";
import type { Readable } from "@seisq/store";
import { renamed, type FileIndex, type Root } from "../scan/file-index.js";
import type { ScannedRanges } from "./scanned-ranges.js";
import type { Strips } from "./strips.js";

/** Which samples are wanted. Others may come too. */
export interface Wanted {
  readonly ids: readonly string[];
  /** In order, and apart. */
  readonly spans: readonly Span[];
}

/** Where to keep the sums of the samples that are decoded, by their id after renaming. */
export type SumsById = ReadonlyMap<string, TileSums>;

export interface FileRequest extends Wanted {
  readonly root: Root;
  readonly store: Readable;
  readonly file: FileIndex;
  /** The index was made a moment ago, so read whatever is there now. */
  readonly isFresh: boolean;
  /** Is given the epochs that an archive's files name. */
  readonly keepEpoch: (epoch: ChannelEpoch) => Promise<void>;
  readonly scanned?: ScannedRanges | undefined;
  readonly strips?: Strips | undefined;
  readonly sums?: SumsById | undefined;
  /** Count the records, with their flags and timing quality. */
  readonly countsRecords?: boolean | undefined;
}

/** Undefined if the file is not as its index says. */
export type FileRead =
  { channels: SeisChannel[]; findings: Finding[]; index: FileIndex; tallies?: RecordTally[] | undefined } | undefined;

/** The options of `decodeRecords` that choose the records with a wanted sample. */
export const selectionOf = ({ root, ids, spans }: FileRequest): Pick<DecodeRecordsOptions, "hasId" | "spans"> => ({
  hasId: (id) => ids.includes(renamed(root, id)),
  spans,
});
