// The downloads of a run: which channels the centres offer, what is wanted of them, and how that has ended.
import { Archive, DOWNLOAD_LOG, upgradeArchive } from "@seisq/archive";
import { runRule, type AccessCheck, type ProgressMeter } from "@seisq/build";
import {
  ALL_TIME,
  DAY_US,
  daysOf,
  forEachConcurrently,
  groupBy,
  overlaps,
  satisfiesWhere,
  stationOf,
  widened,
  type ChannelTraits,
  type Span,
} from "@seisq/core";
import { allStepsOf, type FdsnSource, type Job } from "@seisq/job";
import { Inventory } from "@seisq/sources";
import { MAX_MARGIN_US } from "@seisq/steps";
import { openStore, type Store } from "@seisq/store";
import { accessToArchive } from "../run/command-runner.js";
import type { Run } from "../run/run.js";
import { DownloadStatus, type ChannelDownloadStatus } from "../shards/download-status.js";
import { reachOf } from "../shards/fingerprint.js";
import { traitsFrom, Units } from "../shards/units.js";
import { ChannelDownloads } from "./channel-downloads.js";
import { DownloadRule, type DownloadRuleContext } from "./download-rule.js";
import { saveStations, stationsPrefix } from "./saved-stations.js";
import type { StationGroup } from "./station-group.js";
import { applyPriorities, askStations, describeCentres, readStations, type Stations } from "./stations.js";

/** Some days of some stations whose downloads have all ended, those of their margins included. */
export interface FinishedDays {
  readonly stations: readonly string[];
  readonly span: Span;
}

/** The time whose stations a job asks about. */
const stationSpanOf = ({ outputs }: Job, span: Span): Span =>
  outputs.some((output) => allStepsOf(output).length > 0) ? widened(span, MAX_MARGIN_US) : span;

export class Downloads {
  readonly inventory: Inventory;
  readonly raw: Store;
  /** The centres and the region that are asked, in words. */
  readonly centres: string;
  /** How many days to each side the margins of a day reach into. */
  marginDays = 1;
  readonly #run: Run;
  readonly #source: FdsnSource;
  readonly #log: Archive;
  readonly #stationSpan: Span;
  readonly #documents: Uint8Array[] | undefined;
  readonly #channels = new Map<string, ChannelDownloads>();
  readonly #idsByStation: Map<string, string[]>;
  readonly #meter: ProgressMeter;
  #groups: readonly StationGroup[] = [];

  private constructor(run: Run, source: FdsnSource, stations: Stations, span: Span, metadata: Inventory | undefined) {
    this.#run = run;
    this.#source = source;
    this.raw = openStore(source.raw);
    this.#log = new Archive(`${source.raw}/${DOWNLOAD_LOG}`);
    this.#stationSpan = stationSpanOf(run.job, span);
    this.#documents = stations.documents;
    this.#meter = run.log.meter("downloading", run.outputs.length > 0 ? "channel-days" : "shards");
    this.inventory = metadata ?? new Inventory(stations.epochs);
    this.centres = describeCentres(source.centres, source.region);
    for (const [id, { rateHz }] of stations.offered)
      if (!satisfiesWhere(run.job.where, this.#traitsOf(id, rateHz))) stations.offered.delete(id);
    applyPriorities(stations.offered, source.priorities);
    for (const id of [...stations.offered.keys()].sort())
      this.#channels.set(id, new ChannelDownloads(stations.offered.get(id)!));
    this.#idsByStation = groupBy(this.ids(), stationOf);
  }

  /** `span` is the time that the job needs, without margins. `metadata` is the job's own, if it names any. */
  static async open(run: Run, source: FdsnSource, span: Span, metadata: Inventory | undefined): Promise<Downloads> {
    const asked = stationSpanOf(run.job, span);
    let stations: Stations = { epochs: [], offered: new Map() };
    if (run.flags.offline) stations = await readStations(run, source, openStore(source.raw), asked);
    else if (span.startUs < span.endUs) stations = await askStations(run, source, asked);
    for (const { id, rateHz } of stations.epochs) if (rateHz === 0) run.log.passedOver.channels.add(id);
    return new Downloads(run, source, stations, span, metadata);
  }

  /** Makes or upgrades the download log, and saves the StationXML beside the tree. */
  async prepare(): Promise<void> {
    if (this.#run.isDry || this.#run.flags.offline) return;
    if (await this.#log.manifest()) await upgradeArchive(this.#log);
    else await this.#log.setRecipe({ steps: [] });
    const prefix = stationsPrefix(this.#run, this.#source);
    if (this.#documents) await saveStations(this.raw, prefix, this.#stationSpan, this.#documents);
  }

  /** The place that a worker must see in order to download. */
  accessCheck(): AccessCheck {
    return { ...accessToArchive(this.#log), isForDownloads: true };
  }

  ids(): string[] {
    return [...this.#channels.keys()];
  }

  idsOf(station: string): string[] {
    return this.#idsByStation.get(station) ?? [];
  }

  /** The rate that the metadata states, if it does. */
  ratesOf(id: string): number[] {
    const rateHz = this.#channels.get(id)?.channel.rateHz;
    return rateHz ? [rateHz] : [];
  }

  #traitsOf(id: string, rateHz: number): ChannelTraits {
    return traitsFrom(id, rateHz > 0 ? [rateHz] : [], this.inventory.spans(id, ALL_TIME));
  }

  /** `span` must be finite. */
  statusOf(id: string, span: Span): ChannelDownloadStatus {
    return this.#channels.get(id)!.statusWithin(span);
  }

  /** The status of all channels within a finite span. */
  status(span: Span): DownloadStatus {
    return new DownloadStatus(
      this.ids().map((id) => [id, this.statusOf(id, span)] as const),
      this.marginDays,
    );
  }

  /** The margin of each channel that any output wants: the longest that they ask for. */
  #marginsUs(): Map<string, number> {
    const { job, datasets } = this.#run;
    const marginsUs = new Map<string, number>(datasets.length === 0 ? this.ids().map((id) => [id, 0]) : []);
    for (const dataset of datasets.filter(({ isDropped }) => !isDropped)) {
      const units = new Units(dataset.configFor(job));
      for (const id of units.divide(this.ids()).flatMap(({ ids }) => ids)) {
        const { rateHz } = this.#channels.get(id)!.channel;
        if (!units.passesWhere(this.#traitsOf(id, rateHz))) continue;
        const marginUs = Math.min(MAX_MARGIN_US, units.routeOf([id]).route.marginUs(rateHz));
        marginsUs.set(id, Math.max(marginUs, marginsUs.get(id) ?? 0));
      }
    }
    return marginsUs;
  }

  /** Wants the job's days, and the whole hours that their margins reach into. */
  wantDays(): void {
    const { span } = this.#run.job;
    for (const [id, marginUs] of this.#marginsUs()) {
      const downloads = this.#channels.get(id)!;
      this.marginDays = Math.max(this.marginDays, Math.ceil(marginUs / DAY_US));
      if (downloads.channel.spans.some((own) => overlaps(own, span))) downloads.want([reachOf(span, marginUs)]);
    }
  }

  /** Wants some spans, by id. */
  wantWindows(windows: ReadonlyMap<string, readonly Span[]>): void {
    for (const [id, spans] of windows) this.#channels.get(id)!.want(spans);
  }

  /** Downloads all that is wanted and due. Each list of centres has its own rule, so a slow one holds up no other. */
  async fetch(): Promise<void> {
    const run = this.#run;
    if (run.isDry) run.todo.downloads = { days: 0, requests: 0, bytes: 0 };
    else run.log.downloads ??= { days: 0, bytes: 0 };
    const context: DownloadRuleContext = {
      run,
      source: this.#source,
      raw: this.raw,
      log: await this.#log.days.account.open(),
      logWriter: this.#log.days.account.writer(),
      meter: this.#meter,
    };
    const byCentres = groupBy([...this.#channels.values()], ({ channel }) => channel.centres.join());
    const rules = [...byCentres.values()].map((channels) => new DownloadRule(context, channels));
    this.#groups = rules.flatMap(({ groups }) => groups);
    try {
      await forEachConcurrently(rules, Infinity, (rule) => runRule(rule, run.dispatcher, run));
    } finally {
      this.#groups = [];
      await context.logWriter.close();
    }
  }

  /** The days that have been finished since the last call. It gives none unless other downloads are still under way. */
  takeFinishedDays(): FinishedDays[] {
    if (this.#meter.isFinished) return [];
    return this.#groups.flatMap((group) => {
      const span = group.takeFinishedDays(daysOf(this.#run.job.span), this.marginDays);
      if (!span) return [];
      // A station that also has channels at other centres must wait for those.
      const isWhole = ([station, own]: [string, ChannelDownloads[]]): boolean =>
        this.idsOf(station).filter((id) => this.#channels.get(id)!.wanted.length > 0).length === own.length;
      const stations = [...groupBy(group.channels, ({ channel }) => stationOf(channel.id))].filter(isWhole);
      return { stations: stations.map(([station]) => station), span };
    });
  }
}
