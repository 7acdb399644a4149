// A partition of a day job is some stations, each within some days. All of it is JSON, so any worker can plan it.
import type { PlainSpan } from "@seisq/archive";
import type { Policy, Task } from "@seisq/build";
import { withBlankLocation, type ChannelTraits } from "@seisq/core";
import type { EpochSpan, SourceDescription } from "@seisq/sources";
import type { ChannelDownloadStatus } from "../shards/download-status.js";
import type { DatasetConfig, TaskConfig } from "../shards/task-config.js";
import type { Due } from "./due-days.js";

/** What is known of one channel beyond the partition's own files. */
export interface ChannelInfo {
  readonly id: string;
  /** Its rates in the whole source, and what its sensor measures. */
  readonly traits: ChannelTraits;
  /** The nearest days before and after the partition on which it has samples, within the job's days. */
  readonly dayBefore?: number | undefined;
  readonly dayAfter?: number | undefined;
  /** Its metadata around its samples. Undefined in a job without metadata. */
  readonly epochs?: readonly EpochSpan[] | undefined;
  readonly download?: ChannelDownloadStatus | undefined;
  /** For the datasets that have due days, if the source is files. */
  readonly due?: Due | undefined;
  /** Only the metadata has the channel, so only those datasets know of it. */
  readonly isUnseen?: boolean;
}

/** What a dataset has of one station. */
export interface StoredStation {
  /** The channels that have a folder. */
  readonly ids: readonly string[];
  /** The years that have a partition of the account. */
  readonly accountYears: readonly number[];
}

/** One station within some days, which are at most those of a year that has samples. */
export interface StationDays {
  readonly station: string;
  readonly span: PlainSpan;
  /** The channels that the source has at any time, or that a centre offers. */
  readonly channels: readonly ChannelInfo[];
  /** The lines of the source index for these days and their margins. */
  readonly inputs: readonly string[];
  /** By dataset. */
  readonly stored: readonly StoredStation[];
}

export interface PlanDaysTask extends Task {
  readonly kind: "plan-days";
  readonly config: TaskConfig;
  readonly source: SourceDescription;
  readonly policy: Policy;
  readonly wasAskedToPrune: boolean;
  /** Nothing may be written. The account may then still be in archive format 1. */
  readonly isDry: boolean;
  readonly jobSpan: PlainSpan;
  /** With an `fdsn` source: how many days to each side the margins of a day reach into. */
  readonly downloadMarginDays?: number | undefined;
  readonly stations: readonly StationDays[];
}

/** The ids among some patterns that have no wildcard. A job that names a channel gets rows of it, even without samples. */
export function idsNamedBy({ filters }: DatasetConfig): string[] {
  return filters
    .flatMap(({ channels = [] }) => channels)
    .filter((pattern) => /^([^.*?]*\.){3}[^.*?]*$/.test(pattern))
    .map((id) => withBlankLocation(id.toUpperCase()));
}
