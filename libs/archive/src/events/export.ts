// Exports an archive's events: into a SeisBench dataset, into one file, or into a folder for each.
import { dayOf, idMatcher, messageOf, SeisqError, type ChannelEpoch, type SeisEvent } from "@seisq/core";
import { encodeSac, encodeSeis, encodeStationXml, SeisBenchWriter, type SeisBenchOptions } from "@seisq/formats";
import { getJson, isS3, putJson, type Store } from "@seisq/store";
import { statSync } from "node:fs";
import { join } from "node:path";
import type { Archive, Manifest } from "../archive.js";
import { canonicalJson, digestOf } from "../digest.js";
import { epochsOfDay, isInformative } from "../export/described-epochs.js";
import type { ExportOptions } from "../export/export-archive.js";
import type { ExportFormat, OutputFile, WriteContext } from "../export/format.js";
import { exportFormatNamed } from "../export/formats/index.js";
import { byteLengthOf, type ExportResult } from "../export/session.js";
import { writeStations } from "../export/station-file.js";
import { targetOf, writeOneFile } from "../export/target.js";
import { parseEventKey, type EventFile } from "./keys.js";
import { catalogEventOf, isNoise, readEvent } from "./read.js";

/** What an export in step has written: by the key of an event's file, or by a digest of all of them. */
type Written = Record<string, readonly string[]>;

class EventExport {
  readonly result: ExportResult = { written: 0, unchanged: 0, removed: 0, failed: 0, flagged: 0, files: 0, bytes: 0 };
  readonly #archive: Archive;
  readonly #options: ExportOptions;
  readonly #context: WriteContext;
  readonly #manifest: Manifest;

  constructor(archive: Archive, manifest: Manifest, options: ExportOptions) {
    this.#archive = archive;
    this.#options = options;
    this.#manifest = manifest;
    this.#context = { report: options.report ?? (() => {}), processed: manifest.recipe.steps.length > 0 };
  }

  /** Reads each event and hands it on. One that cannot be read, or that the format cannot hold, fails alone. */
  async #each(
    files: readonly EventFile[],
    take: (event: SeisEvent, file: EventFile) => Promise<void> | void,
  ): Promise<void> {
    const {
      channels,
      onProgress,
      onFailure = ({ message }) => this.#context.report({ kind: "damaged", message }),
    } = this.#options;
    const [isWanted, account] = [idMatcher(channels), await this.#archive.account()];
    for (const [channelsDone, file] of files.entries()) {
      let isRead = false;
      try {
        const event = await readEvent(this.#archive, file.key);
        isRead = true;
        event.data.channels = event.data.channels.filter(({ id }) => isWanted(id));
        if (event.data.n === 0) continue;
        await take(event, file);
        this.result.written++;
        const flag = account
          .eventRows(event.hdr.id)
          .find(({ id, state }) => id === "" && (state === "failed" || state === "orphaned"));
        if (flag)
          this.#context.report({
            kind: "warning",
            message: `event ${file.event} is ${flag.state === "failed" ? "perhaps out of date" : "orphaned"}: ${flag.reason}`,
          });
        if (flag) this.result.flagged++;
      } catch (cause) {
        if (isRead && !(cause instanceof SeisqError && cause.code === "unsupported")) throw cause;
        onFailure(
          new SeisqError(
            cause instanceof SeisqError ? cause.code : "processing",
            `event ${file.event}: ${messageOf(cause)}`,
            { cause },
          ),
        );
        this.result.failed++;
      }
      onProgress?.({ ...this.result, id: file.event, channelsDone, channels: files.length });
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
    files: readonly EventFile[],
    write: () => Promise<readonly string[]>,
  ): Promise<void> {
    const { inStep, channels, seed, splits } = this.#options;
    const [ledger, digest] = [
      `.seisq-${digestOf(name, 8)}.json`,
      digestOf(canonicalJson([files.map(({ key }) => key), channels, seed, splits])),
    ];
    const before = inStep ? (await getJson<Written>(store, ledger).catch(() => undefined))?.[digest] : undefined;
    if (before && (await Promise.all(before.map((key) => store.head(key)))).every(Boolean))
      return void (this.result.unchanged = files.length);
    const keys = await write();
    if (inStep && this.result.failed === 0) await putJson(store, ledger, { [digest]: keys });
  }

  toDataset(files: readonly EventFile[]): Promise<void> {
    const { to, seed, splits } = this.#options;
    if (isS3(to)) throw new SeisqError("bad-argument", "a SeisBench dataset is written to a folder, not to S3");
    const { store } = targetOf(to, []);
    const restituted = this.#manifest.recipe.steps.some(({ name }) => name === "removeResponse");
    const options: SeisBenchOptions = {
      seed,
      splits,
      instrumentResponse: restituted ? "restituted" : "not restituted",
    };
    return this.#asWhole(store, "seisbench", files, async () => {
      const writer = await SeisBenchWriter.open(store.location, options);
      try {
        await this.#each(files, (event) => {
          const { rejected, findings } = writer.add(event);
          findings.forEach(this.#context.report);
          for (const { id, reason } of rejected)
            this.#context.report({
              kind: "dropped",
              id,
              message: `event ${event.hdr.id}: ${id} is not in the dataset: ${reason}`,
            });
        });
        const { rows, files: names } = await writer.close();
        Object.assign(this.result, {
          rows,
          files: names.length,
          bytes: names.reduce((sum, name) => sum + statSync(join(store.location, name)).size, 0),
        });
        return names;
      } finally {
        writer.abort();
      }
    });
  }

  toFile(files: readonly EventFile[], format: ExportFormat, store: Store, name: string): Promise<void> {
    return this.#asWhole(store, name, files, async () => {
      const metadata = { epochs: [] as ChannelEpoch[], events: [] as ReturnType<typeof catalogEventOf>[] };
      const bytes = await writeOneFile(
        { store, name },
        (path) => format.openFile!(path, this.#context),
        async (writer) => {
          await this.#each(files, async (event) => {
            const told = catalogEventOf(event);
            writer.add(event.data.channels, isNoise(event) ? undefined : told.publicId);
            metadata.epochs.push(...(await this.#epochsOf(event)));
            if (!isNoise(event)) metadata.events.push(told);
          });
          if (this.result.written > 0) writer.close(metadata);
          return this.result.written > 0;
        },
      );
      if (bytes === undefined) return [];
      Object.assign(this.result, { files: 1, bytes });
      if (!format.holds.includes("epochs"))
        this.result.metadata = await writeStations({ store, name }, metadata.epochs);
      return [name];
    });
  }

  async #filesOf(event: SeisEvent, { name, originUs }: EventFile, format: ExportFormat): Promise<OutputFile[]> {
    if (format.name === "seis") return [{ key: `${name}.seis`, parts: encodeSeis([event], { compress: true }) }];
    const { channels } = event.data;
    const [epochs, day] = [await this.#epochsOf(event), dayOf(originUs)];
    const outputs: OutputFile[] = [];
    if (format.name === "sac") {
      const options = { event: isNoise(event) ? undefined : event.hdr, report: this.#context.report };
      for (const channel of channels)
        outputs.push(...encodeSac(channel, options).map((file) => ({ key: file.name, parts: [file.bytes] })));
    } else if (format.holds.includes("events")) {
      const [file] = await format.dayFiles(
        { id: name, day, channels, epochs, event: isNoise(event) ? undefined : catalogEventOf(event) },
        this.#context,
      );
      return [{ ...file!, key: name + format.extensions[0] }];
    } else {
      for (const id of new Set(channels.map((channel) => channel.id)))
        outputs.push(
          ...(await format.dayFiles(
            { id, day, channels: channels.filter((channel) => channel.id === id), epochs },
            this.#context,
          )),
        );
    }
    if (epochs.length > 0) outputs.push({ key: "stations.xml", parts: [Buffer.from(encodeStationXml(epochs))] });
    return outputs.map(({ key, parts }) => ({ key: `${name}/${key}`, parts }));
  }

  async toFolder(files: readonly EventFile[], format: ExportFormat, store: Store): Promise<void> {
    const { inStep, span, channels } = this.#options;
    const ledger = `.seisq-events-${format.name}-${digestOf(canonicalJson([this.#archive.store.location, channels]), 8)}.json`;
    const before = (inStep && (await getJson<Written>(store, ledger).catch(() => undefined))) || {};
    const present = new Set(inStep ? await store.keys("") : []);
    const after: Written = {};
    const stale = files.filter(
      ({ key }) => !(before[key]?.every((output) => present.has(output)) && (after[key] = before[key])),
    );
    this.result.unchanged = files.length - stale.length;
    await this.#each(stale, async (event, file) => {
      const outputs = await this.#filesOf(event, file, format);
      for (const output of outputs) {
        await store.put(output.key, output.parts);
        this.result.files++;
        this.result.bytes += byteLengthOf(output);
      }
      after[file.key] = outputs.map(({ key }) => key);
    });
    if (!inStep) return;
    const [kept, names] = [new Set(Object.values(after).flat()), new Map(files.map((file) => [file.name, file]))];
    for (const [key, outputs] of Object.entries(before)) {
      const old = parseEventKey(key);
      if (!old || key in after) continue;
      const successor = names.get(old.name);
      // What lies outside the span, or whose new version failed, stays.
      if (successor ? !(successor.key in after) : span && (old.originUs < span.startUs || old.originUs >= span.endUs))
        after[key] = outputs;
      else {
        for (const output of outputs) if (!kept.has(output) && present.has(output)) await store.delete(output);
        if (!successor) this.result.removed++;
      }
    }
    if (canonicalJson(after) !== canonicalJson(before)) await putJson(store, ledger, after);
  }
}

/** The counts of the result are of events. */
export async function exportEvents(
  archive: Archive,
  manifest: Manifest,
  files: readonly EventFile[],
  options: ExportOptions,
): Promise<ExportResult> {
  const session = new EventExport(archive, manifest, options);
  if (options.format.toLowerCase() === "seisbench") await session.toDataset(files);
  else {
    const format = exportFormatNamed(options.format);
    if (format.name === "sds")
      throw new SeisqError(
        "bad-argument",
        `${archive.store.location} holds events, and an SDS tree holds whole days; use mseed`,
      );
    const { store, name } = targetOf(options.to, format.extensions);
    await (name === undefined ? session.toFolder(files, format, store) : session.toFile(files, format, store, name));
  }
  return session.result;
}
