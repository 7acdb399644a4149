// Finds out what listed files hold: from the source index where they are unchanged, and otherwise by having them scanned.
import { WorkQueue, type Dispatcher, type ProgressMeter, type Work } from "@seisq/build";
import { ConcurrencyLimit, forEachConcurrently, groupBy, messageOf } from "@seisq/core";
import { nameIn, type Store } from "@seisq/store";
import { identityOf, lineOfFile, objectOfIdentity, summaryOfLine, type FileSummary } from "./index/index-lines.js";
import type { IndexPage } from "./index/index-page.js";
import { RootPages } from "./index/root-pages.js";
import type { SourceIndex } from "./index/source-index.js";
import type { ListedFiles, ListedGroup, ListedLine } from "./listing/listed-files.js";
import { fromPlain, storeOf, type FileIndex, type PlainIndex, type Root } from "./scan/file-index.js";
import { listedIndex } from "./scan/listed.js";
import type { ListedFile, ScanResult, ScanTask } from "./scan/scan-task.js";

export const NO_LONGER_WAVEFORMS = "it held waveforms before, and now holds none; restore it, or remove it";

const SCAN_SECONDS_PER_FILE = 1e-4;
const SCAN_SECONDS_PER_BYTE = 1e-9;
/** So many files are in hand at a time, or more on a cluster with many threads. */
const MIN_FILES_AT_ONCE = 1000;
const FILES_PER_THREAD = 100;
/** A page counts as at least this many files, which limits how many are read or written at once. */
const LEAST_GROUP_WEIGHT = 20;

export interface IndexerContext {
  readonly dispatcher: Dispatcher;
  /** The store that keeps the source index. */
  readonly store: Store;
  /** Nothing may be written. */
  readonly isDry: boolean;
  readonly meter: ProgressMeter;
  /** Is told of each file of the source. `identity` has its key, size and stamp, for `objectOfIdentity`. */
  onFile(root: Root, identity: string, summary: FileSummary, wasScanned: boolean): void;
  onError(message: string): void;
  onVanished(name: string): void;
  /** Is told when all files whose names announce a station have been indexed. Indexing waits for its promise. */
  onStation?(station: string): Promise<void>;
  /** Is offered files before they are scanned. It gives the indexes of those that it has had read, which need no scan. */
  readFirst?(files: NewFiles): Promise<PlainIndex[]>;
}

/** The files of one station and year that are not in the source index, in a source with a single entry. */
export interface NewFiles {
  readonly station: string;
  readonly files: readonly ListedFile[];
  /** The lines of the station's other files of that year. */
  readonly knownLines: readonly string[];
  /** The years of all files that are named after the station. */
  readonly years: readonly number[];
}

/** A page of the source index, with the listed files that belong to it. */
interface OpenPage {
  readonly page: IndexPage;
  readonly files: readonly ListedLine[];
  readonly unknown: ListedFile[];
}

interface PendingScan {
  readonly file: ListedFile;
  readonly resolve: (result: ScanResult) => void;
}

/** A file that held waveforms does not lose them all by being edited, so one that now has none is damaged. */
function withLossOfWaveforms(page: IndexPage, root: Root, file: FileIndex): FileIndex {
  if (file.extents.length > 0 || file.access === "unreadable" || !page.heldWaveforms(file.key)) return file;
  const message = `${nameIn(storeOf(root), file.key)}: ${NO_LONGER_WAVEFORMS}`;
  return { ...file, access: "unreadable", findings: [{ kind: "damaged", message }] };
}

class Indexer {
  readonly #files: ListedFiles;
  readonly #index: SourceIndex;
  readonly #context: IndexerContext;
  readonly #scans: WorkQueue<PendingScan, ScanResult>;
  /** By root. */
  readonly #pages: readonly RootPages[];
  readonly #usedPages = new Set<string>();
  readonly #waiting = new Set<PendingScan>();

  constructor(files: ListedFiles, index: SourceIndex, pages: readonly RootPages[], context: IndexerContext) {
    const { roots } = index;
    this.#files = files;
    this.#index = index;
    this.#context = context;
    this.#pages = pages;
    this.#scans = new WorkQueue(context.dispatcher, {
      build: (scans, submit) => {
        const task: ScanTask = { kind: "scan", stage: "read", roots, files: scans.map(({ file }) => file) };
        return submit(task);
      },
      finish: ({ resolve }, result) => resolve(result),
      fail: ({ file, resolve }, error) => resolve({ error: `${this.#nameOf(file)}: ${messageOf(error)}` }),
    });
  }

  /** When the run ends, no task answers the scans that wait. This releases them, and `#scan` then throws. */
  readonly #abandonScans = (): void => {
    for (const { resolve } of this.#waiting) resolve({ hasVanished: true });
  };

  #nameOf({ root, key }: ListedFile): string {
    return nameIn(storeOf(this.#index.roots[root]!), key);
  }

  async #scan(files: readonly ListedFile[]): Promise<ScanResult[]> {
    const { dispatcher, meter } = this.#context;
    dispatcher.signal.throwIfAborted();
    meter.expect(files.length);
    const work: Work<PendingScan>[] = [];
    const answers = files.map(
      (file) =>
        new Promise<ScanResult>((resolve) => {
          // Only the header of an archive's file is read.
          const bytes = this.#index.roots[file.root]!.archive ? 0 : file.size;
          work.push({ params: { file, resolve }, seconds: SCAN_SECONDS_PER_FILE + bytes * SCAN_SECONDS_PER_BYTE });
        }),
    );
    for (const { params } of work) this.#waiting.add(params);
    await this.#scans.add(work);
    const results = await Promise.all(answers);
    for (const { params } of work) this.#waiting.delete(params);
    dispatcher.signal.throwIfAborted();
    meter.advance(files.length);
    return results;
  }

  #take(root: number, identity: string, line: string, wasScanned: boolean): void {
    const summary = summaryOfLine(line);
    this.#context.onFile(this.#index.roots[root]!, identity, summary, wasScanned);
    this.#index.add(root, line, summary);
  }

  #takeScanned(page: IndexPage, file: ListedFile, result: ScanResult): void {
    if ("error" in result) return this.#context.onError(result.error);
    if ("hasVanished" in result) return this.#context.onVanished(this.#nameOf(file));
    const line = lineOfFile(withLossOfWaveforms(page, this.#index.roots[file.root]!, fromPlain(result.index)));
    page.set(line);
    this.#take(file.root, identityOf(file), line, true);
  }

  /** Takes the objects that are known by their names alone, and gives the others. */
  #takeListed(files: readonly ListedLine[]): ListedLine[] {
    return files.filter(({ entry, identity }) => {
      const root = this.#index.roots[entry]!;
      const known = root.listed && listedIndex(root, objectOfIdentity(identity));
      if (known) this.#take(entry, identity, lineOfFile(known), false);
      return !known;
    });
  }

  /** Takes the files that a page knows as they are, and adds their lines to `knownLines`. */
  async #openPage(files: readonly ListedLine[], knownLines: string[]): Promise<OpenPage> {
    const { entry: root, page: name } = files[0]!;
    const page = await this.#context.dispatcher.retrying(() => this.#pages[root]!.load(name));
    const unknown: ListedFile[] = [];
    for (const { entry, identity } of files) {
      const line = page.lineIfUnchanged(identity);
      if (line === undefined) unknown.push({ root: entry, ...objectOfIdentity(identity) });
      else {
        this.#take(entry, identity, line, false);
        knownLines.push(line);
      }
    }
    return { page, files, unknown };
  }

  /** `indexed` has, by their keys, the files that need no scan after all. */
  async #completePage({ page, files, unknown }: OpenPage, indexed: ReadonlyMap<string, PlainIndex>): Promise<void> {
    const { dispatcher, isDry } = this.#context;
    const toScan = unknown.filter((file) => !indexed.has(file.key));
    const results = toScan.length > 0 ? await this.#scan(toScan) : [];
    let next = 0;
    for (const file of unknown) {
      const index = indexed.get(file.key);
      this.#takeScanned(page, file, index ? { index } : results[next++]!);
    }
    const { entry, page: name } = files[0]!;
    const pages = this.#pages[entry]!;
    if (this.#files.entries[entry]!.isWhole) {
      if (unknown.length > 0 || page.fileCount > files.length) page.keepOnly(files.map(({ identity }) => identity));
      this.#usedPages.add(pages.keyOf(name));
    }
    if (!isDry) await dispatcher.retrying(() => pages.saveIfChanged(name, page));
  }

  /** `all` are the groups of the same station. */
  async #indexGroup(group: ListedGroup, all: readonly ListedGroup[]): Promise<void> {
    const { station } = group;
    const listed = this.#takeListed(this.#files.filesOf(group));
    const knownLines: string[] = [];
    const pages: OpenPage[] = [];
    await forEachConcurrently(
      groupBy(listed, ({ entry, page }) => this.#pages[entry]!.keyOf(page)).values(),
      Infinity,
      async (own) => void pages.push(await this.#openPage(own, knownLines)),
    );
    const files = pages.flatMap(({ unknown }) => unknown);
    const isOffered = station !== undefined && files.length > 0 && this.#index.roots.length === 1;
    const years = all.flatMap(({ year }) => year ?? []);
    const indexes = isOffered ? await this.#context.readFirst?.({ station, files, knownLines, years }) : undefined;
    const indexed = new Map(indexes?.map((index) => [index.key, index]));
    await forEachConcurrently(pages, Infinity, (page) => this.#completePage(page, indexed));
  }

  async run(): Promise<void> {
    const { dispatcher, isDry } = this.#context;
    const limit = new ConcurrencyLimit(() => Math.max(MIN_FILES_AT_ONCE, FILES_PER_THREAD * dispatcher.runner.threads));
    dispatcher.signal.addEventListener("abort", this.#abandonScans);
    try {
      for (const [station, groups] of groupBy(this.#files.groups(), (group) => group.station)) {
        let left = groups.length;
        for (const group of groups) {
          const work = async (): Promise<void> => {
            await this.#indexGroup(group, groups);
            if (--left === 0 && station !== undefined) await this.#context.onStation?.(station);
          };
          await limit.start(work, Math.max(LEAST_GROUP_WEIGHT, group.weight));
        }
        // Files whose names say nothing may hold any station, so they are all known before a station is reported.
        if (station === undefined) await limit.drain();
      }
    } finally {
      await limit.drain().finally(() => dispatcher.signal.removeEventListener("abort", this.#abandonScans));
    }
    for (const [entry, pages] of isDry ? [] : this.#pages.entries()) {
      // An entry without any file may lie on a disk that is not mounted, so its index is kept.
      if (this.#files.entries[entry]!.isWhole && this.#files.exampleKeys[entry] !== undefined)
        await dispatcher.retrying(() => pages.removeUnused((key) => this.#usedPages.has(key)));
      await dispatcher.retrying(() => pages.close());
    }
  }
}

/** Adds what the listed files hold to `index`, and brings the stored source index up to date. */
export async function indexSource(files: ListedFiles, index: SourceIndex, context: IndexerContext): Promise<void> {
  const pages: RootPages[] = [];
  for (const root of index.roots)
    pages.push(await context.dispatcher.retrying(() => RootPages.open(context.store, root)));
  await new Indexer(files, index, pages, context).run();
}
