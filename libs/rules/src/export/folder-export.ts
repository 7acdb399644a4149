// The rule that exports an archive into a folder, on the side of the run.
import {
  EVENTS,
  FolderStations,
  markAsExport,
  parseArchivedKey,
  writeStations,
  type ExportFormat,
  type Target,
} from "@seisq/archive";
import {
  decide,
  isKept,
  PartitionSizer,
  TaskCrash,
  type Dispatcher,
  type Rule,
  type Submit,
  type Work,
} from "@seisq/build";
import { compareText, idMatcher, type ChannelEpoch } from "@seisq/core";
import { openStore, type Store } from "@seisq/store";
import { createHash } from "node:crypto";
import { accessToArchive, runRuleWith, type CommandRunner } from "../run/command-runner.js";
import { shardFailureOf, type ExportConfig, type ExportSession } from "./export-config.js";
import type { ExportedShard, ExportTask } from "./export-task.js";
import { manifestOf, type ExportPlan, type ExportWork, type PlanExportTask } from "./folder-planner.js";

class FolderExportRule implements Rule<string[], ExportWork, ExportedShard> {
  readonly hasUnknownCost = true;
  /** The channels of which a shard with metadata was written. */
  readonly describedIds = new Set<string>();
  /** The keys of the files that were not written. */
  readonly unwrittenKeys = new Set<string>();
  readonly #origins = createHash("sha256");
  #hashing: Promise<unknown> = Promise.resolve();
  readonly #session: ExportSession;
  readonly #dispatcher: Dispatcher;
  readonly #task: Pick<ExportTask, "config" | "holdsEvents">;
  readonly #pages: readonly string[];
  readonly #sizer = new PartitionSizer();

  constructor(
    session: ExportSession,
    dispatcher: Dispatcher,
    task: Pick<ExportTask, "config" | "holdsEvents">,
    pages: readonly string[],
  ) {
    this.#session = session;
    this.#dispatcher = dispatcher;
    this.#task = task;
    this.#pages = pages;
  }

  partitions(): Iterable<string[]> {
    return this.#sizer.partitionsOf(this.#pages);
  }

  async plan(pages: string[]): Promise<Work<ExportWork>[]> {
    const session = this.#session;
    const task: PlanExportTask = { kind: "plan-export", stage: "read", ...this.#task, pages };
    const planning = this.#dispatcher.run<ExportPlan>(task);
    // Plans may end in any order, but the digest needs the channels in theirs.
    this.#hashing = Promise.all([planning, this.#hashing]).then(([{ originLines }]) =>
      this.#origins.update(originLines),
    );
    await this.#hashing;
    const { work, unchanged, removed, findings, flagged } = await planning;
    this.#sizer.learn(pages.length, work.length + unchanged + removed);
    session.result.unchanged += unchanged;
    session.result.removed += removed;
    findings.forEach(session.report);
    for (const warning of flagged) session.flag(warning);
    session.options.meter?.expect(work.length);
    return work;
  }

  build(shards: readonly ExportWork[], submit: Submit): Promise<ExportedShard[]> {
    const task: ExportTask = { kind: "export", stage: "read", ...this.#task, shards };
    return submit(task);
  }

  finish({ page, key, warning }: ExportWork, { written, failure, findings }: ExportedShard): void {
    const session = this.#session;
    findings.forEach(session.report);
    if (failure) session.fail(failure);
    if (written) {
      session.result.written++;
      session.result.files += written.files;
      session.result.bytes += written.bytes;
      session.flag(warning);
      if (written.hasMetadata) this.describedIds.add(page);
    } else this.unwrittenKeys.add(key);
    session.options.meter?.advance();
  }

  /** A shard that crashes its task fails alone. Any other error of a task means that the target cannot be written. */
  fail(work: ExportWork, error: unknown): void {
    if (!(error instanceof TaskCrash)) throw error;
    this.finish(work, { failure: shardFailureOf(parseArchivedKey(work.key)!, error), findings: [] });
  }

  /** Identifies all selected days. It can be asked once, after the rule has run. */
  originOfAll(): string {
    return this.#origins.digest("hex");
  }
}

/** The channels, or the folders of events, that the archive or the manifest has. */
async function pagesOf(
  { archive, options }: ExportSession,
  config: ExportConfig,
  holdsEvents: boolean,
): Promise<string[]> {
  const exported = options.inStep ? await manifestOf(config, holdsEvents).pageNames() : [];
  const pages = holdsEvents
    ? [...exported, ...(await archive.store.folders(EVENTS))]
    : [...exported.filter(idMatcher(options.channels)), ...(await archive.ids(options.channels))];
  return [...new Set(pages)].sort(compareText);
}

/** Brings the StationXML of a folder in step. It stands for all days, so it is a target with a fingerprint of its own. */
async function keepStationsInStep(
  session: ExportSession,
  config: ExportConfig,
  format: ExportFormat,
  wanted: string,
): Promise<void> {
  const { result, archive } = session;
  const stations = new FolderStations(archive, openStore(config.to), manifestOf(config, false), format);
  const stored = result.written + result.removed > 0 ? undefined : await stations.origin();
  if (!isKept(decide({ wanted, stored }, {}))) await stations.write(wanted, session.describe);
  result.metadata = await stations.name();
}

/** Adds the metadata of the days that were written to the StationXML of a folder. */
async function addStations(
  session: ExportSession,
  target: Target,
  format: ExportFormat,
  { describedIds, unwrittenKeys }: FolderExportRule,
): Promise<void> {
  const epochs: ChannelEpoch[][] = [];
  for (const id of [...describedIds].sort(compareText)) {
    const files = await session.archive.filesOf(id, session.span);
    epochs.push(await session.describe(files.filter(({ key }) => !unwrittenKeys.has(key))));
  }
  session.result.metadata = await writeStations(target, epochs.flat(), format);
}

export async function exportToFolder(
  runner: CommandRunner,
  session: ExportSession,
  format: ExportFormat,
  store: Store,
  holdsEvents: boolean,
): Promise<void> {
  const { archive, options, span, steps, reader } = session;
  const config: ExportConfig = {
    archive: archive.store.location,
    // The manifest of events is named after the format as the user has spelled it.
    format: holdsEvents ? options.format.toLowerCase() : format.name,
    layout: format.layout,
    to: store.location,
    channels: options.channels,
    span,
    inStep: !!options.inStep,
    flagsUnchanged: !!options.flagsUnchanged,
    onlyRemoves: !!options.onlyRemoves,
    redone: options.redone,
    steps,
    hasFormat1Account: reader.hasFormat1Batches,
  };
  const pages = await pagesOf(session, config, holdsEvents);
  if (pages.length > 0) await markAsExport({ store });
  await runner.announce([accessToArchive(archive), ...(pages.length > 0 ? [{ location: store.location }] : [])]);
  const rule = await runRuleWith(
    runner,
    (dispatcher) => new FolderExportRule(session, dispatcher, { config, holdsEvents }, pages),
  );
  if (holdsEvents || format.holds.includes("epochs")) return;
  await (options.inStep
    ? keepStationsInStep(session, config, format, rule.originOfAll())
    : addStations(session, { store }, format, rule));
}
