import { messageOf, SeisqError, type Report } from "@seisq/core";
import { readContents, type Contents, type Format, type ReadOptions } from "@seisq/formats";
import { isS3, mustGet, nameIn, type Store } from "@seisq/store";
import { existsSync, realpathSync } from "node:fs";
import type { InputFile } from "../inputs/input-files.js";

/** Options of `convertFiles`. */
export interface ConvertOptions {
  readonly format: string;
  /** A path or s3://bucket/prefix. With the format's usual extension it is one file, and otherwise a folder. */
  readonly to: string;
  /** The format of the input; found from each file's content by default. */
  readonly from?: string;
  readonly options?: ReadOptions;
  /** Gives each channel, epoch and pick its new id: see `idRenamer`. */
  readonly rename?: (id: string) => string;
  readonly report?: Report;
  /** Is told of each input or output that fails. By default those go to `report`, as "damaged". */
  readonly onFailure?: (error: SeisqError) => void;
  /** Is called after each input, of `total`. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** What `convertFiles` did. */
export interface ConvertResult {
  /** Input files that were read. */
  read: number;
  /** Files in a folder that are of no known format. */
  passedOver: number;
  /** Inputs and outputs that failed. */
  failed: number;
  /** The full names of the files that were written. */
  readonly files: string[];
}

/** An input with its ids renamed. */
export interface Input extends Contents {
  readonly name: string;
  readonly format: Format;
  readonly bytes: Uint8Array;
}

const realName = (location: string): string =>
  !isS3(location) && existsSync(location) ? realpathSync(location) : location;

/** What every kind of conversion needs: reading the inputs, letting each fail alone, and guarding them. */
export class Conversion {
  readonly result: ConvertResult = { read: 0, passedOver: 0, failed: 0, files: [] };
  readonly report: Report;
  readonly rename: (id: string) => string;
  readonly #settings: ConvertOptions;
  readonly #files: readonly InputFile[];
  readonly #realNames: Set<string>;

  constructor(files: readonly InputFile[], settings: ConvertOptions) {
    this.#files = files;
    this.#settings = settings;
    this.#realNames = new Set(files.map(({ store, key }) => realName(nameIn(store, key))));
    this.report = settings.report ?? ((): void => {});
    this.rename = settings.rename ?? ((id): string => id);
  }

  fail(cause: unknown): void {
    const error = cause instanceof SeisqError ? cause : new SeisqError("processing", messageOf(cause), { cause });
    this.result.failed++;
    if (this.#settings.onFailure) this.#settings.onFailure(error);
    else this.report({ kind: "damaged", message: error.message });
  }

  /** Runs a step whose failure costs only itself, unless the target cannot be written at all. */
  async attempt(step: () => Promise<void> | void): Promise<void> {
    try {
      await step();
    } catch (error) {
      if (error instanceof SeisqError && error.code === "storage") throw error;
      this.fail(error);
    }
  }

  checkNotInput(store: Store, key: string): void {
    if (this.#realNames.has(realName(nameIn(store, key))))
      throw new SeisqError("bad-argument", `${nameIn(store, key)} is an input, so it cannot be written as well`);
  }

  async put(store: Store, key: string, parts: readonly Uint8Array[]): Promise<void> {
    this.checkNotInput(store, key);
    await store.put(key, parts);
    this.result.files.push(nameIn(store, key));
  }

  /** Reads the inputs one at a time. */
  async *inputs(want: Format["holds"]): AsyncGenerator<Input> {
    for (const [index, file] of this.#files.entries()) {
      const input = await this.#read(file, want);
      if (input) yield input;
      this.#settings.onProgress?.(index + 1, this.#files.length);
    }
  }

  async #read({ store, key, name, isNamed }: InputFile, want: Format["holds"]): Promise<Input | undefined> {
    const { from: format, options } = this.#settings;
    const renamed = <T extends { readonly id: string }>(item: T): T => ({ ...item, id: this.rename(item.id) });
    try {
      const { bytes } = await mustGet(store, key);
      const found = await readContents(bytes, { file: name, format, options, want });
      found.findings.forEach(this.report);
      this.result.read++;
      return {
        ...found,
        name,
        bytes,
        channels: found.channels
          .filter(({ sampleCount }) => sampleCount > 0)
          .map((channel) => channel.with({ id: this.rename(channel.id) })),
        epochs: found.epochs.map(renamed),
        events: found.events.map((event) => ({ ...event, picks: event.picks.map(renamed) })),
      };
    } catch (error) {
      if (!isNamed && error instanceof SeisqError && error.code === "unknown-format") this.result.passedOver++;
      else this.fail(error);
      return undefined;
    }
  }
}
