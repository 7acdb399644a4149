// Exports an archive's events: into a SeisBench dataset, into one file, or into a folder for each.
import {
  dayOf,
  groupBy,
  idMatcher,
  messageOf,
  SeisqError,
  type CatalogEvent,
  type ChannelEpoch,
  type SeisEvent,
} from "@seisq/core";
import type { Store } from "@seisq/store";
import type { Archive } from "../archive.js";
import { canonicalJson, digestOf } from "../digest.js";
import { markAsExport } from "../export/checks.js";
import { Departures, lastCopyMessage } from "../export/departures.js";
import { epochsOfDay, isInformative } from "../export/described-epochs.js";
import type { ExportOptions } from "../export/export-archive.js";
import { stepNamesOf, type ExportFormat, type OutputFile, type WriteContext } from "../export/format.js";
import { exportFormatNamed } from "../export/formats/index.js";
import { Ledger, markOf, staysMessage } from "../export/ledger.js";
import { isFull, OwnedFiles, type Replacement } from "../export/owned-files.js";
import { byteLengthOf, type ExportResult } from "../export/session.js";
import { writeStations } from "../export/station-file.js";
import { targetOf, writeOneFile } from "../export/target.js";
import { flagMessage, flagOf } from "../flags.js";
import { nameOfShard, type Shard } from "../lost-files.js";
import type { RecipeAudit } from "../recipe-audit.js";
import { writeDataset } from "./dataset.js";
import { filesOfEvent, quakeMlEventOf } from "./event-files.js";
import { parseEventKey, type EventFile } from "./keys.js";
import { readEvent } from "./read.js";

/** The ledger has a page for each folder of the archive's events. */
const pageOf = ({ key }: EventFile): string => key.split("/")[1]!;

/** A ledger entry's `from` is the key of the event's file, a blank, and a digest of what was asked of it. */
const fileOfOrigin = (from: string): EventFile | undefined => parseEventKey(from.split(" ")[0]!);

const shardOf = ({ event, originUs }: EventFile): Shard => ({ id: "", event, day: dayOf(originUs) });

class EventExport {
  readonly result: ExportResult = { written: 0, unchanged: 0, removed: 0, failed: 0, flagged: 0, files: 0, bytes: 0 };
  readonly #archive: Archive;
  readonly #options: ExportOptions;
  readonly #context: WriteContext;
  readonly #audit: RecipeAudit;
  readonly #departures: Departures;
  readonly #files: readonly EventFile[];
  #hasReadAll = true;

  constructor(archive: Archive, audit: RecipeAudit, files: readonly EventFile[], options: ExportOptions) {
    this.#departures = new Departures(archive);
    this.#files = files;
    this.#archive = archive;
    this.#options = options;
    this.#audit = audit;
    this.#context = { report: options.report ?? (() => {}) };
  }

  #fail(error: SeisqError): void {
    const { onFailure = ({ message }) => this.#context.report({ kind: "damaged", message }) } = this.#options;
    onFailure(error);
    this.result.failed++;
  }

  /** Reads each event and hands it on. One that cannot be read, held by the format or given its place fails alone. */
  async #each(
    files: readonly EventFile[],
    take: (event: SeisEvent, file: EventFile) => Promise<void> | void,
  ): Promise<void> {
    const { channels, onProgress } = this.#options;
    const isWanted = idMatcher(channels);
    for (const file of files) {
      let isRead = false;
      try {
        const event = await readEvent(this.#archive, file.key);
        isRead = true;
        event.data.channels = event.data.channels.filter(({ id }) => isWanted(id));
        if (event.data.n === 0) continue;
        await take(event, file);
        this.result.written++;
        const flag = await flagOf(this.#audit, file, await this.#departures.rowsOf(shardOf(file)));
        if (flag) {
          this.#context.report({ kind: "warning", message: flagMessage(nameOfShard(shardOf(file)), flag) });
          this.result.flagged++;
        }
      } catch (cause) {
        if (isRead && !(cause instanceof SeisqError && ["unsupported", "conflict"].includes(cause.code))) throw cause;
        this.#hasReadAll &&= isRead;
        const code = cause instanceof SeisqError ? cause.code : "processing";
        this.#fail(new SeisqError(code, `event ${file.event}: ${messageOf(cause)}`, { cause }));
      }
      const channelsDone = this.result.written + this.result.unchanged + this.result.failed - 1;
      onProgress?.({ ...this.result, id: file.event, channelsDone, channels: this.#files.length });
    }
  }

  async #epochsOf({ data }: SeisEvent): Promise<ChannelEpoch[]> {
    const epochs: ChannelEpoch[] = [];
    for (const channel of data) epochs.push(...(await epochsOfDay(this.#archive, [channel])).filter(isInformative));
    return epochs;
  }

  /** Runs `write`, which gives the keys that it wrote, unless the target holds just these events already. */
  async #asWhole(
    store: Store,
    name: string,
    write: (hasEarlier: boolean) => Promise<readonly string[]>,
  ): Promise<void> {
    const { inStep, channels, seed, splits } = this.#options;
    if (!inStep) return void (await write(false));
    const ledger = this.#ledgerIn(store);
    const from = digestOf(canonicalJson([this.#files.map(({ key }) => key), channels, seed, splits]));
    const marksOf = async (keys: readonly string[]): Promise<Record<string, string | undefined>> =>
      Object.fromEntries(await Promise.all(keys.map(async (key) => [key, markOf(await store.head(key))] as const)));
    const summary = await ledger.summary(name);
    const { from: before, marks = {} } = summary ?? {};
    const found = await marksOf(Object.keys(marks));
    if (before === from && Object.keys(marks).every((key) => found[key] === marks[key]))
      return void (this.result.unchanged = this.#files.length);
    const shards = this.#files.map(shardOf);
    const obstacle = await this.#departures.obstacleToRewrite(store, summary, shards, this.#options);
    if (obstacle) return this.#fail(obstacle);
    const keys = await write(Object.values(found).some(Boolean));
    if (this.result.failed > 0 && keys.length === 0) return;
    for (const key of keys.length === 0 ? Object.keys(marks) : []) {
      if (found[key] === marks[key]) await store.delete(key);
      else if (found[key]) this.#context.report({ kind: "warning", message: staysMessage(store, key) });
    }
    await ledger.setSummary(name, { from: this.result.failed === 0 ? from : "", marks: await marksOf(keys), shards });
  }

  #ledgerIn(store: Store): Ledger {
    return new Ledger(store, `${this.#options.format.toLowerCase()}-events`, this.#archive.store.location);
  }

  /** An earlier export may be the last copy of an event that cannot be read now, and is then left as it is. */
  #givesUp(hasEarlier: boolean): boolean {
    if (hasEarlier && !this.#hasReadAll) this.result.written = 0;
    return hasEarlier && !this.#hasReadAll;
  }

  toDataset(store: Store): Promise<void> {
    const { seed, splits } = this.#options;
    return this.#asWhole(store, "dataset", async (hasEarlier) => {
      const responses = new Set<string>();
      const written = await writeDataset(store, { seed, splits }, async (writer) => {
        await this.#each(this.#files, (event) => {
          const { rejected, findings } = writer.add(event);
          responses.add(stepNamesOf(event.hdr).includes("removeResponse") ? "restituted" : "not restituted");
          findings.forEach(this.#context.report);
          for (const { id, reason } of rejected)
            this.#context.report({
              kind: "dropped",
              id,
              message: `event ${event.hdr.id}: ${id} is not in the dataset: ${reason}`,
            });
        });
        if (this.#givesUp(hasEarlier)) return undefined;
        return responses.size > 1 ? "mixed" : ([...responses][0] ?? "not restituted");
      });
      if (written) Object.assign(this.result, { ...written, files: written.files.length });
      return written?.files ?? [];
    });
  }

  toFile(format: ExportFormat, store: Store, name: string): Promise<void> {
    return this.#asWhole(store, name, async (hasEarlier) => {
      const metadata = { epochs: [] as ChannelEpoch[], events: [] as CatalogEvent[] };
      const bytes = await writeOneFile(
        { store, name },
        (path) => format.openFile!(path, this.#context),
        async (writer) => {
          await this.#each(this.#files, async (event) => {
            metadata.epochs.push(...(await this.#epochsOf(event)));
            if (writer.addEvent) return writer.addEvent(event);
            const told = format.holds.includes("events") ? quakeMlEventOf(event) : undefined;
            writer.add(event.data.channels, { eventId: told?.publicId, processed: stepNamesOf(event.hdr).length > 0 });
            if (told) metadata.events.push(told);
          });
          if (this.#givesUp(hasEarlier) || this.result.written === 0) return false;
          writer.close(metadata);
          return true;
        },
      );
      if (bytes === undefined) return [];
      Object.assign(this.result, { files: 1, bytes });
      if (!format.holds.includes("epochs"))
        this.result.metadata = await writeStations({ store, name }, metadata.epochs);
      return [name];
    });
  }

  async #filesOf(event: SeisEvent, file: EventFile, format: ExportFormat): Promise<OutputFile[]> {
    return filesOfEvent({ event, epochs: await this.#epochsOf(event) }, file, format, this.#context);
  }

  #count(outputs: readonly OutputFile[]): number {
    const bytes = outputs.reduce((sum, output) => sum + byteLengthOf(output), 0);
    this.result.files += outputs.length;
    this.result.bytes += bytes;
    return bytes;
  }

  toFolder(format: ExportFormat, store: Store): Promise<void> {
    return this.#each(this.#files, async (event, file) => {
      const outputs = await this.#filesOf(event, file, format);
      for (const { key, parts } of outputs) await store.put(key, parts);
      this.#count(outputs);
    });
  }

  /** Whether an event that was exported, and is not among those listed, has left the archive. */
  async #hasGone({ key, originUs }: EventFile): Promise<boolean> {
    const { span } = this.#options;
    if (span && (originUs < span.startUs || originUs >= span.endUs)) return false;
    return !(await this.#archive.store.head(key)); // Another run may have made it since the listing.
  }

  async followInFolder(format: ExportFormat, store: Store): Promise<void> {
    const ledger = this.#ledgerIn(store);
    const owned = new OwnedFiles(store, ledger, this.#context.report);
    const asked = digestOf(canonicalJson([ledger.byWholePath, this.#options.channels]), 8);
    const originOf = ({ key }: EventFile): string => `${key} ${asked}`;
    const pages = groupBy(this.#files, pageOf);
    for (const page of new Set([...pages.keys(), ...(await ledger.ids())])) {
      const files = pages.get(page) ?? [];
      const known = groupBy([...(await ledger.page(page))], ([, { from }]) => fileOfOrigin(from)?.name ?? "");
      const stale: EventFile[] = [];
      for (const file of files) if (!(await owned.areCurrent(originOf(file), known.get(file.name)))) stale.push(file);
      this.result.unchanged += files.length - stale.length;

      let [batch, batchBytes] = [[] as Replacement[], 0];
      const flush = async (): Promise<void> => {
        if (batch.length > 0) await owned.write(page, batch);
        [batch, batchBytes] = [[], 0];
      };
      await this.#each(stale, async (event, file) => {
        const entry = { day: dayOf(file.originUs), from: originOf(file) };
        const replacement = {
          entry,
          outputs: await this.#filesOf(event, file, format),
          old: known.get(file.name) ?? [],
        };
        const obstacle = await owned.obstacleTo(page, replacement);
        if (obstacle) throw obstacle;
        batch.push(replacement);
        batchBytes += this.#count(replacement.outputs);
        if (isFull(batch, batchBytes)) await flush();
      });
      await flush();

      for (const { name } of files) known.delete(name);
      for (const entries of known.values()) {
        const [, entry] = entries[0]!;
        const file = fileOfOrigin(entry.from);
        if (!file || !(await this.#hasGone(file))) continue;
        const fate = await this.#departures.fateOf(shardOf(file), entry, ledger);
        if (fate === "last-copy") await owned.keep(page, entries, lastCopyMessage(shardOf(file)));
        if (fate !== "remove") continue;
        await owned.remove(page, entries);
        this.result.removed++;
      }
    }
  }
}

/** The counts of the result are of events. */
export async function exportEvents(
  archive: Archive,
  audit: RecipeAudit,
  files: readonly EventFile[],
  options: ExportOptions,
): Promise<ExportResult> {
  const session = new EventExport(archive, audit, files, options);
  if (options.format.toLowerCase() === "seisbench") {
    const target = targetOf(options.to, []);
    await markAsExport(target);
    await session.toDataset(target.store);
  } else {
    const format = exportFormatNamed(options.format);
    if (format.name === "sds")
      throw new SeisqError(
        "bad-argument",
        `${archive.store.location} holds events, and an SDS tree holds whole days; use mseed`,
      );
    const { store, name } = targetOf(options.to, format.extensions);
    if (files.length > 0) await markAsExport({ store, name });
    if (name !== undefined) await session.toFile(format, store, name);
    else await (options.inStep ? session.followInFolder(format, store) : session.toFolder(format, store));
  }
  return session.result;
}
