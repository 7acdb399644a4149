import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { messageOf, SeisqError, type SeisEvent } from "@seisq/core";
import { loadHdf5, type Hdf5 } from "../asdf/hdf5.js";
import { addDataFormat, MetadataFile, WaveformFile } from "./chunk.js";
import { RowMaker, type DatasetTraits, type Row, type RowOptions, type SeisBenchRows } from "./rows.js";
import { chunkListOf, chunkName, discardStaging, makeStaging, publish, syncStaging } from "./staging.js";

/** How a SeisBench dataset is laid out. */
export interface SeisBenchOptions extends RowOptions {
  /** A new chunk begins, between events, once this many bytes of samples are in one. 16 GB by default. */
  readonly chunkBytes?: number;
  /** For `data_format`: "restituted" or "not restituted". */
  readonly instrumentResponse?: string;
  /** Makes the files a draft of one chunk of a dataset that is put together elsewhere. */
  readonly draftOf?: { readonly index: number; readonly traits: DatasetTraits };
}

/** A finished dataset. */
export interface SeisBenchSummary {
  readonly rows: number;
  readonly rejected: number;
  /** Names within the folder. */
  readonly files: readonly string[];
}

/** Each draft numbers its blocks from a multiple of this, so that no two rows of a dataset have one name. */
const MAX_BLOCKS_PER_DRAFT = 100_000;

/** Streams events into a SeisBench dataset. The same events in the same order give the same dataset. */
export class SeisBenchWriter {
  private readonly h5: Hdf5;
  private readonly folder: string;
  private readonly options: SeisBenchOptions;
  private readonly rows: RowMaker;
  private readonly staging: string;
  private readonly metadata: MetadataFile[] = [];
  private waveforms: WaveformFile | undefined;
  private readonly counts = { rows: 0, rejected: 0, blocks: 0, chunkBytes: 0 };
  private ended = false;

  private constructor(h5: Hdf5, folder: string, options: SeisBenchOptions) {
    this.h5 = h5;
    this.folder = resolve(folder);
    this.options = options;
    this.rows = new RowMaker(options);
    if (options.draftOf) {
      this.rows.addTraits(options.draftOf.traits);
      this.counts.blocks = options.draftOf.index * MAX_BLOCKS_PER_DRAFT;
    }
    try {
      this.staging = makeStaging(this.folder);
    } catch (cause) {
      throw this.storageError(cause);
    }
  }

  /** Starts a dataset in a folder. An existing dataset is kept until {@link close} replaces it. */
  static async open(folder: string, options: SeisBenchOptions = {}): Promise<SeisBenchWriter> {
    return new SeisBenchWriter(await loadHdf5(), folder, options);
  }

  /** Adds a row for each of an event's sensors. The samples are copied, so their memory may be reused at once. */
  add(event: SeisEvent): SeisBenchRows {
    this.checkOpen();
    try {
      if (this.counts.chunkBytes >= (this.options.chunkBytes ?? 16e9)) this.endChunk();
      const added = this.rows.add(event, (row) => this.addRow(row));
      this.counts.rows += added.rows;
      this.counts.rejected += added.rejected.length;
      this.counts.chunkBytes += added.bytes;
      return added;
    } catch (cause) {
      this.abort();
      throw this.storageError(cause);
    }
  }

  /** Finishes the files and moves them into place. `instrumentResponse` overrides the option of the same name. */
  async close(instrumentResponse = this.options.instrumentResponse): Promise<SeisBenchSummary> {
    this.checkOpen();
    this.ended = true;
    try {
      if (!this.metadata.length) this.beginChunk(0);
      this.endChunk();
      const chunks = this.metadata.map((_, index) => chunkName(index));
      for (const chunk of chunks)
        addDataFormat(this.h5, join(this.staging, `waveforms${chunk}.hdf5`), this.rows.dataFormat(instrumentResponse));
      for (const file of this.metadata) await file.finish();
      if (chunks.length > 1) writeFileSync(join(this.staging, "chunks"), chunkListOf(chunks.length));
      if (!this.options.draftOf) syncStaging(this.staging);
      const files = publish(this.staging, this.folder, (name) =>
        chunks.length > 1 ? name : name.replace(chunks[0]!, ""),
      );
      return { rows: this.counts.rows, rejected: this.counts.rejected, files };
    } catch (cause) {
      this.abort();
      throw this.storageError(cause);
    }
  }

  /**
   * Discards the new dataset and leaves the folder unchanged. It does nothing after {@link close}, so it suits a
   * `finally`.
   */
  abort(): void {
    this.ended = true;
    try {
      this.waveforms?.close();
    } catch {
      // The file is removed anyway.
    }
    this.waveforms = undefined;
    discardStaging(this.staging);
  }

  private checkOpen(): void {
    if (this.ended) throw new SeisqError("bad-argument", `the dataset in ${this.folder} is already closed`);
  }

  private storageError(cause: unknown): SeisqError {
    return new SeisqError("storage", `the dataset in ${this.folder} cannot be written: ${messageOf(cause)}`, { cause });
  }

  private addRow({ split, samples, cells }: Row): void {
    const waveforms = this.waveforms ?? this.beginChunk(this.rows.shape!.samples);
    cells.trace_name = waveforms.add(split, samples);
    this.metadata.at(-1)!.add(cells);
  }

  private beginChunk(samples: number): WaveformFile {
    const chunk = chunkName(this.metadata.length);
    this.metadata.push(new MetadataFile(join(this.staging, `metadata${chunk}.csv`), this.rows.columns));
    const path = join(this.staging, `waveforms${chunk}.hdf5`);
    return (this.waveforms = new WaveformFile(this.h5, path, samples, () => `bucket${this.counts.blocks++}`));
  }

  private endChunk(): void {
    this.waveforms?.finish();
    this.waveforms = undefined;
    this.metadata.at(-1)!.spool();
    this.counts.chunkBytes = 0;
  }
}
