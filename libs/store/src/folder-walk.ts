// Goes through a tree of folders. Links are followed, and each folder is visited once.
import { codeOf } from "@seisq/core";
import * as fs from "node:fs";
import { sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import { holdsClaims, removeClaims } from "./claims.js";
import { isMissing, storageError } from "./file-calls.js";
import { entriesOfFolder, realPath, systemPath } from "./file-names.js";
import { isHidden, type ListOptions } from "./store.js";
import { removeIfAbandoned } from "./temporary.js";

/** The calls block, so other work of the process gets a turn after this many entries. */
const ENTRIES_PER_TURN = 2000;

interface PendingFolder {
  readonly prefix: string;
  readonly depth: number;
  /** Its path with all links resolved, if that is known already. */
  readonly realFolder?: string;
}

/** Whether a path that could not be opened is a link whose target does not exist. */
const isBrokenLink = (path: string, error: unknown): boolean =>
  codeOf(error) === "ENOENT" && !!fs.lstatSync(systemPath(path), { throwIfNoEntry: false })?.isSymbolicLink();

class FolderWalk {
  readonly #options: ListOptions;
  readonly #visit: (key: string, path: string) => void;
  readonly #seen = new Set<string>();
  readonly pending: PendingFolder[] = [];
  #entryCount = 0;

  constructor(options: ListOptions, visit: (key: string, path: string) => void) {
    this.#options = options;
    this.#visit = visit;
  }

  #fail(path: string, cause: unknown): void {
    if (!this.#options.onError) throw storageError("list", path, cause);
    this.#options.onError(storageError("list", path, cause));
  }

  #takeEntry(entry: fs.Dirent, folder: string, { prefix, depth, realFolder }: Required<PendingFolder>): void {
    const { sweep, onHidden, onLink, isWanted } = this.#options;
    const key = prefix + entry.name;
    const path = folder + sep + entry.name;
    try {
      if (isHidden(entry.name)) {
        if (sweep) (holdsClaims(entry.name) ? removeClaims : removeIfAbandoned)(path);
        return onHidden?.(key);
      }
      const isLink = entry.isSymbolicLink();
      const kind = isLink ? fs.statSync(systemPath(path)) : entry;
      if (isLink) onLink?.(key, realPath(path));
      if (kind.isFile()) {
        if (!isWanted || isWanted(key, entry.name)) this.#visit(key, path);
      } else if (kind.isDirectory() && depth > 1) {
        const known = isLink ? undefined : realFolder.replace(/[/\\]$/, "") + sep + entry.name;
        this.pending.push({ prefix: `${key}/`, depth: depth - 1, realFolder: known });
      }
    } catch (error) {
      this.#fail(path, error);
    }
  }

  async readFolder(folder: string, pending: PendingFolder): Promise<void> {
    const { prefix } = pending;
    try {
      const realFolder = pending.realFolder ?? realPath(folder + sep);
      if (this.#seen.has(realFolder)) return;
      this.#seen.add(realFolder);
      const current = { ...pending, realFolder };
      const countBefore = this.#entryCount;
      for (const entry of entriesOfFolder(realFolder, fs.lstatSync(systemPath(realFolder)).size)) {
        this.#takeEntry(entry, folder, current);
        if (++this.#entryCount % ENTRIES_PER_TURN === 0) await setImmediate();
      }
      if (this.#entryCount === countBefore && fs.lstatSync(systemPath(folder || sep)).isSymbolicLink())
        this.#options.onEmptyLink?.(prefix.slice(0, -1));
    } catch (error) {
      if (!isMissing(error) || (prefix !== "" && isBrokenLink(folder, error))) this.#fail(folder, error);
      else if (prefix !== "" && codeOf(error) === "ENOENT") this.#options.onVanished?.(folder);
    }
  }
}

/** Calls `visit` with the key and the path of each file under a prefix. */
export async function walkFolders(
  store: { pathOf(key: string): string },
  prefix: string,
  options: ListOptions,
  visit: (key: string, path: string) => void,
): Promise<void> {
  const walk = new FolderWalk(options, visit);
  walk.pending.push({ prefix, depth: options.depth ?? Infinity });
  for (const pending of walk.pending)
    await walk.readFolder(store.pathOf(pending.prefix).replace(/[/\\]$/, ""), pending);
}
