// The rule that fills the raw SDS tree from one list of centres. A target is one day of some channels, and the account
// of the results is the download log in the tree. Its partitions are planned in the run's own process, since a machine
// that only downloads has no threads, and since the rules for days and events need to know what was found.
import { nameOfShard, type AccountReader, type AccountRow, type NewRow } from "@seisq/archive";
import {
  planTargets,
  type AccountWriter,
  type Output,
  type Planner,
  type ProgressMeter,
  type ResultState,
  type Rule,
  type ShardState,
  type Submit,
  type Work,
} from "@seisq/build";
import { budgetLimitsOf, resolveCentre } from "@seisq/clients";
import {
  clipSpans,
  DAY_US,
  dayOf,
  daysOf,
  daySpan,
  forEachConcurrently,
  groupBy,
  groupsByWeight,
  hullOf,
  messageOf,
  overlaps,
  spanOfYear,
  stationOf,
  yearOfDay,
  type Span,
} from "@seisq/core";
import type { FdsnSource } from "@seisq/job";
import { walkSdsChannels } from "@seisq/sources";
import type { Store } from "@seisq/store";
import type { Run } from "../run/run.js";
import type { MissingReason } from "../shards/download-status.js";
import type { ChannelDownloads } from "./channel-downloads.js";
import type { DownloadItem, DownloadResult, DownloadTask } from "./download-task.js";
import { isDue } from "./recheck.js";
import { expectedBytes, requestsOf } from "./requests.js";
import { StationGroup } from "./station-group.js";

/** A partition takes stations until it has this many channel-days, but at least enough channels for one full request. */
const PARTITION_DAYS = 10_000;
const LEAST_PARTITION_CHANNELS = 60;
const LOGS_AT_ONCE = 8;

const IN_TREE: MissingReason = { state: "complete", reason: "" };
const NOT_DOWNLOADED: MissingReason = { state: "absent", reason: "it has not been downloaded" };

/** Some stations within one year. */
export interface DownloadPartition {
  readonly group: StationGroup;
  readonly span: Span;
}

const lastDayOf = (span: Span): number => daysOf(span)[1] - 1;

/** One request. */
interface DownloadWork {
  readonly partition: DownloadPartition;
  readonly day: number;
  readonly items: readonly DownloadItem[];
}

interface DayDownload extends Output {
  readonly downloads: ChannelDownloads;
  readonly day: number;
  readonly row: AccountRow | undefined;
  /** Of the day's file. Undefined if there is none. */
  readonly size: number | undefined;
}

/** What the rules of all centres share. */
export interface DownloadRuleContext {
  readonly run: Run;
  readonly source: FdsnSource;
  readonly raw: Store;
  readonly log: AccountReader;
  readonly logWriter: AccountWriter<NewRow>;
  readonly meter: ProgressMeter;
}

export class DownloadRule implements Rule<DownloadPartition, DownloadWork, DownloadResult> {
  readonly maxPiecesPerTask = 1;
  readonly tasksAtOnce: number;
  readonly groups: readonly StationGroup[];
  /** The wanted time, divided by year, newest first. */
  readonly #years: Span[] = [];
  readonly #context: DownloadRuleContext;
  readonly #centres: readonly string[];
  readonly #channels: ReadonlyMap<string, ChannelDownloads>;

  /** All `channels` are offered by the same centres. */
  constructor(context: DownloadRuleContext, channels: readonly ChannelDownloads[]) {
    this.#context = context;
    this.#centres = channels[0]!.channel.centres;
    this.#channels = new Map(channels.map((each) => [each.channel.id, each]));
    const { flags } = context.run;
    const limits = flags.offline
      ? { connections: 1 }
      : budgetLimitsOf(resolveCentre(this.#centres[0]!), context.source.connections);
    // While one task stores what it has received, another can use its connection.
    this.tasksAtOnce = 2 * limits.connections;

    const wanted = channels.filter((each) => each.wanted.length > 0);
    const all = hullOf(wanted.map((each) => hullOf(each.wanted)));
    const lastYear = yearOfDay(dayOf(Math.min(all.endUs - 1, Date.now() * 1000)));
    for (let year = lastYear; year >= yearOfDay(dayOf(all.startUs)); year--)
      this.#years.push(...clipSpans([all], spanOfYear(year)));
    const daysPerYear = Math.min(365, (all.endUs - all.startUs) / DAY_US);
    const stations = groupBy(wanted, ({ channel }) => stationOf(channel.id)).values();
    const channelsPerGroup = Math.max(LEAST_PARTITION_CHANNELS, PARTITION_DAYS / daysPerYear);
    this.groups = [...groupsByWeight(stations, channelsPerGroup, ({ length }) => length)].map(
      (own) => new StationGroup(own.flat()),
    );
    for (const { group, span } of this.partitions()) group.open(lastDayOf(span));
  }

  /** All groups in the newest year, then all in the year before, and so on. */
  partitions(): DownloadPartition[] {
    return this.#years.flatMap((span) => this.groups.map((group) => ({ group, span })));
  }

  #isRefetched(day: number): boolean {
    const { flags, job } = this.#context.run;
    return !!flags.refetch && (!!job.events || overlaps(daySpan(day), job.span));
  }

  #stateOf({ downloads, day, row, size = 0 }: Omit<DayDownload, "state">): ResultState {
    const { flags } = this.#context.run;
    if (flags.offline) return { wanted: undefined };
    const fingerprintOf = (spans: readonly Span[]): string =>
      downloads.fingerprintOf(clipSpans(spans, daySpan(day)), size);
    const wanted = fingerprintOf(downloads.wanted);
    if (row?.fingerprint === undefined || this.#isRefetched(day)) return { wanted };
    // An answer about the whole day also holds for a part of it.
    const isEquivalent = (fingerprint: string): boolean => fingerprint === fingerprintOf(downloads.channel.spans);
    if (row.state === "complete") return { wanted, isEquivalent, stored: row.fingerprint };
    const attempt = {
      fingerprint: row.fingerprint,
      isDue: isDue(row, flags, Date.now()),
      ignoresRetry: row.state === "partial",
    };
    return { wanted, isEquivalent, attempt };
  }

  /** The wanted days of a partition with what the log and the tree have of them, newest first. */
  async #targetsOf({ group: { channels }, span }: DownloadPartition): Promise<DayDownload[][]> {
    const { run, raw, log, logWriter } = this.#context;
    const days = daysOf(span);
    const rows = new Map<string, AccountRow>();
    await forEachConcurrently(
      new Set(channels.map(({ channel }) => stationOf(channel.id))),
      LOGS_AT_ONCE,
      async (station) => {
        const account = await log.ofStation(station, days);
        logWriter.dateAfter(account.writtenMs);
        for (const row of account.allRows()) if (!row.retired) rows.set(`${row.day} ${row.id}`, row);
      },
    );
    const sizes = new Map<string, number>();
    const ids = channels.map(({ channel }) => channel.id);
    await walkSdsChannels(raw, ids, days, ({ size }, { id, day }) => sizes.set(`${day} ${id}`, size), {
      sweep: !run.isDry && !run.flags.offline,
      onError: ({ message }) => run.readError(message),
    });
    const outputs = channels.flatMap((downloads) =>
      [...downloads.wantedDays(span)].map((day): DayDownload => {
        const key = `${day} ${downloads.channel.id}`;
        const found = { downloads, day, row: rows.get(key), size: sizes.get(key) };
        return { ...found, state: this.#stateOf(found) };
      }),
    );
    return [...groupBy(outputs, ({ day }) => day)].sort(([a], [b]) => b - a).map(([, own]) => own);
  }

  /** In a job without an output, the files of the tree are the shards that the run counts. */
  #count(state: ShardState, isNew: boolean): void {
    const { outputs, rawCounts } = this.#context.run;
    if (outputs.length > 0) return;
    if (state === "complete" || state === "partial") rawCounts.counts[isNew ? "done" : "unchanged"]++;
    else rawCounts.counts[state]++;
    if (isNew && state === "partial") rawCounts.counts.partial++;
  }

  #estimate(stale: readonly DayDownload[], requestCount: number): void {
    const { todo, outputs } = this.#context.run;
    const estimate = todo.downloads!;
    estimate.days += stale.length;
    estimate.requests += requestCount;
    for (const { downloads, day, size = 0 } of stale) {
      estimate.bytes += Math.max(0, expectedBytes(downloads.itemOf(day)) - (this.#isRefetched(day) ? 0 : size));
      if (outputs.length === 0) todo.add({ id: downloads.channel.id, cause: "download" }, day);
    }
  }

  async plan(partition: DownloadPartition): Promise<Work<DownloadWork>[]> {
    const { run, meter } = this.#context;
    const targets = await run.dispatcher.retrying(() => this.#targetsOf(partition));
    const planner: Planner<DayDownload, DownloadWork> = {
      targets: () => targets,
      keep: ({ downloads, day, row, size }) => {
        downloads.note(day, row ?? (size === undefined ? NOT_DOWNLOADED : IN_TREE));
        if (row) this.#count(row.state, false);
      },
      workFor: (stale) => {
        const outputs = stale.map(({ output }) => output);
        const { day } = outputs[0]!;
        const requests = [...requestsOf(outputs.map(({ downloads }) => downloads.itemOf(day)))];
        for (const { downloads } of outputs) downloads.askedDays.add(day);
        partition.group.open(day, requests.length);
        if (run.isDry) this.#estimate(outputs, requests.length);
        else meter.expect(outputs.length);
        return requests.map((items) => ({ params: { partition, day, items }, seconds: 1 }));
      },
    };
    const work = await planTargets(planner, { retry: run.flags.retry });
    partition.group.close(lastDayOf(partition.span));
    return work;
  }

  async build(requests: readonly DownloadWork[], submit: Submit): Promise<DownloadResult[]> {
    const { day, items } = requests[0]!;
    const { raw, connections } = this.#context.source;
    const refetch = this.#isRefetched(day);
    const task: DownloadTask = {
      kind: "download",
      stage: "download",
      raw,
      centres: this.#centres,
      connections,
      day,
      items,
      refetch,
    };
    return [await submit<DownloadResult>(task)];
  }

  async finish({ partition, day, items }: DownloadWork, { items: results, warnings }: DownloadResult): Promise<void> {
    const { run, logWriter, meter } = this.#context;
    for (const warning of warnings) run.log.say(warning);
    for (const [index, { id, spans }] of items.entries()) {
      const { state, coverage, reason, size, receivedBytes, isStorageFault } = results[index]!;
      const downloads = this.#channels.get(id)!;
      run.log.downloads!.days++;
      run.log.downloads!.bytes += receivedBytes;
      downloads.note(day, { state, reason });
      this.#count(state, receivedBytes > 0);
      if (state === "failed") run.log.say(`${nameOfShard({ id, day })}: ${reason}`, "error");
      if (state === "failed" || receivedBytes > 0) run.dispatcher.watchStorage(isStorageFault ? reason : undefined);
      await logWriter.record({ id, day, state, coverage, reason, fingerprint: downloads.fingerprintOf(spans, size) });
    }
    partition.group.close(day);
    meter.advance(items.length);
  }

  fail(work: DownloadWork, error: unknown): Promise<void> {
    const failed = {
      state: "failed",
      coverage: 0,
      reason: `the download failed: ${messageOf(error)}`,
      size: 0,
      receivedBytes: 0,
    } as const;
    return this.finish(work, { items: work.items.map(() => failed), warnings: [] });
  }
}
