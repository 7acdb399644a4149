// A folder that seisq wrote holds results. Read as input by accident, they would be averaged into the very samples that
// they were made from. So such a folder counts only when it is named itself, or a path inside it is.
import { isWithin, listMatches, nameIn, realLocation, type ListOptions, type Matches, type Store } from "@seisq/store";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { DOWNLOAD_LOG, EXPORT_RECORDS, MANIFEST } from "../layout/names.js";

/** By the name that marks a folder: whether it holds results. A download's raw tree holds records as received. */
const MARKS = new Map([
  [MANIFEST, true],
  [EXPORT_RECORDS, true],
  [DOWNLOAD_LOG, false],
]);

/** Finds the archives and exports within one listing. Give its `listOptions` to the listing. */
export class WrittenFolders {
  /** By the key of a folder or link: whether it holds results. */
  readonly #marked = new Map<string, boolean>();
  readonly #links = new Map<string, string>();
  /** The full names of the folders that hold files which were left out. */
  readonly leftOut = new Set<string>();

  readonly listOptions: Pick<ListOptions, "onHidden" | "onLink" | "isWanted"> = {
    isWanted: (key, name) => {
      if (name === MANIFEST) this.#notice(key);
      return true;
    },
    onHidden: (key) => this.#notice(key),
    onLink: (key, target) => this.#links.set(key, target),
  };

  #notice(key: string): void {
    const slash = key.lastIndexOf("/");
    const holdsResults = MARKS.get(key.slice(slash + 1));
    if (slash < 0 || holdsResults === undefined) return;
    const folder = key.slice(0, slash);
    this.#marked.set(folder, holdsResults || (this.#marked.get(folder) ?? false));
  }

  /** A link may lead into the middle of an archive, where no mark is seen. */
  #followLinks(store: Store): void {
    const named = realLocation(store.location);
    const known = new Map<string, boolean>();
    const liesInResults = (folder: string): boolean => {
      if (isWithin(named, folder) || dirname(folder) === folder) return false;
      if (!known.has(folder)) {
        const mark = [...MARKS].find(([name]) => existsSync(join(folder, name)));
        known.set(folder, mark ? mark[1] : liesInResults(dirname(folder)));
      }
      return known.get(folder)!;
    };
    for (const [key, target] of this.#links)
      if (!this.#marked.has(key) && liesInResults(dirname(target))) this.#marked.set(key, true);
  }

  /** The nearest marked folder around a key, if that holds results. */
  #resultsAround(key: string): string | undefined {
    for (let end = key.length; end > 0; end = key.lastIndexOf("/", end - 1)) {
      const holdsResults = this.#marked.get(key.slice(0, end));
      if (holdsResults !== undefined) return holdsResults ? key.slice(0, end) : undefined;
    }
    return undefined;
  }

  /** Once the listing has ended, gives a test of whether a key lies outside all archives and exports. Undefined if all do. */
  inputTest(store: Store): ((key: string) => boolean) | undefined {
    this.#followLinks(store);
    if (this.#marked.size === 0) return undefined;
    return (key) => {
      const folder = this.#resultsAround(key);
      if (folder !== undefined) this.leftOut.add(nameIn(store, folder));
      return folder === undefined;
    };
  }
}

/** Lists a folder, file or glob, without the archives and exports within it. */
export async function listWithoutResults(location: string, options: ListOptions): Promise<Matches> {
  const written = new WrittenFolders();
  const { store, objects } = await listMatches(location, { ...options, ...written.listOptions });
  const isInput = written.inputTest(store);
  return { store, objects: objects.filter(({ key }) => isInput?.(key) ?? true) };
}
