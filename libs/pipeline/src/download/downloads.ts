// Decides what to download, has it fetched, and keeps the account of it in the raw tree.
import { AccountWriter, Archive, parseSdsKey, sdsKey, type Account, type AccountRow } from "@seisq/archive";
import { budgetLimitsOf, resolveCentre } from "@seisq/clients";
import { DAY_US, daySpan, formatDay, messageOf, overlaps, type Span } from "@seisq/core";
import { openStore, type ObjectInfo, type Store } from "@seisq/store";
import { setImmediate as breathe } from "node:timers/promises";
import { fromPlain } from "../catalog/file-index.js";
import { ledgerOf, type FdsnSource } from "../job/job.js";
import { Inventory } from "../metadata/inventory.js";
import { reachOf } from "../plan/fingerprint.js";
import type { Outlook } from "../plan/outlook.js";
import type { Run } from "../run/run.js";
import { daysOf, type Excuse, type Supply } from "../run/supply.js";
import type { Listing } from "../sources/list.js";
import { widened } from "../stages/cut.js";
import { MAX_MARGIN_US } from "../steps/recipe.js";
import type { Downloaded, DownloadItem } from "./download-task.js";
import { expectedBytes, Lane, requestsOf } from "./lane.js";
import { isDue } from "./recheck.js";
import { saveStations, stationsPrefix } from "./saved-stations.js";
import { Stand } from "./stand.js";
import { applyPriorities, askStations, describeCentres, readStations, type StationSurvey } from "./stations.js";

/** The time whose stations a job asks about. */
const stationSpan = ({ job }: Run, span: Span): Span => (job.steps.length > 0 ? widened(span, MAX_MARGIN_US) : span);

export class Downloads {
  readonly inventory: Inventory;
  readonly listing: Listing;
  readonly ledgerLocation: string;
  /** The centres and the region that are asked, in words. */
  readonly centres: string;
  readonly #run: Run;
  readonly #source: FdsnSource;
  readonly #raw: Store;
  readonly #ledger: Account;
  readonly #stands = new Map<string, Stand>();
  readonly #lanes = new Map<string, Lane>();
  readonly #stationSpan: Span;
  #documents: Uint8Array[] | undefined;
  /** How many days to each side a day's processing waits for. */
  #nearDays = 1;

  private constructor(
    run: Run,
    source: FdsnSource,
    stations: StationSurvey,
    ledger: Account,
    objects: readonly ObjectInfo[],
    span: Span,
  ) {
    this.#run = run;
    this.#source = source;
    this.#raw = openStore(source.raw);
    this.#ledger = ledger;
    this.#stationSpan = stationSpan(run, span);
    this.#documents = stations.documents;
    this.inventory = new Inventory(stations.epochs);
    this.ledgerLocation = ledgerOf(source.raw);
    this.centres = describeCentres(source.centres, source.region);
    applyPriorities(stations.offered, source.priorities);
    for (const id of [...stations.offered.keys()].sort()) {
      const channel = stations.offered.get(id)!;
      const name = channel.centres.join();
      const lane = this.#lanes.get(name) ?? this.#lanes.set(name, new Lane(channel.centres)).get(name)!;
      this.#stands.set(id, new Stand(id, channel, lane));
    }
    const needed = objects.filter(({ key, size, stamp }) => {
      const { id = "", day = NaN } = parseSdsKey(key) ?? {};
      if (!this.#stands.has(id) || !overlaps(daySpan(day), widened(span, MAX_MARGIN_US + DAY_US))) return false;
      if (key === sdsKey(id, day)) this.#stands.get(id)!.files.set(day, { size, stamp });
      return true;
    });
    const holdsDays = this.#stands.size > 0 && objects.some(({ key }) => parseSdsKey(key));
    this.listing = {
      location: this.#raw.location,
      hasOtherWaveforms: () => Promise.resolve(holdsDays),
      root: { location: this.#raw.location },
      objects: run.job.output === undefined ? [] : needed,
      isWhole: needed.length === objects.length,
    };
  }

  /** `span` is the time that the job needs, without margins. */
  static async open(run: Run, source: FdsnSource, span: Span): Promise<Downloads> {
    const raw = openStore(source.raw);
    const asked = stationSpan(run, span);
    const stations = run.flags.offline
      ? await readStations(run, source, raw, asked)
      : span.startUs < span.endUs
        ? await askStations(run, source, asked)
        : { epochs: [], offered: new Map() };
    run.tally.passOverChannels(stations.epochs.filter(({ rateHz }) => rateHz === 0).map(({ id }) => id));
    const ledger = await new Archive(ledgerOf(source.raw)).account();
    const objects = await raw.list("", {
      sweep: !run.isDry && !run.flags.offline,
      onError: ({ message }) => run.readError(message),
      onVanished: (path) => run.noteVanished(path),
    });
    return new Downloads(run, source, stations, ledger, objects, span);
  }

  /** Makes the tree's ledger, and saves the StationXML beside the tree. */
  async prepare(): Promise<void> {
    const documents = this.#documents;
    this.#documents = undefined;
    if (this.#run.isDry || this.#run.flags.offline) return;
    const ledger = new Archive(this.ledgerLocation);
    if (!(await ledger.manifest())) await ledger.setRecipe({ steps: [] });
    if (documents) await saveStations(this.#raw, stationsPrefix(this.#run, this.#source), this.#stationSpan, documents);
  }

  ids(): string[] {
    return [...this.#stands.keys()];
  }

  rateOf(id: string): number {
    return this.#stands.get(id)?.channel.rateHz ?? 0;
  }

  /** Whether the channel was there, and not outranked, at some time in a span. */
  offers(id: string, span: Span): boolean {
    return !!this.#stands.get(id)?.channel.spans.some((own) => overlaps(own, span));
  }

  /** Whether a day without samples is absent. It is not if the epoch ends within its first second. */
  wants(id: string, day: number): boolean {
    return (
      day * DAY_US < Date.now() * 1000 && this.offers(id, { startUs: day * DAY_US + 1e6, endUs: (day + 1) * DAY_US })
    );
  }

  /** The job's days on which a channel is wanted. */
  days(id: string): number[] {
    const [first, end] = daysOf({
      ...this.#run.job.span,
      endUs: Math.min(this.#run.job.span.endUs, Date.now() * 1000),
    });
    return Array.from({ length: Math.max(0, end - first) }, (_, index) => first + index).filter((day) =>
      this.offers(id, daySpan(day)),
    );
  }

  #itemOf(id: string, day: number): DownloadItem {
    return this.#stands.get(id)!.itemOf(day);
  }

  /** Returns the rows of the days that need no task. */
  #want(id: string, spans: readonly Span[]): AccountRow[] {
    const [{ flags }, nowMs] = [this.#run, Date.now()];
    const needsTask = (day: number, answer: AccountRow | undefined): boolean =>
      !flags.offline && (!answer || isDue(answer, flags, nowMs) || this.#refetches(day));
    return this.#stands.get(id)!.want(spans, this.#ledger.rows(id), needsTask);
  }

  #refetches(day: number): boolean {
    return !!this.#run.flags.refetch && (!!this.#run.job.events || overlaps(daySpan(day), this.#run.job.span));
  }

  #estimate(outlook: Outlook): void {
    const estimate = (outlook.downloads = { days: 0, requests: 0, bytes: 0 });
    for (const { due } of this.#lanes.values()) {
      for (const [day, ids] of due) {
        estimate.days += ids.length;
        if (!this.#run.isDry) continue;
        for (const items of requestsOf(ids.map((id) => this.#itemOf(id, day)))) {
          estimate.requests++;
          for (const item of items)
            estimate.bytes += Math.max(
              0,
              expectedBytes(item) - (this.#refetches(day) ? 0 : (this.#stands.get(item.id)!.files.get(day)?.size ?? 0)),
            );
        }
      }
    }
  }

  /** Wants the job's days, and the whole hours that their margins reach into. */
  wantDays(
    marginUs: (id: string, rateHz: number) => number,
    outlook: Outlook,
    onSettled?: (row: AccountRow) => void,
  ): void {
    for (const [id, { channel }] of this.#stands) {
      const ownUs = marginUs(id, channel.rateHz);
      this.#nearDays = Math.max(this.#nearDays, Math.ceil(ownUs / DAY_US));
      if (!this.offers(id, this.#run.job.span)) continue;
      for (const row of this.#want(id, [reachOf(this.#run.job.span, ownUs)])) onSettled?.(row);
    }
    this.#estimate(outlook);
  }

  wantWindows(windows: ReadonlyMap<string, readonly Span[]>, outlook: Outlook): void {
    for (const [id, spans] of windows) this.#want(id, spans);
    this.#estimate(outlook);
  }

  wasAsked(ids: readonly string[], day: number): boolean {
    return ids.some((id) => this.#stands.get(id)?.wasAsked(day));
  }

  isPendingNear(ids: readonly string[], day: number): boolean {
    for (let near = day - this.#nearDays; near <= day + this.#nearDays; near++)
      if (this.wasAsked(ids, near)) return true;
    return false;
  }

  /** Whether a centre failed or refused to say what it has of some channels on a day, or in its margins. */
  isUnansweredNear(ids: readonly string[], day: number): boolean {
    for (let near = day - this.#nearDays; near <= day + this.#nearDays; near++)
      if (ids.some((id) => ["failed", "restricted"].includes(this.excuse(id, near)?.state ?? ""))) return true;
    return false;
  }

  /** Names the lanes that some channels wait for. */
  laneOf(ids: readonly string[]): string {
    return [...new Set(ids.flatMap((id) => this.#stands.get(id)?.channel.centres.join() ?? []))].join(" ");
  }

  /** Resolves once a day and its margins are in. */
  async reached(name: string, day: number): Promise<void> {
    for (const each of name.split(" "))
      await this.#lanes.get(each)?.reached(day - this.#nearDays, day + this.#nearDays);
    this.#run.dispatcher.signal.throwIfAborted();
  }

  excuse(id: string, day: number): Excuse | undefined {
    return this.#stands.get(id)?.excuses.get(day);
  }

  async #ask(lane: Lane, day: number, items: DownloadItem[]): Promise<Downloaded[]> {
    const { dispatcher, tally, job } = this.#run;
    const { raw, connections } = this.#source;
    try {
      const task = {
        kind: "download",
        stage: "download",
        raw,
        centres: lane.centres,
        connections,
        day,
        items,
      } as const;
      const result = await dispatcher.attempt({
        ...task,
        refetch: this.#refetches(day),
        index: job.output !== undefined,
      });
      for (const warning of result.warnings) tally.say(warning);
      return result.items;
    } catch (error) {
      if (dispatcher.isFatal(error)) throw error;
      return items.map(() => ({
        state: "failed",
        coverage: 0,
        reason: `the download failed: ${messageOf(error)}`,
        size: 0,
        receivedBytes: 0,
        changed: [],
      }));
    }
  }

  /** Brings the source's index up to date with the files that a task found changed. */
  async #takeChanges(
    { source, catalog }: Supply,
    { id, knownStamps }: DownloadItem,
    { changed }: Downloaded,
  ): Promise<void> {
    const { files } = this.#stands.get(id)!;
    for (const { day, index } of changed) {
      const key = sdsKey(id, day);
      // The task of a neighbouring day has told of this file too. Only the file itself shows which report is the later.
      if (files.get(day)?.stamp !== knownStamps?.[day] && (await this.#raw.head(key))?.stamp !== index?.stamp) continue;
      if (files.delete(day)) source.remove(0, key, [id]);
      if (!index) continue;
      const file = fromPlain(index);
      files.set(day, { size: file.size, stamp: file.stamp });
      source.add(0, file);
      await catalog.add(this.listing.root, [file]);
    }
  }

  /** Downloads all that is due, and adds it to what the run has to work from. */
  async fetch(
    supply: Supply | undefined,
    onDone?: (id: string, day: number, result: Downloaded) => void,
  ): Promise<void> {
    const { dispatcher, tally } = this.#run;
    const totals = (tally.summary.downloads ??= { days: 0, bytes: 0 });
    const writer = new AccountWriter(openStore(this.ledgerLocation), this.#ledger.writtenMs);
    const take = async (item: DownloadItem, day: number, result: Downloaded): Promise<void> => {
      const { id, spans } = item;
      const { state, coverage, reason, size, receivedBytes, isStorageFault } = result;
      const stand = this.#stands.get(id)!;
      totals.days++;
      totals.bytes += receivedBytes;
      stand.note(day, result);
      if (state === "failed") tally.say(`${id} ${formatDay(day)}: ${reason}`, "error");
      if (state === "failed" || receivedBytes > 0) dispatcher.watchStorage(isStorageFault ? reason : undefined);
      if (supply) await this.#takeChanges(supply, item, result);
      await writer.record({ id, day, state, coverage, reason, fingerprint: stand.markOf(spans, size) });
      onDone?.(id, day, result);
    };
    const work = (lane: Lane): Promise<void> => {
      const { connections } = budgetLimitsOf(resolveCentre(lane.centres[0]!), this.#source.connections);
      return lane.work(
        2 * connections,
        (id, day) => this.#itemOf(id, day),
        async (day, items) => {
          const results = await this.#ask(lane, day, items);
          for (const [index, item] of items.entries()) await take(item, day, results[index]!);
        },
      );
    };
    try {
      await Promise.all([...this.#lanes.values()].filter(({ due }) => due.size > 0).map(work));
    } finally {
      await writer.close();
    }
  }

  /** The whole of a job without an output, whose shards are the tree's files. */
  async alone(outlook: Outlook): Promise<void> {
    const { tally, isDry, job } = this.#run;
    const count = (state: Excuse["state"], isNew: boolean): void => {
      tally.summary[state !== "complete" && state !== "partial" ? state : isNew ? "done" : "unchanged"]++;
      if (isNew && state === "partial") tally.summary.partial++;
    };
    if (this.#stands.size === 0)
      tally.say(`no centre has a channel that matches ${job.channels!.join(", ")} at that time`);
    this.wantDays(
      () => 0,
      outlook,
      ({ state }) => count(state, false),
    );
    for (const { due } of this.#lanes.values()) {
      for (const [day, ids] of due) for (const id of ids) outlook.add(id, day, "download");
      await breathe();
    }
    if (isDry) return;
    const progress = tally.phase("downloading", "shards", outlook.todo);
    await this.fetch(undefined, (_id, _day, { state, receivedBytes }) => {
      count(state, receivedBytes > 0);
      progress(1);
    });
  }
}
