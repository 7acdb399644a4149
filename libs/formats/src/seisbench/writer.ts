import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { counted, messageOf, SeisqError, type Finding, type SeisEvent } from "@seisq/core";
import { loadHdf5, type Hdf5 } from "../asdf/hdf5.js";
import { addDataFormat, MetadataFile, WaveformFile } from "./chunk.js";
import { cellsOf, eventIdOf } from "./columns.js";
import { shapeMismatchOf, needsFloat64, placeSamples, sensorsOf, shapeOf, type Sensor, type Shape } from "./sensors.js";
import { splitter, type Splits } from "./splits.js";
import { chunkName, discardStaging, makeStaging, publish } from "./staging.js";

export { arrivesAs } from "./columns.js";

/** How a SeisBench dataset is laid out. */
export interface SeisBenchOptions {
  /** The rate of every row; by default that of the first. */
  readonly rateHz?: number;
  /** The length of every row; by default that of the first window at the dataset's rate. */
  readonly samples?: number;
  /** With an event's id, decides its split. 0 by default. */
  readonly seed?: string | number;
  /** By default train 0.8, dev 0.1 and test 0.1. */
  readonly splits?: Splits;
  /** A new chunk begins, between events, once this many bytes of samples are in one. 16 GB by default. */
  readonly chunkBytes?: number;
  /** For `data_format`: "restituted" or "not restituted". */
  readonly instrumentResponse?: string;
}

/** A sensor or channel that is not in the dataset. */
export interface RejectedTrace {
  /** The event's public id. */
  readonly event: string;
  /** A channel's id or, for a whole sensor, that id without its last letter. */
  readonly id: string;
  readonly reason: string;
}

/** What one event added. */
export interface SeisBenchRows {
  readonly rows: number;
  readonly rejected: readonly RejectedTrace[];
  /** Samples that were left out of a row. Shifts and gaps are in the row's own columns. */
  readonly findings: readonly Finding[];
}

/** A finished dataset. */
export interface SeisBenchSummary {
  readonly rows: number;
  readonly rejected: number;
  /** Names within the folder. */
  readonly files: readonly string[];
}

/** Ten million samples are over a day at 100 Hz. */
const MAX_SAMPLES = 10_000_000;
const MEASUREMENTS = new Map([
  ["m", "displacement"],
  ["m/s", "velocity"],
  ["m/s2", "acceleration"],
]);

/** Streams events into a SeisBench dataset. The same events in the same order give the same dataset. */
export class SeisBenchWriter {
  private readonly h5: Hdf5;
  private readonly folder: string;
  private readonly options: SeisBenchOptions;
  private readonly splitOf: (eventId: string) => string;
  private readonly staging: string;
  private readonly columns = new Set(["trace_name", "split"]);
  private readonly metadata: MetadataFile[] = [];
  private readonly seen = { components: new Set<string>(), measurements: new Set<string>(), units: new Set<string>() };
  private waveforms: WaveformFile | undefined;
  private shape: Shape | undefined;
  private readonly counts = { rows: 0, rejected: 0, blocks: 0, chunkBytes: 0 };
  private ended = false;

  private constructor(h5: Hdf5, folder: string, options: SeisBenchOptions) {
    this.h5 = h5;
    this.folder = resolve(folder);
    this.options = options;
    for (const name of ["rateHz", "samples", "chunkBytes"] as const) {
      const value = options[name] ?? 1;
      if (!(value > 0) || (name === "samples" && !Number.isInteger(value)))
        throw new SeisqError("bad-argument", `a dataset's ${name} cannot be ${value}`);
    }
    this.splitOf = splitter(options.seed ?? 0, options.splits ?? { train: 0.8, dev: 0.1, test: 0.1 });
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
    const eventId = eventIdOf(event.hdr);
    const rejected: RejectedTrace[] = [];
    const findings: Finding[] = [];
    const reject = (id: string, reason: string): void => void rejected.push({ event: eventId, id, reason });
    const before = this.counts.rows;
    try {
      if (this.counts.chunkBytes >= (this.options.chunkBytes ?? 16e9)) this.endChunk();
      for (const sensor of sensorsOf(event.data, reject)) {
        const shape = this.shape ?? this.firstShape(sensor);
        const fits = shape.samples >= 1 && shape.samples <= MAX_SAMPLES;
        const mismatch = fits
          ? shapeMismatchOf(sensor, shape)
          : `a row needs 1 to ${MAX_SAMPLES} samples, not ${shape.samples}`;
        if (mismatch) reject(sensor.id, mismatch);
        else findings.push(...this.addRow(event, sensor, (this.shape = shape)));
      }
    } catch (cause) {
      this.abort();
      throw this.storageError(cause);
    }
    this.counts.rejected += rejected.length;
    return { rows: this.counts.rows - before, rejected, findings };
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
        addDataFormat(this.h5, join(this.staging, `waveforms${chunk}.hdf5`), this.dataFormat(instrumentResponse));
      for (const file of this.metadata) await file.finish();
      if (chunks.length > 1) writeFileSync(join(this.staging, "chunks"), `${chunks.join("\n")}\n`);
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

  private firstShape(sensor: Sensor): Shape {
    const own = shapeOf(sensor);
    return { rateHz: this.options.rateHz ?? own.rateHz, samples: this.options.samples ?? own.samples };
  }

  private addRow(event: SeisEvent, sensor: Sensor, shape: Shape): Finding[] {
    const eventId = eventIdOf(event.hdr);
    const split = this.splitOf(eventId);
    const waveforms = this.waveforms ?? this.beginChunk(shape.samples);
    const { name, row } = waveforms.nextRow(split, needsFloat64(sensor) ? Float64Array : Float32Array);
    const placement = placeSamples(sensor, shape, row);
    this.metadata.at(-1)!.add(cellsOf({ name, split, event, sensor, shape, placement }));
    this.counts.rows++;
    this.counts.chunkBytes += row.byteLength;
    const { units, gain } = sensor.lead;
    for (const channel of sensor.components.slice(1)) if (channel) this.seen.components.add(channel.id.at(-1)!);
    if (MEASUREMENTS.has(units)) this.seen.measurements.add(MEASUREMENTS.get(units)!);
    this.seen.units.add(gain === 1 && units ? units.replaceAll("/", "p") : "counts");
    if (!placement.outside) return [];
    const message = `${sensor.id} of ${eventId}: ${counted(placement.outside, "sample")} overlap others or lie outside the row`;
    return [{ kind: "dropped", id: sensor.id, count: placement.outside, message }];
  }

  private beginChunk(samples: number): WaveformFile {
    const chunk = chunkName(this.metadata.length);
    this.metadata.push(new MetadataFile(join(this.staging, `metadata${chunk}.csv`), this.columns));
    const path = join(this.staging, `waveforms${chunk}.hdf5`);
    return (this.waveforms = new WaveformFile(this.h5, path, samples, () => `bucket${this.counts.blocks++}`));
  }

  private endChunk(): void {
    this.waveforms?.finish();
    this.waveforms = undefined;
    this.metadata.at(-1)!.spool();
    this.counts.chunkBytes = 0;
  }

  private dataFormat(instrumentResponse: string | undefined): Record<string, string | number | undefined> {
    const { components, measurements, units } = this.seen;
    const rotated = components.size > 0 && [...components].every((code) => "RT".includes(code));
    return {
      dimension_order: "CW",
      component_order: rotated ? "ZRT" : "ZNE",
      sampling_rate: this.shape?.rateHz,
      measurement: [...measurements].sort().join("/") || undefined,
      unit: [...units].sort().join("/") || undefined,
      instrument_response: instrumentResponse,
    };
  }
}
