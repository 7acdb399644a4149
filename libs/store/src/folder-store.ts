import { codeOf, SeisqError } from "@seisq/core";
import * as fs from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { replaceIf, revokeClaimsOn } from "./claims.js";
import { fileCalls, fsync, isMissing, storageError } from "./file-calls.js";
import { readFolder, systemPath } from "./file-names.js";
import { walkFolders } from "./folder-walk.js";
import {
  listByWalking,
  type GetOptions,
  type Got,
  type ListOptions,
  type ObjectInfo,
  type PutOptions,
  type Store,
} from "./store.js";
import { temporaryName } from "./temporary.js";

// The size is part of a stamp, since some file systems keep times in whole seconds. The inode and the change time show
// a file that was replaced by one of the same size and modification time, as `cp -p` and `rsync -t` can do.
const infoOf = (key: string, { size, mtimeMs, ino, ctimeMs }: fs.Stats): ObjectInfo => ({
  key,
  size,
  stamp: `${mtimeMs}-${size} ${ino}-${ctimeMs}`,
});

/** The part of a stamp that stays when a folder is copied with its times, or has its permissions changed. */
export const portableStamp = (stamp: string): string => stamp.split(" ")[0]!;

/** A key that needs no checking and no normalising: none of its parts is empty or begins with a dot. */
const PLAIN_KEY = /^[^./\0][^/\0]*(?:\/[^./\0][^/\0]*)*$/;
/** A read of no more than this takes room for all that was asked for, and does not first look up the file's size. */
const SMALL_READ_BYTES = 4096;

/** A folder as a store. Links are followed, each folder once. */
export class FolderStore implements Store {
  readonly location: string;

  constructor(folder: string) {
    this.location = resolve(folder);
  }

  /** The path of a key, which never lies outside the folder. */
  pathOf(key: string): string {
    if (sep === "/" && this.location !== "/" && PLAIN_KEY.test(key)) return `${this.location}/${key}`;
    if (key.split(sep === "/" ? "/" : /[/\\]/).includes("..") || key.includes("\0")) {
      throw new SeisqError("bad-argument", `${JSON.stringify(key)} is not a name within ${this.location}`);
    }
    return join(this.location, key);
  }

  walk(prefix: string, visit: (object: ObjectInfo) => void, options: ListOptions = {}): Promise<void> {
    return walkFolders(this, prefix, options, (key, path) => {
      const stats = fs.statSync(systemPath(path), { throwIfNoEntry: false });
      if (stats) visit(infoOf(key, stats));
      else options.onVanished?.(path);
    });
  }

  list(prefix: string, options?: ListOptions): Promise<ObjectInfo[]> {
    return listByWalking(this, prefix, options);
  }

  async keys(prefix: string, options: ListOptions = {}): Promise<string[]> {
    const found: string[] = [];
    await walkFolders(this, prefix, options, (key) => found.push(key));
    return found.sort();
  }

  async folders(prefix: string): Promise<string[]> {
    try {
      return readFolder(this.pathOf(prefix))
        .filter((entry) => entry.isDirectory() || entry.isSymbolicLink())
        .map(({ name }) => name)
        .sort();
    } catch (error) {
      if (isMissing(error)) return [];
      throw storageError("list", this.pathOf(prefix), error);
    }
  }

  async head(key: string): Promise<ObjectInfo | undefined> {
    try {
      const stats = fs.statSync(systemPath(this.pathOf(key)));
      return stats.isFile() ? infoOf(key, stats) : undefined;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw storageError("read", this.pathOf(key), error);
    }
  }

  async get(key: string, { offset = 0, length = Infinity, into }: GetOptions = {}): Promise<Got | undefined> {
    const path = this.pathOf(key);
    let fd: number | undefined;
    try {
      fd = fs.openSync(systemPath(path), "r");
      const available = length > 0 && length <= SMALL_READ_BYTES ? length : fs.fstatSync(fd).size - offset;
      const wanted = Math.max(0, Math.min(length, available));
      const bytes = into ? into(wanted) : new Uint8Array(wanted);
      let filled = 0;
      for (let count = -1; count !== 0 && filled < wanted; filled += count) {
        count = await fileCalls.read(fd, bytes.subarray(filled), offset + filled);
      }
      return { ...infoOf(key, fs.fstatSync(fd)), bytes: filled < wanted ? bytes.subarray(0, filled) : bytes };
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw storageError("read", path, error);
    } finally {
      if (fd !== undefined) fs.closeSync(fd);
    }
  }

  async put(key: string, parts: readonly Uint8Array[], options: PutOptions = {}): Promise<ObjectInfo> {
    const { ifStamp, settle, isCache, onTaken } = options;
    const path = this.pathOf(key);
    const temporary = dirname(path) + sep + temporaryName();
    let fd: number | undefined;
    try {
      fd = create(temporary);
      const stats = await writeAll(fd, parts, !isCache, onTaken);
      if (!commit(temporary, path, ifStamp)) {
        throw new SeisqError("conflict", `${path} was changed by someone else`, { retryable: true });
      }
      stats.ctimeMs = fs.fstatSync(fd).ctimeMs; // Getting its name has changed it.
      if (settle) await syncFolder(dirname(path));
      return infoOf(key, stats);
    } catch (error) {
      await fs.promises.rm(temporary, { force: true }).catch(() => undefined);
      throw storageError("write", path, error);
    } finally {
      if (fd !== undefined) fs.closeSync(fd);
    }
  }

  /**
   * Adds to the end of a file that is as `known` says, and makes that durable. Undefined if someone else has changed the
   * file, before or meanwhile: it may then hold these bytes or not.
   */
  async append(known: ObjectInfo, bytes: Uint8Array): Promise<ObjectInfo | undefined> {
    const path = this.pathOf(known.key);
    let fd: number | undefined;
    try {
      fd = fs.openSync(path, fs.constants.O_WRONLY | fs.constants.O_APPEND);
      if (infoOf(known.key, fs.fstatSync(fd)).stamp !== known.stamp) return undefined;
      const written = await writeAll(fd, [bytes], true);
      revokeClaimsOn(path);
      const isIntact = fs.statSync(path).ino === written.ino && written.size === known.size + bytes.length;
      return isIntact ? infoOf(known.key, written) : undefined;
    } catch (error) {
      if (isMissing(error) || codeOf(error) === "ESTALE") return undefined;
      throw storageError("append to", path, error);
    } finally {
      if (fd !== undefined) fs.closeSync(fd);
    }
  }

  async delete(key: string): Promise<void> {
    try {
      fs.unlinkSync(this.pathOf(key));
    } catch (error) {
      if (!isMissing(error)) throw storageError("delete", this.pathOf(key), error);
    }
  }
}

function create(path: string): number {
  try {
    return fs.openSync(path, "wx");
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
    fs.mkdirSync(dirname(path), { recursive: true });
    return fs.openSync(path, "wx");
  }
}

async function writeAll(
  fd: number,
  parts: readonly Uint8Array[],
  isDurable: boolean,
  onWritten?: () => void,
): Promise<fs.Stats> {
  for (const part of parts) {
    for (let done = 0; done < part.length;) done += await fileCalls.write(fd, part.subarray(done));
  }
  onWritten?.();
  if (isDurable) await fsync(fd);
  return fs.fstatSync(fd);
}

function commit(temporary: string, path: string, ifStamp: PutOptions["ifStamp"]): boolean {
  if (ifStamp === undefined) {
    fs.renameSync(temporary, path);
    return true;
  }
  if (ifStamp === null) {
    try {
      fs.linkSync(temporary, path);
      fs.unlinkSync(temporary);
      return true;
    } catch {
      // The file exists, or this file system has no hard links. The check below tells which.
    }
  }
  return replaceIf(temporary, path, () => {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    return (stats ? infoOf(path, stats).stamp : null) === ifStamp;
  });
}

/** Some SMB and WSL mounts answer so. Their folders are then as durable as the file server makes them. */
const CANNOT_SYNC_FOLDERS: ReadonlySet<string | undefined> = new Set(["EINVAL", "ENOTSUP", "ENOSYS"]);

async function syncFolder(folder: string): Promise<void> {
  if (process.platform === "win32") return; // It cannot open a folder.
  const fd = fs.openSync(folder, "r");
  try {
    await fsync(fd);
  } catch (error) {
    if (!CANNOT_SYNC_FOLDERS.has(codeOf(error))) throw error;
  } finally {
    fs.closeSync(fd);
  }
}
