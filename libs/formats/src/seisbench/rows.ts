// Makes the rows of a dataset from events, and keeps track of what all rows together say of the dataset.
import { counted, SeisqError, type Finding, type Samples, type SeisEvent } from "@seisq/core";
import { cellsOf, eventIdOf, labelCellsOf } from "./columns.js";
import { LABELS, type Cells, type Labels } from "./labels.js";
import { completenessOf, fillRow, FILLS, placeSamples, type Fill } from "./placement.js";
import { needsFloat64, sensorsOf, shapeMismatchOf, shapeOf, type Sensor, type Shape } from "./sensors.js";
import { splitter, type Splits } from "./splits.js";

/** What users choose of a dataset's rows. */
export interface DatasetChoices {
  /** With an event's id, decides its split. 0 by default. */
  readonly seed?: string | number | undefined;
  /** By default train 0.8, dev 0.1 and test 0.1. */
  readonly splits?: Splits | undefined;
  /** The value "picks" keeps predicted arrivals out of the labels. It is the default for events cut with `picksOnly`. */
  readonly labels?: Labels | undefined;
  /** Leave out the rows whose `trace_completeness` is below this. */
  readonly minCompleteness?: number | undefined;
  /** What takes the place of missing samples. "zero" by default. */
  readonly fill?: Fill | undefined;
}

/** Only the choices among some options. */
export const datasetChoicesOf = ({ seed, splits, labels, minCompleteness, fill }: DatasetChoices): DatasetChoices => ({
  seed,
  splits,
  labels,
  minCompleteness,
  fill,
});

export interface RowOptions extends DatasetChoices {
  /** The rate of every row; by default that of the first. */
  readonly rateHz?: number;
  /** The length of every row; by default that of the first window at the dataset's rate. */
  readonly samples?: number;
}

/** What the rows of a dataset have among them. Each list is in the order in which its items were met. */
export interface DatasetTraits {
  readonly columns: readonly string[];
  /** The last letters of the horizontal channels. */
  readonly components: readonly string[];
  readonly measurements: readonly string[];
  readonly units: readonly string[];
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
  /** Of the rows' samples. */
  readonly bytes: number;
  readonly rejected: readonly RejectedTrace[];
  /** Samples that were left out of a row. Shifts and gaps are in the row's own columns. */
  readonly findings: readonly Finding[];
}

export interface Row {
  readonly split: string;
  /** The three traces end to end. They are valid only until the next row is made. */
  readonly samples: Samples;
  readonly cells: Cells;
}

/** Ten million samples are over a day at 100 Hz. */
const MAX_SAMPLES = 10_000_000;
const MEASUREMENTS = new Map([
  ["m", "displacement"],
  ["m/s", "velocity"],
  ["m/s2", "acceleration"],
]);

/** Throws if an option has a value that it cannot have. */
export function checkRowOptions(options: RowOptions): void {
  const { rateHz = 1, samples = 1, minCompleteness = 0, labels = "all", fill = "zero" } = options;
  const isValid = {
    rateHz: rateHz > 0,
    samples: samples > 0 && Number.isInteger(samples),
    minCompleteness: minCompleteness >= 0 && minCompleteness <= 1,
    labels: LABELS.includes(labels),
    fill: FILLS.includes(fill),
  };
  const name = (Object.keys(isValid) as (keyof typeof isValid)[]).find((each) => !isValid[each]);
  if (name) throw new SeisqError("bad-argument", `a dataset's ${name} cannot be ${options[name]}`);
  if (options.splits) splitter(0, options.splits);
}

export class RowMaker {
  /** Undefined until a sensor has set it. */
  shape: Shape | undefined;
  readonly columns = new Set(["trace_name", "split"]);
  readonly #seen = { components: new Set<string>(), measurements: new Set<string>(), units: new Set<string>() };
  readonly #options: RowOptions;
  readonly #splitOf: (eventId: string) => string;
  #float32: Float32Array | undefined;
  #float64: Float64Array | undefined;

  constructor(options: RowOptions) {
    checkRowOptions(options);
    this.#options = options;
    this.#splitOf = splitter(options.seed ?? 0, options.splits ?? { train: 0.8, dev: 0.1, test: 0.1 });
  }

  get traits(): DatasetTraits {
    const { components, measurements, units } = this.#seen;
    return {
      columns: [...this.columns],
      components: [...components],
      measurements: [...measurements],
      units: [...units],
    };
  }

  /** Adds the traits of the rows that are made elsewhere. */
  addTraits(traits: DatasetTraits): void {
    for (const column of traits.columns) this.columns.add(column);
    for (const name of ["components", "measurements", "units"] as const)
      for (const item of traits[name]) this.#seen[name].add(item);
  }

  /** The group `data_format` of a dataset with the rows so far. */
  dataFormat(instrumentResponse: string | undefined): Record<string, string | number | undefined> {
    const { components, measurements, units } = this.#seen;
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

  /**
   * Makes a row of each of an event's sensors that fits the dataset, and gives it to `take`. Without `take`, the rows only
   * add their columns, components and units to `traits`.
   */
  add(event: SeisEvent, take?: (row: Row) => void): SeisBenchRows {
    const { minCompleteness = 0, labels, fill = "zero" } = this.#options;
    const eventId = eventIdOf(event.hdr);
    const split = this.#splitOf(eventId);
    const added = { rows: 0, bytes: 0, rejected: [] as RejectedTrace[], findings: [] as Finding[] };
    const reject = (id: string, reason: string): void => void added.rejected.push({ event: eventId, id, reason });
    for (const sensor of sensorsOf(event.data, reject)) {
      const shape = this.#shapeFor(sensor, reject);
      if (!shape) continue;
      const samples = this.#roomFor(sensor, shape);
      const placement = placeSamples(sensor, shape, samples);
      const completeness = completenessOf(placement, shape);
      if (completeness < minCompleteness) {
        reject(sensor.id, `its completeness of ${Math.floor(completeness * 1e4) / 1e4} is below ${minCompleteness}`);
        continue;
      }
      const trace = { split, event, sensor, shape, placement, samples, labels };
      const cells = take || added.rows === 0 ? cellsOf(trace) : labelCellsOf(trace);
      fillRow(samples, placement, shape, fill);
      this.#noteTraits(sensor, cells);
      take?.({ split, samples, cells });
      added.rows++;
      added.bytes += samples.byteLength;
      if (placement.outside === 0) continue;
      const message = `${sensor.id} of ${eventId}: ${counted(placement.outside, "sample")} overlap others or lie outside the row`;
      added.findings.push({ kind: "dropped", id: sensor.id, count: placement.outside, message });
    }
    return added;
  }

  /** The dataset's shape, which the first sensor sets. It is undefined if this sensor does not fit it. */
  #shapeFor(sensor: Sensor, reject: (id: string, reason: string) => void): Shape | undefined {
    const own = shapeOf(sensor);
    const shape = this.shape ?? {
      rateHz: this.#options.rateHz ?? own.rateHz,
      samples: this.#options.samples ?? own.samples,
    };
    const fits = shape.samples >= 1 && shape.samples <= MAX_SAMPLES;
    const mismatch = fits
      ? shapeMismatchOf(sensor, shape)
      : `a row needs 1 to ${MAX_SAMPLES} samples, not ${shape.samples}`;
    return mismatch ? void reject(sensor.id, mismatch) : (this.shape = shape);
  }

  #roomFor(sensor: Sensor, { samples }: Shape): Samples {
    const length = sensor.components.length * samples;
    return needsFloat64(sensor)
      ? (this.#float64 ??= new Float64Array(length))
      : (this.#float32 ??= new Float32Array(length));
  }

  #noteTraits({ lead: { units, gain }, components }: Sensor, cells: Cells): void {
    for (const name in cells) this.columns.add(name);
    for (const channel of components.slice(1)) if (channel) this.#seen.components.add(channel.id.at(-1)!);
    if (MEASUREMENTS.has(units)) this.#seen.measurements.add(MEASUREMENTS.get(units)!);
    this.#seen.units.add(gain === 1 && units ? units.replaceAll("/", "p") : "counts");
  }
}
