/** One place that a job reads: an entry of its source, or its catalogue. */
export interface SourcePart {
  /** A folder, file, glob or S3 location. A local one is relative to a local archive, so that both can be moved. */
  readonly location?: string;
  /** The centres and the region that were asked. */
  readonly centres?: string;
  readonly isCatalogue?: boolean;
}

/** Where a shard comes from. Several jobs may write one archive, and each must leave the others' shards alone. */
export interface SourceName {
  /** The job file, named like a location. A job that was given as a value has none. */
  readonly job?: string;
  readonly parts: readonly SourcePart[];
}
