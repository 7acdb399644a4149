// Plans a partition of an export into a folder. A target is one shard, and a partition is some pages of the export
// manifest: channels, or folders of the archive's events.
import {
  Archive,
  Departures,
  eventGenerations,
  exportFormatNamed,
  ExportManifest,
  lastCopyMessage,
  OwnedFiles,
  parseEventKey,
  RecipeAudit,
  shardOfFile,
  ShardRows,
  spanOfPlain,
  type ArchivedFile,
  type DayFile,
  type Entries,
  type EventFile,
  type Shard,
} from "@seisq/archive";
import {
  canonicalJson,
  currentOf,
  digestOf,
  planTargets,
  type Output,
  type Planner,
  type StaleOutput,
  type Task,
  type Work,
} from "@seisq/build";
import { ALL_TIME, daySpan, groupBy, overlaps, type Finding, type Span } from "@seisq/core";
import { openStore } from "@seisq/store";
import {
  flagWarningOf,
  manifestName,
  originLinesOf,
  originOfDay,
  redoneMatcher,
  type ExportConfig,
} from "./export-config.js";
import { neighboursOf, type Neighbours } from "./midnight-windows.js";

/** The cost of a shard is not known from its key. The queue finds it out from the first tasks. */
const SECONDS_PER_SHARD = 0.01;

/** Stands for the origin of exported files that must be written again, and is the origin of none. */
const OUTDATED = "outdated";

export interface PlanExportTask extends Task {
  readonly kind: "plan-export";
  readonly config: ExportConfig;
  readonly holdsEvents: boolean;
  readonly pages: readonly string[];
}

/** One shard to write. */
export interface ExportWork {
  readonly page: string;
  readonly key: string;
  /** Identifies the samples that are exported. */
  readonly from: string;
  /** What the manifest has of the shard's earlier files. */
  readonly old: Entries;
  readonly neighbours?: Neighbours | undefined;
  /** What to warn of once it is written. */
  readonly warning?: Finding | undefined;
}

export interface ExportPlan {
  work: Work<ExportWork>[];
  unchanged: number;
  removed: number;
  readonly findings: Finding[];
  /** The warnings on flagged shards that are up to date in the target. */
  readonly flagged: Finding[];
  /** What the fingerprint of the folder's StationXML is computed from. */
  originLines: string;
}

/** A shard that the archive has, or that only the target has. */
interface ExportOutput extends Output {
  readonly shard: Shard;
  readonly file?: ArchivedFile;
  readonly entries: Entries;
  readonly neighbours?: Neighbours;
}

/** The manifest of an export into a folder. */
export const manifestOf = ({ to, format, layout, archive }: ExportConfig, holdsEvents: boolean): ExportManifest =>
  new ExportManifest(openStore(to), manifestName(format, holdsEvents, layout), archive);

class PagePlanner implements Planner<ExportOutput, ExportWork> {
  /** The entries of the shards that were removed from the archive on purpose. */
  readonly departed: Entries[] = [];
  readonly #export: PartitionContext;
  readonly #page: string;

  constructor(context: PartitionContext, page: string) {
    this.#export = context;
    this.#page = page;
  }

  async #archived(file: ArchivedFile, wanted: string, entries: Entries = []): Promise<ExportOutput> {
    const { owned, wasRedone } = this.#export;
    const origin = await owned.originOf(entries);
    const stored = origin !== undefined && wasRedone(file) ? OUTDATED : origin;
    return { shard: shardOfFile(file), file, entries, state: { wanted, stored } };
  }

  /** A day's files stay as they are while they may hold the last copy of a part of the next day. */
  async #dayAmongNeighbours(
    files: readonly DayFile[],
    index: number,
    byDay: ReadonlyMap<number, Entries>,
    archived: readonly DayFile[],
  ): Promise<ExportOutput> {
    const { span, rows, departures, manifest } = this.#export;
    const file = files[index]!;
    const neighbours = await neighboursOf(files, index, span, rows);
    const origins = [file, neighbours.before, neighbours.after].flatMap((each) =>
      each ? originOfDay(each, span) : [],
    );
    const output = await this.#archived(file, origins.join(" "), byDay.get(file.day));
    const next = { id: file.id, day: file.day + 1 };
    const entryOfNext = byDay.get(next.day)?.[0]?.[1];
    const isNextGone =
      output.entries[0]?.[1].sharesWith?.includes(next.day) && !archived.some(({ day }) => day === next.day);
    const { stored } = output.state;
    if (
      stored !== undefined &&
      isNextGone &&
      entryOfNext &&
      (await departures.fateOf(next, entryOfNext, manifest)) !== "remove"
    )
      return { ...output, state: { wanted: stored, stored } };
    return { ...output, neighbours };
  }

  async *#days(entries: Entries): AsyncGenerator<ExportOutput[]> {
    const { archive, span, config, plan } = this.#export;
    const id = this.#page;
    const byDay = groupBy(entries, ([, { day }]) => day);
    const archived = await archive.filesOf(id, config.inStep ? ALL_TIME : span);
    const files = archived.filter(({ startUs, lastUs }) => startUs < span.endUs && lastUs >= span.startUs);
    if (config.inStep) plan.originLines += originLinesOf(files, span);
    const { keepsWindowsWhole } = exportFormatNamed(config.format, config.layout);
    for (const [index, file] of files.entries()) {
      if (keepsWindowsWhole) yield [await this.#dayAmongNeighbours(files, index, byDay, archived)];
      else yield [await this.#archived(file, originOfDay(file, span), byDay.get(file.day))];
    }

    for (const { day } of archived) byDay.delete(day);
    for (const [day, own] of byDay)
      if (overlaps(daySpan(day), span)) yield [{ shard: { id, day }, entries: own, state: { wanted: undefined } }];
  }

  /** An entry's `from` is the key of the event's file, a blank, and a digest of what was asked of it. */
  async *#events(entries: Entries): AsyncGenerator<ExportOutput[]> {
    const { archive, span, config, manifest } = this.#export;
    const fileOf = ([, { from }]: Entries[number]): EventFile | undefined => parseEventKey(from.split(" ")[0]!);
    const isSelected = ({ originUs }: EventFile): boolean => originUs >= span.startUs && originUs < span.endUs;
    const byName = groupBy(entries, (entry) => fileOf(entry)?.name);
    const asked = digestOf(canonicalJson([manifest.byWholePath, config.channels]), 8);
    for (const [name, files] of await eventGenerations(archive.store, { folder: this.#page })) {
      const file = currentOf(files)!;
      if (isSelected(file)) yield [await this.#archived(file, `${file.key} ${asked}`, byName.get(name))];
      byName.delete(name);
    }
    for (const own of byName.values()) {
      const file = fileOf(own[0]!);
      if (file && isSelected(file)) yield [{ shard: shardOfFile(file), entries: own, state: { wanted: undefined } }];
    }
  }

  /** The manifest is read before the archive is listed. What it has was then archived before, and cannot wrongly seem gone. */
  async *targets(): AsyncGenerator<ExportOutput[]> {
    const { config, manifest, holdsEvents } = this.#export;
    const entries = config.inStep ? [...(await manifest.page(this.#page))] : [];
    yield* holdsEvents ? this.#events(entries) : this.#days(entries);
  }

  async keep({ shard, file, entries }: ExportOutput): Promise<void> {
    const { config, plan, audit, rows, departures, manifest, owned } = this.#export;
    if (file) {
      plan.unchanged++;
      const warning = config.flagsUnchanged ? await flagWarningOf(audit, rows, file) : undefined;
      if (warning) plan.flagged.push(warning);
      return;
    }
    const fate = await departures.fateOf(shard, entries[0]![1], manifest);
    if (fate === "remove") this.departed.push(entries);
    if (fate === "last-copy") await owned.keep(this.#page, entries, lastCopyMessage(shard));
  }

  async workFor([stale]: readonly StaleOutput<ExportOutput>[]): Promise<Work<ExportWork>[]> {
    const { config, audit, rows } = this.#export;
    const { file, state, entries, neighbours } = stale!.output;
    // A day that shares a window with a removed one holds samples of it, or has left samples to it.
    if (config.onlyRemoves && !entries[0]?.[1].sharesWith) return [];
    const warning = await flagWarningOf(audit, rows, file!);
    return [
      {
        params: { page: this.#page, key: file!.key, from: state.wanted!, old: entries, neighbours, warning },
        seconds: SECONDS_PER_SHARD,
      },
    ];
  }
}

interface PartitionContext {
  readonly config: ExportConfig;
  readonly holdsEvents: boolean;
  readonly span: Span;
  readonly archive: Archive;
  readonly audit: RecipeAudit;
  readonly rows: ShardRows;
  readonly departures: Departures;
  readonly manifest: ExportManifest;
  readonly owned: OwnedFiles;
  readonly wasRedone: (file: ArchivedFile) => boolean;
  readonly plan: ExportPlan;
}

export async function planExport({ config, holdsEvents, pages }: PlanExportTask): Promise<ExportPlan> {
  const plan: ExportPlan = { work: [], unchanged: 0, removed: 0, findings: [], flagged: [], originLines: "" };
  const archive = new Archive(config.archive);
  const manifest = manifestOf(config, holdsEvents);
  const owned = new OwnedFiles(openStore(config.to), manifest, (finding) => plan.findings.push(finding));
  const rows = new ShardRows(archive, config.hasFormat1Account ? undefined : archive.days.account.openPartitioned());
  const audit = new RecipeAudit(archive, config.steps);
  const departures = new Departures(archive, rows);
  const context = {
    config,
    holdsEvents,
    span: spanOfPlain(config.span),
    archive,
    audit,
    rows,
    departures,
    manifest,
    owned,
    wasRedone: redoneMatcher(config.redone),
    plan,
  };
  for (const page of pages) {
    const planner = new PagePlanner(context, page);
    plan.work = plan.work.concat(await planTargets(planner, {}));
    if (planner.departed.length > 0) await owned.remove(page, planner.departed.flat());
    plan.removed += planner.departed.length;
  }
  return plan;
}
