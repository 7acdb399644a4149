// The source index is a cache under catalog/ in the output, and deleting it costs only a new scan. Each root has a folder
// there, with an object for each page. Pages with very few files share one object, so that a short job on many stations
// does not make an object for each station.
import { canonicalJson, digestOf } from "@seisq/build";
import { getOrAdd } from "@seisq/core";
import type { Store } from "@seisq/store";
import type { Root } from "../scan/file-index.js";
import { IndexPage } from "./index-page.js";
import { readLines, writeLines } from "./stored-lines.js";

const FOLDER = "catalog/";
const SUFFIX = ".idx";
const SHARED_NAME = "small-pages";
const MAX_FILES_OF_SMALL_PAGE = 8;
/** Every run reads the shared object, so it takes no more pages once it has this many characters. */
const MAX_SHARED_LENGTH = 1_000_000;

type LinesByPage = Map<string, readonly string[]>;

/** A page's name is cut from a large part of the listing, and in V8 it keeps all of that in memory. A copy does not. */
const detached = (text: string): string => Buffer.from(text, "utf16le").toString("utf16le");

const lengthOf = (lines: readonly string[] = []): number => lines.reduce((sum, { length }) => sum + length, 0);

/** The pages of one root. Two runs may write one object at once, and what the loser had added is scanned again. */
export class RootPages {
  readonly #store: Store;
  readonly #prefix: string;
  /** The new lines of pages in the shared object. A page that leaves it has none. */
  readonly #sharedChanges: LinesByPage = new Map();
  #shared: LinesByPage = new Map();
  #sharedLength = 0;

  private constructor(store: Store, { location, format, options, archive }: Root) {
    this.#store = store;
    // The folder's name is a digest of all that decides what a scan finds.
    this.#prefix = `${FOLDER}${digestOf(canonicalJson([location, format, options ?? {}, archive]), 16)}/`;
  }

  static async open(store: Store, root: Root): Promise<RootPages> {
    const pages = new RootPages(store, root);
    pages.#shared = await pages.#readShared();
    pages.#sharedLength = lengthOf([...pages.#shared.values()].flat());
    return pages;
  }

  /** It names a page among those of all roots. */
  keyOf(name: string): string {
    return detached(this.#prefix + name + SUFFIX);
  }

  /** Each line of the shared object begins with the name of its page. */
  async #readShared(): Promise<LinesByPage> {
    const { lines, updated } = await readLines(this.#store, this.keyOf(SHARED_NAME));
    const pages = new Map<string, string[]>();
    for (const line of lines) {
      const tabAt = line.indexOf("\t");
      getOrAdd(pages, line.slice(0, tabAt), () => []).push(updated(line.slice(tabAt + 1)));
    }
    return pages;
  }

  async load(name: string): Promise<IndexPage> {
    const shared = this.#shared.get(name);
    if (shared) return new IndexPage(shared, false);
    const { lines, updated } = await readLines(this.#store, this.keyOf(name));
    return new IndexPage(lines.map(updated), lines.length > 0);
  }

  #share(name: string, lines: readonly string[]): void {
    this.#sharedLength += lengthOf(lines) - lengthOf(this.#shared.get(name));
    this.#sharedChanges.set(detached(name), lines.map(detached));
  }

  /** A small page is stored only by `close`. */
  async saveIfChanged(name: string, page: IndexPage): Promise<void> {
    if (!page.hasChanged) return;
    const lines = page.lines();
    const mayShare = lines.length <= MAX_FILES_OF_SMALL_PAGE && !page.hasOwnObject;
    if (mayShare && this.#sharedLength + lengthOf(lines) <= MAX_SHARED_LENGTH) return this.#share(name, lines);
    await writeLines(this.#store, this.keyOf(name), lines);
    if (this.#shared.has(name)) this.#share(name, []);
  }

  /** Deletes the pages that are not in use, and the undivided index of archive format 1. */
  async removeUnused(isUsed: (key: string) => boolean): Promise<void> {
    for (const name of this.#shared.keys()) if (!isUsed(this.keyOf(name))) this.#share(name, []);
    const isWanted = (key: string): boolean => !isUsed(key) && key !== this.keyOf(SHARED_NAME);
    const unused = await this.#store.keys(this.#prefix, { sweep: true, isWanted });
    for (const key of [...unused, ...(await this.#store.keys(FOLDER, { depth: 1 }))]) await this.#store.delete(key);
  }

  /** Stores the small pages. The shared object is read again first, since another run may have added to it. */
  async close(): Promise<void> {
    if (this.#sharedChanges.size === 0) return;
    const pages = new Map([...(await this.#readShared()), ...this.#sharedChanges]);
    const lines = [...pages].flatMap(([name, own]) => own.map((line) => `${name}\t${line}`));
    if (lines.length > 0) await writeLines(this.#store, this.keyOf(SHARED_NAME), lines);
    else await this.#store.delete(this.keyOf(SHARED_NAME));
  }
}
