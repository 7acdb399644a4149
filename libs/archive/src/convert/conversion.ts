import { codeOf, hasCode, MADE_UP_STATION_KEY, MadeUpIds, messageOf, SeisqError, type Report } from "@seisq/core";
import {
  forEachMember,
  readMember,
  UnreadFormatError,
  type Contents,
  type Format,
  type KnownMember,
  type ReadOptions,
} from "@seisq/formats";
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

/** An input that is not packed, with its ids renamed. */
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
  readonly #madeUpIds = new MadeUpIds();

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
      if (hasCode(error, "storage")) throw error;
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

  /** Reads the inputs one at a time, and hands each to `take`. Each member of a zip or tar file is an input of its own. */
  async forEachInput(want: Format["holds"], take: (input: Input) => Promise<void> | void): Promise<void> {
    for (const [index, file] of this.#files.entries()) {
      await this.#read(file, want, take);
      this.#settings.onProgress?.(index + 1, this.#files.length);
    }
  }

  async #inputOf(member: KnownMember): Promise<Input> {
    const renamed = <T extends { readonly id: string }>(item: T): T => ({ ...item, id: this.rename(item.id) });
    const found = await readMember(member, this.#settings.options);
    found.findings.forEach(this.report);
    const channels = found.channels
      .filter(({ sampleCount }) => sampleCount > 0)
      .map((channel) => channel.with({ id: this.rename(channel.id) }));
    this.#madeUpIds.separate(channels, member.file, this.report);
    for (const { misc } of channels) misc.delete(MADE_UP_STATION_KEY); // The files that are written may be days of one channel.
    return {
      ...found,
      name: member.file,
      format: member.format,
      bytes: member.bytes,
      channels,
      epochs: found.epochs.map(renamed),
      events: found.events.map((event) => ({ ...event, picks: event.picks.map(renamed) })),
      picks: found.picks?.map(renamed),
    };
  }

  async #read(
    { store, key, name, isNamed }: InputFile,
    want: Format["holds"],
    take: (input: Input) => Promise<void> | void,
  ): Promise<void> {
    // An error of `take` is one of the output, and must not pass for one of this input.
    const taking: unknown[] = [];
    try {
      const { bytes } = await mustGet(store, key);
      await forEachMember(bytes, { file: name, format: this.#settings.from, want }, this.report, async (member) => {
        if (taking.length > 0) return;
        const input = await this.#inputOf(member);
        try {
          await take(input);
        } catch (error) {
          taking.push(error);
        }
      });
      this.result.read++;
    } catch (error) {
      if (isNamed || codeOf(error) !== "unknown-format") this.fail(error);
      else this.result.passedOver++;
      if (!isNamed && error instanceof UnreadFormatError) this.report({ kind: "warning", message: error.message });
    }
    if (taking.length > 0) throw taking[0];
  }
}
