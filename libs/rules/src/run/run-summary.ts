import { noCounts, type Progress, type ShardCounts } from "@seisq/build";

/** How many shards of a table ended in which way. */
export interface TableSummary {
  done: number;
  unchanged: number;
  absent: number;
  failed: number;
  orphaned: number;
  removed: number;
}

/** What a run did to the correlations. All but the last two count the days of a pair. */
export interface CorrelationSummary extends TableSummary {
  /** Of those done: made of fewer windows than a day has. */
  partial: number;
  /** How many stacks of a pair, and how many changes of velocity, were computed. */
  stacks: number;
  dvv: number;
}

/** How many alerts are open after a run, and how many it has opened and closed. */
export interface AlertSummary {
  open: number;
  opened: number;
  closed: number;
}

/** What a run did to one of a job's several `outputs`. */
export interface OutputSummary extends TableSummary {
  /** The archive's location. */
  output: string;
  restricted: number;
  spared: number;
  partial: number;
}

/** What a run did. The counts at the top are of shards: channel-days or, in an event job, events. They cover all outputs. */
export interface RunSummary {
  /** Written by this run. */
  done: number;
  unchanged: number;
  /** Asked for, but without samples. */
  absent: number;
  failed: number;
  restricted: number;
  /** Kept, although their source has vanished or shrunk. */
  orphaned: number;
  removed: number;
  /** Files anywhere in the archive that were made with other steps than its present ones, and were not redone. */
  outdated: number;
  /** Left as they are, because they were made from the source of another job. */
  spared: number;
  /** Of those done: written with gaps, or with a part that failed. */
  partial: number;
  /** The source's files. Those passed over hold no waveforms. */
  files: { listed: number; scanned: number; passedOver: number; damaged: number; unreadable: number };
  /** All that was left out of the source: files without waveforms, archives and exports, and channels such as logs. */
  passedOver: { files: string[]; folders: string[]; channels: string[] };
  /** Channel-days that were checked against a centre, and the size of what came. */
  downloads?: { days: number; bytes: number };
  exported?: { written: number; unchanged: number; removed: number; failed: number };
  /** The channel-days of each table, by its name. They are not among the counts at the top. */
  tables?: Record<string, TableSummary>;
  /** If the job correlates. They are not among the counts at the top. */
  correlations?: CorrelationSummary;
  /** If the job has `alerts`. An open alert is no failure of the run. */
  alerts?: AlertSummary;
  /** The counts of each output, if the job has several. */
  outputs?: OutputSummary[];
  /** False if any work or input failed. */
  ok: boolean;
  seconds: number;
  /** The first hundred of each. */
  errors: string[];
  warnings: string[];
}

/** How to follow a run. */
export interface RunListeners {
  readonly onProgress?: (progress: Progress) => void;
  readonly onMessage?: (message: string, level: "warning" | "error") => void;
}

/** Counts shards over the passes of a run. What a pass does adds up, and what it finds replaces what earlier ones found. */
export class PassCounts {
  counts = noCounts();
  #earlier = noCounts();

  beginPass(): void {
    const { done, removed, partial } = this.counts;
    this.#earlier = this.counts;
    this.counts = { ...noCounts(), done, removed, partial };
  }

  /** A later pass finds unchanged what an earlier one made, and absent what it removed. Those are not counted twice. */
  total(): ShardCounts {
    const unchanged = Math.max(0, this.counts.unchanged - this.#earlier.done);
    const absent = Math.max(0, this.counts.absent - this.#earlier.removed);
    return { ...this.counts, unchanged, absent };
  }
}
