// What a run holds for each of its job's outputs, and for each dataset of an output.
import { Archive, correlationDataset, DAILY_STACK, openAlerts, PRODUCTS, QUALITY, type NewRow } from "@seisq/archive";
import { addCounts, type AccountWriter, type Changes } from "@seisq/build";
import { hasDueDays, type Job, type JobOutput } from "@seisq/job";
import type { DatasetConfig } from "../shards/task-config.js";
import type { RunLog } from "./run-log.js";
import { PassCounts } from "./run-summary.js";

/** Higher than any run's number, so that a dry run never takes a shard for the work of a later run. */
const DRY_RUN_NUMBER = Number.MAX_SAFE_INTEGER;

const tableNamesOf = ({ products, tables }: JobOutput): string[] => [...products, ...tables.keys()];

export class DatasetRun {
  readonly output: OutputRun;
  readonly table: string | undefined;
  readonly counts = new PassCounts();
  #writer: AccountWriter<NewRow> | undefined;

  constructor(output: OutputRun, table?: string) {
    this.output = output;
    this.table = table;
  }

  get isDropped(): boolean {
    return this.table !== undefined && !tableNamesOf(this.output.config).includes(this.table);
  }

  configFor(job: Job): DatasetConfig {
    const { config, archive, isDry, number } = this.output;
    const isTable = this.table !== undefined;
    const rowsStep = isTable ? config.tables.get(this.table) : undefined;
    const steps = rowsStep ? [...config.steps, rowsStep] : isTable ? [] : config.steps;
    return {
      location: archive.store.location,
      table: this.table,
      isDropped: this.isDropped,
      storesFiles: isTable || config.storesWaveforms,
      hasDueDays: hasDueDays(config) && (!isTable || this.table === QUALITY),
      filters: [job, config].map(({ channels, exclude, where }) => ({ channels, exclude, where })),
      steps,
      modules: steps.length > 0 ? config.modules : {},
      correlation: isTable ? undefined : config.correlate?.method,
      runNumber: isDry ? DRY_RUN_NUMBER : number,
    };
  }

  /** Counts some changes and, unless the run is dry, makes them. */
  async apply({ counts, messages, rows, removals }: Changes<NewRow>, log: RunLog): Promise<void> {
    addCounts(this.counts.counts, counts);
    for (const [message, level] of messages) log.say(message, level);
    if (this.output.isDry || rows.length === 0) return;
    this.output.hasChanged = true;
    const writer = (this.#writer ??= this.output.archive.dataset(this.table).account.writer());
    writer.run = this.output.number;
    for (const own of rows) await writer.record(...own);
    for (const keys of removals) await writer.removeAfterRecording(keys);
  }

  /** Stores the rows that have been recorded so far, so that planners see them. */
  async flushAccount(): Promise<void> {
    await this.#writer?.flush();
  }

  async closeAccount(): Promise<void> {
    const writer = this.#writer;
    this.#writer = undefined;
    await writer?.close();
  }
}

/** The days of an output's correlations. Its counts are of pairs on a day. */
export class CorrelationRun extends DatasetRun {
  /** How many stacks of a pair, and how many changes of velocity, were computed. In a dry run, how many would be. */
  readonly computed = { stacks: 0, dvv: 0 };

  constructor(output: OutputRun) {
    super(output, correlationDataset(DAILY_STACK));
  }
}

export class OutputRun {
  readonly config: JobOutput;
  readonly archive: Archive;
  readonly isDry: boolean;
  /** The waveforms, and then the tables. */
  readonly datasets: DatasetRun[];
  readonly correlations: CorrelationRun;
  /** The number of the present pass among all runs on the archive. Its files and rows carry it. */
  number = 0;
  /** Whether the present pass has written or removed anything. */
  hasChanged = false;
  #raising: Promise<unknown> = Promise.resolve();

  constructor(config: JobOutput, isDry: boolean) {
    this.config = config;
    this.archive = new Archive(config.location);
    this.isDry = isDry;
    this.datasets = [undefined, ...tableNamesOf(config)].map((table) => new DatasetRun(this, table));
    this.correlations = new CorrelationRun(this);
  }

  /**
   * Adds the tables that the archive has and the job no longer asks for, so that their stale days are flagged. Whether those
   * of a user's own table are stale cannot be told without its function, so that gives a warning.
   */
  async findDroppedTables(log: RunLog): Promise<void> {
    if (!this.config.correlate && (await this.archive.correlationDatasets()).length > 0)
      log.say(`${this.config.location} has correlations, which this job does not keep up to date`);
    const names = await this.archive.tableNames();
    if (!this.config.alerts && names.includes(QUALITY) && (await openAlerts(this.archive).catch(() => []))?.length)
      log.say(`${this.config.location} has open alerts, which this job does not keep up to date`);
    for (const name of names) {
      if (this.datasets.some(({ table }) => table === name)) continue;
      if (PRODUCTS.some((product) => product === name)) this.datasets.push(new DatasetRun(this, name));
      else log.say(`${this.config.location} has the table ${name}, which this job does not keep up to date`);
    }
  }

  /**
   * Takes a number above one that was seen in a file or row, unless a later run has really begun. Such numbers occur
   * because archive format 1 counted each shard's files by itself, and because runs/ may have been deleted.
   */
  raiseNumberAbove(seen: number): Promise<boolean> {
    const raise = async (): Promise<boolean> => {
      const { runs } = this.archive;
      if (this.number > seen) return true;
      if ((await runs.latest()) > this.number || !(await runs.tryTake(seen + 1))) return false;
      this.number = seen + 1;
      return true;
    };
    const raised = this.#raising.then(raise, raise);
    this.#raising = raised;
    return raised;
  }

  /**
   * Whether a later run has begun while this one was writing. That run's files win over this one's. But where it found
   * nothing to do, or removed a file, this run may since have put something older in place, and must look again.
   */
  async wasOvertaken(): Promise<boolean> {
    return this.hasChanged && (await this.archive.runs.latest()) > this.number;
  }
}
