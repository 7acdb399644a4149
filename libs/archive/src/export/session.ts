import {
  formatDay,
  FormatError,
  messageOf,
  SeisqError,
  type ChannelEpoch,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { seisioFormat } from "@seisq/formats";
import { nameIn } from "@seisq/store";
import type { Archive } from "../archive.js";
import { checksumFault } from "../checksum.js";
import { flagMessage, flagOf } from "../flags.js";
import type { DayFile } from "../keys.js";
import { nameOfShard } from "../lost-files.js";
import type { RecipeAudit } from "../recipe-audit.js";
import { Departures } from "./departures.js";
import { epochsOfDay, epochsOfFiles, isInformative } from "./described-epochs.js";
import { stepNamesOf, type ExportFormat, type OutputFile, type WriteContext } from "./format.js";

/** What an export did. The first five count shards: one channel on one day, or one event. */
export interface ExportResult {
  written: number;
  /** In step: up to date already. */
  unchanged: number;
  /** In step: gone from the archive, and so from the target. */
  removed: number;
  failed: number;
  /** Written with a warning, because their redo failed, their source is gone, or their recipe is an earlier one. */
  flagged: number;
  /** The waveform files that were written, and their size. */
  files: number;
  bytes: number;
  /** The full name of the StationXML file, if there is one. */
  metadata?: string | undefined;
  /** Of a SeisBench dataset. */
  rows?: number;
}

/** How far an export has come. */
export interface ExportProgress extends Readonly<ExportResult> {
  /** The channel at hand, after `channelsDone` of `channels`. */
  readonly id: string;
  readonly channelsDone: number;
  readonly channels: number;
}

export interface SessionSettings extends WriteContext {
  readonly archive: Archive;
  readonly audit: RecipeAudit;
  readonly format: ExportFormat;
  readonly span: Span;
  readonly onFailure: (error: SeisqError) => void;
  readonly onProgress?: ((progress: ExportProgress) => void) | undefined;
}

/** The files of a day, and whether there is metadata to go with them. */
export interface EncodedDay {
  readonly outputs: OutputFile[];
  readonly described: boolean;
}

export const byteLengthOf = ({ parts }: OutputFile): number => parts.reduce((sum, { length }) => sum + length, 0);

/** What every way of exporting needs: reading shards, letting each fail alone, flagging and counting. */
export class ExportSession {
  readonly settings: SessionSettings;
  readonly result: ExportResult = { written: 0, unchanged: 0, removed: 0, failed: 0, flagged: 0, files: 0, bytes: 0 };
  #position = { id: "", channelsDone: 0, channels: 0 };
  readonly departures: Departures;

  constructor(settings: SessionSettings) {
    this.settings = settings;
    this.departures = new Departures(settings.archive);
  }

  /** Goes through channels, and keeps count for the progress. */
  *visit(ids: readonly string[]): Generator<string> {
    for (const [channelsDone, id] of ids.entries()) {
      this.#position = { id, channelsDone, channels: ids.length };
      yield id;
    }
  }

  count(what: "written" | "unchanged" | "removed" | "failed", shards = 1): void {
    this.result[what] += shards;
    this.settings.onProgress?.({ ...this.result, ...this.#position });
  }

  countFiles(outputs: readonly OutputFile[]): void {
    this.result.files += outputs.length;
    for (const output of outputs) this.result.bytes += byteLengthOf(output);
  }

  fail({ id, day }: DayFile, cause: unknown): void {
    const code = cause instanceof SeisqError ? cause.code : "processing";
    this.settings.onFailure(new SeisqError(code, `${id} ${formatDay(day)}: ${messageOf(cause)}`, { cause }));
    this.count("failed");
  }

  isWhole({ startUs, lastUs }: DayFile): boolean {
    return startUs >= this.settings.span.startUs && lastUs < this.settings.span.endUs;
  }

  /** A whole file is checked against its checksum. Of one that is cut, only the wanted blocks are fetched. */
  async read(file: DayFile): Promise<SeisChannel[]> {
    const { archive, span, report } = this.settings;
    const got = this.isWhole(file) ? await archive.store.get(file.key) : undefined;
    if (!got) return archive.readFile(file, span);
    const name = nameIn(archive.store, file.key);
    const fault = checksumFault(got.bytes);
    if (fault) throw new FormatError("malformed", { file: name }, `${fault}; see seisq verify --repair`);
    const { channels, findings } = await seisioFormat.read(got.bytes, { file: name });
    findings.forEach(report);
    return channels.filter(({ sampleCount }) => sampleCount > 0);
  }

  /** Undefined if the day has failed, which is then counted, or has no samples in the span. */
  async encode(file: DayFile): Promise<EncodedDay | undefined> {
    const { archive, format } = this.settings;
    try {
      const channels = await this.read(file);
      if (channels.length === 0) return undefined;
      const epochs = (await epochsOfDay(archive, channels)).filter(isInformative);
      const processed = stepNamesOf(channels[0]).length > 0;
      const outputs = await format.dayFiles({ id: file.id, day: file.day, channels, epochs, processed }, this.settings);
      return { outputs, described: epochs.length > 0 };
    } catch (error) {
      this.fail(file, error);
      return undefined;
    }
  }

  /** Warns of those among a channel's exported files that are not what their job would make now. */
  async flag(files: readonly DayFile[]): Promise<void> {
    for (const file of files) {
      const flag = await flagOf(this.settings.audit, file, await this.departures.rowsOf(file));
      if (!flag) continue;
      this.settings.report({ kind: "warning", id: file.id, message: flagMessage(nameOfShard(file), flag) });
      this.result.flagged++;
    }
  }

  /** The metadata of a channel's files. */
  async describe(files: readonly DayFile[]): Promise<ChannelEpoch[]> {
    const { archive, report } = this.settings;
    const options = { account: await this.departures.account(), exhaustive: true, report };
    return (await epochsOfFiles(archive, files, options)).filter(isInformative);
  }
}
