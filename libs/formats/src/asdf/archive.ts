import { statSync } from "node:fs";
import { FormatError, SeisqError } from "@seisq/core";
import type { Dataset, File, Group } from "h5wasm/node";
import type { StoredNumbers } from "../support/samples.js";
import { Faults } from "../support/traces.js";
import { causeOf, loadHdf5, type Hdf5 } from "./hdf5.js";
import {
  describeTrace,
  lengthOf,
  MAX_COMPRESSION_RATIO,
  parseName,
  READ_LIMIT_BYTES,
  type AsdfTrace,
} from "./traces.js";

/** HDF5 keeps the ids below this for its own filters. */
const FIRST_PLUGIN_FILTER = 256;

/**
 * An ASDF file that is open for reading. HDF5 errors are converted to FormatErrors, and links to other files are not
 * followed.
 */
export class AsdfFile {
  /** The name for messages. */
  readonly file: string;
  readonly faults = new Faults();
  readonly #h5: Hdf5;
  readonly #root: File;
  /** The number of bytes that may still be read. It limits decompression to what the file's size makes possible. */
  #remainingBytes: number;

  private constructor(h5: Hdf5, path: string, file: string, size: number) {
    this.file = file;
    this.#h5 = h5;
    this.#remainingBytes = MAX_COMPRESSION_RATIO * size;
    this.#root = this.#guard("the HDF5 file", () => new h5.File(path, "r"));
  }

  /** Opens a file, calls `task`, and closes the file. */
  static async use<T>(path: string, file: string, task: (asdf: AsdfFile) => T): Promise<T> {
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size === undefined) throw new SeisqError("not-found", `there is no file ${file}`);
    const asdf = new AsdfFile(await loadHdf5(), path, file, size);
    try {
      return asdf.#guard("the HDF5 file", () => {
        if (!asdf.#root.attrs.file_format && !asdf.#root.keys().includes("Waveforms"))
          throw new FormatError("unknown-format", { file }, "it is an HDF5 file, but not ASDF");
        return task(asdf);
      });
    } finally {
      asdf.#guard("the HDF5 file", () => asdf.#root.close());
    }
  }

  /** The names in a group; none if it is not there. */
  names(path: string): string[] {
    return this.#guard(path, () => {
      const group = this.#root.get(path);
      return group instanceof this.#h5.Group ? (group as Group).keys() : [];
    });
  }

  /** Describes the wanted traces among the `names` in a station's group. Errors are recorded in `faults`. */
  traces(station: string, names: readonly string[], wanted: (id: string, tag: string) => boolean): AsdfTrace[] {
    return names.flatMap((name) => {
      const path = `/Waveforms/${station}/${name}`;
      const describe = (): AsdfTrace | undefined => {
        const parsed = parseName(name);
        if (!parsed) throw new FormatError("malformed", { file: this.file }, `${path} is not named as a trace is`);
        return wanted(parsed.id, parsed.tag) ? describeTrace(this.#dataset(path), parsed, this.file) : undefined;
      };
      if (name === "StationXML") return [];
      return this.faults.attempt(() => this.#guard(path, describe), "it was left out") ?? [];
    });
  }

  /** A dataset's values from index `first` up to but not including `end`, or to its last. */
  values(path: string, first = 0, end?: number): StoredNumbers | BigInt64Array | BigUint64Array {
    return this.#guard(path, () => {
      const place = { file: this.file };
      const dataset = this.#dataset(path);
      const stop = end ?? lengthOf(dataset, this.file);
      const plugin = dataset.filters.find(({ id }) => id >= FIRST_PLUGIN_FILTER);
      if (plugin) {
        const detail = `${path} is compressed with ${plugin.name || `filter ${plugin.id}`}, which is not read; use gzip`;
        throw new FormatError("unsupported", place, detail);
      }
      const { size, chunks } = dataset.metadata;
      const byteLength = (stop - first) * size;
      if (Math.max(byteLength, (chunks?.[0] ?? 0) * size) > READ_LIMIT_BYTES) {
        const detail = `${path} is larger than the limit of ${READ_LIMIT_BYTES} bytes for one read; read it by time`;
        throw new FormatError("limit", place, detail);
      }
      if (byteLength > this.#remainingBytes)
        throw new FormatError("malformed", place, `${path} states ${stop} values, more than the file can hold`);
      this.#remainingBytes -= byteLength;
      return byteLength === 0 ? new Uint8Array() : (dataset.slice([[first, stop]]) as StoredNumbers);
    });
  }

  /** A StationXML or QuakeML document. */
  document(path: string): Uint8Array {
    const { buffer, byteOffset, byteLength } = this.values(path);
    return new Uint8Array(buffer, byteOffset, byteLength);
  }

  #dataset(path: string): Dataset {
    const dataset = this.#root.get(path);
    if (dataset instanceof this.#h5.Dataset) return dataset;
    const kind = dataset instanceof this.#h5.ExternalLink ? "a link to another file" : "not a dataset";
    throw new FormatError("unsupported", { file: this.file }, `${path} is ${kind}`);
  }

  #guard<T>(what: string, call: () => T): T {
    try {
      return call();
    } catch (cause) {
      if (cause instanceof SeisqError) throw cause;
      throw new FormatError("malformed", { file: this.file }, `${what} cannot be read (${causeOf(cause)})`, { cause });
    }
  }
}
