import { formatBytes, messageOf, SeisqError } from "@seisq/core";
import { isS3, openStore, resolveLocation, temporaryName, type Store } from "@seisq/store";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import type { FileWriter } from "./format.js";

/** One object goes to S3 in one request, from memory. */
export const S3_FILE_LIMIT_BYTES = 1e9;

/** A folder, or with `name` one file in it. */
export interface Target {
  readonly store: Store;
  readonly name?: string;
}

/** A name that ends in one of the extensions is a file, unless it is a folder already. */
export function targetOf(to: string, extensions: readonly string[]): Target {
  if (to.trim() === "") throw new SeisqError("bad-argument", "the name of the output is empty");
  const location = resolveLocation(to);
  const local = !isS3(location) && fs.existsSync(location) ? fs.statSync(location) : undefined;
  const isBucket = isS3(location) && location.split("/").length === 3;
  if (!local?.isDirectory() && !isBucket && extensions.some((extension) => to.toLowerCase().endsWith(extension)))
    return { store: openStore(dirname(location)), name: basename(location) };
  if (local && !local.isDirectory()) {
    const hint = extensions.length > 0 ? `; to write one file, end its name in ${extensions.join(" or ")}` : "";
    throw new SeisqError("bad-argument", `${to} is a file, but a folder is needed${hint}`);
  }
  return { store: openStore(location) };
}

/** Errors of the file system as errors of storage. */
function storing<T>(path: string, call: () => T): T {
  try {
    return call();
  } catch (cause) {
    if (cause instanceof SeisqError) throw cause;
    throw new SeisqError("storage", `cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}

export function appendParts(path: string, parts: Iterable<Uint8Array>): void {
  for (const part of parts) storing(path, () => fs.appendFileSync(path, part));
}

/** The writer of a format whose files can be laid end to end. */
export function appendingWriter(
  path: string,
  encode: (...channels: Parameters<FileWriter["add"]>) => Iterable<Uint8Array>,
): FileWriter {
  return { add: (channels) => appendParts(path, encode(channels)), close() {}, abort() {} };
}

/** Calls `use` with a hidden, temporary path in a folder, and removes whatever is there afterwards. */
export async function withDraft<T>(use: (path: string) => Promise<T>, folder = tmpdir()): Promise<T> {
  const path = join(folder, temporaryName());
  storing(folder, () => fs.mkdirSync(folder, { recursive: true }));
  try {
    return await use(path);
  } finally {
    fs.rmSync(path, { force: true });
  }
}

async function publish(path: string, store: Store, name: string): Promise<void> {
  if (isS3(store.location)) return void (await store.put(name, [fs.readFileSync(path)]));
  storing(join(store.location, name), () => {
    const fd = fs.openSync(path, "r+");
    try {
      fs.fsyncSync(fd);
    } finally {
      fs.closeSync(fd);
    }
    fs.renameSync(path, join(store.location, name));
  });
}

/**
 * Has a file written under a temporary name, and gives it its own name once `write` has said that it is whole. Returns
 * the size, or undefined if no file was written. `checkSize` throws if the file has grown too large for its store.
 */
export function writeThroughDraft(
  { store, name }: Required<Target>,
  write: (path: string, checkSize: () => void) => Promise<boolean>,
): Promise<number | undefined> {
  const isRemote = isS3(store.location);
  const use = async (path: string): Promise<number | undefined> => {
    const checkedSize = (): number => {
      const size = fs.statSync(path, { throwIfNoEntry: false })?.size ?? 0;
      if (!isRemote || size <= S3_FILE_LIMIT_BYTES) return size;
      const limit = formatBytes(S3_FILE_LIMIT_BYTES);
      throw new SeisqError("limit", `${name}: one file on S3 can be up to ${limit}; write to a folder instead`);
    };
    if (!(await write(path, checkedSize))) return undefined;
    const size = checkedSize();
    await publish(path, store, name);
    return size;
  };
  return withDraft(use, isRemote ? undefined : store.location);
}

/** Writes one file of waveforms. `fill` adds to it, closes it, and says whether there was anything to write. */
export function writeOneFile(
  target: Required<Target>,
  open: (path: string) => FileWriter | Promise<FileWriter>,
  fill: (writer: Omit<FileWriter, "abort">) => Promise<boolean>,
): Promise<number | undefined> {
  return writeThroughDraft(target, async (path, checkSize) => {
    const writer = await open(path);
    const checked: Omit<FileWriter, "abort"> = {
      add(channels, context) {
        writer.add(channels, context);
        checkSize();
      },
      close: (metadata) => writer.close(metadata),
    };
    if (writer.addEvent)
      checked.addEvent = (event) => {
        writer.addEvent!(event);
        checkSize();
      };
    return fill(checked).finally(() => writer.abort());
  });
}
