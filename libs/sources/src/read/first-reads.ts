import { getOrAdd, SeisqError } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import { nameIn, type Readable } from "@seisq/store";
import { toPlain, type FileIndex, type Input, type PlainIndex, type Root } from "../scan/file-index.js";
import { indexFile } from "../scan/indexing.js";

/** Indexes the files that a task is the first to read. */
export class FirstReads {
  /** By key. A job that has such files has only one root. */
  readonly #indexes = new Map<string, Promise<FileIndex>>();

  /** The true index of an unscanned input. It throws if the file holds other channels or rates than the plan expected. */
  async indexOf(root: Root, input: Input, store: Readable): Promise<FileIndex> {
    const { key, size, stamp } = input;
    const index = await getOrAdd(this.#indexes, key, () =>
      withScope(() => indexFile(root, { key, size, stamp }, store)),
    );
    if (index.access === "records" && JSON.stringify(index.streams) === JSON.stringify(input.streams)) return index;
    throw new SeisqError("unsupported", `${nameIn(store, key)} does not hold what its name and its neighbours suggest`);
  }

  /** The indexes that were made. */
  async all(): Promise<PlainIndex[]> {
    const results = await Promise.allSettled(this.#indexes.values());
    return results.flatMap((result) => (result.status === "fulfilled" ? toPlain(result.value) : []));
  }
}
