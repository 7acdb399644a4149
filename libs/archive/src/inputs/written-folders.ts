// A folder that seisq wrote holds results. Read as input by accident, they would be averaged into the very samples that
// they were made from. So such a folder counts only when it is named itself, or a path inside it is.
import { isWithin, nameIn, realLocation, type ListOptions, type ObjectInfo, type Store } from "@seisq/store";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { MANIFEST, RAW_LEDGER } from "../archive.js";
import { EXPORT_RECORDS } from "../export/ledger.js";

/** By the name that marks a folder: whether it holds results. A download's raw tree holds records as received. */
const MARKS = new Map([
  [MANIFEST, true],
  [EXPORT_RECORDS, true],
  [RAW_LEDGER, false],
]);

type Keyed = Pick<ObjectInfo, "key">;

/** Finds the archives and exports within one listing. Give its `listOptions` to the listing, and then call `sift`. */
export class WrittenFolders {
  /** By the key of a folder or link: whether it holds results. */
  readonly #marked = new Map<string, boolean>();
  readonly #links = new Map<string, string>();
  /** The full names of the folders that `sift` has left out. */
  readonly leftOut = new Set<string>();

  readonly listOptions: Pick<ListOptions, "onHidden" | "onLink"> = {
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

  /** The objects that lie in no archive or export. `candidates` are all that were listed, if a glob chose among them. */
  sift<Item extends Keyed>(listed: { store: Store; objects: Item[]; candidates?: readonly Keyed[] }): Item[] {
    const { store, objects, candidates = objects } = listed;
    for (const { key } of candidates) if (key.endsWith(MANIFEST)) this.#notice(key);
    this.#followLinks(store);
    if (this.#marked.size === 0) return objects;
    return objects.filter(({ key }) => {
      const folder = this.#resultsAround(key);
      if (folder !== undefined) this.leftOut.add(nameIn(store, folder));
      return folder === undefined;
    });
  }
}
