import { codeOf, messageOf, SeisqError } from "@seisq/core";
import * as fs from "node:fs";
import { promisify } from "node:util";
import { isMainThread } from "node:worker_threads";

export const isMissing = (error: unknown): boolean => codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";

/** An error of the file system as a SeisqError that names what was being done to which path. */
export function storageError(doing: string, path: string, cause: unknown): SeisqError {
  if (cause instanceof SeisqError) return cause;
  const reason = codeOf(cause) === "ENOSPC" ? "the disk is full" : messageOf(cause).replace(/, \w+ '.*$/, "");
  const retryable = ["EIO", "ESTALE", "EAGAIN", "EMFILE", "ENFILE", "EBUSY"].includes(codeOf(cause) ?? "");
  return new SeisqError("storage", `cannot ${doing} ${path}: ${reason}`, { cause, retryable });
}

type Maybe<T> = T | Promise<T>;

/** The calls that wait for the disk. */
interface FileCalls {
  read(fd: number, into: Uint8Array, position: number): Maybe<number>;
  write(fd: number, bytes: Uint8Array): Maybe<number>;
}

const MAX_CALL_BYTES = 1 << 30;
const part = (bytes: Uint8Array): number => Math.min(bytes.length, MAX_CALL_BYTES);

const BLOCKING: FileCalls = {
  read: (fd, into, position) => fs.readSync(fd, into, 0, part(into), position),
  write: (fd, bytes) => fs.writeSync(fd, bytes, 0, part(bytes)),
};

const readAsync = promisify(fs.read);
const writeAsync = promisify(fs.write);

/** Handing a call to another thread costs more than moving this many bytes. */
const SMALL_BYTES = 262_144;

const YIELDING: FileCalls = {
  async read(fd, into, position) {
    if (into.length <= SMALL_BYTES) return BLOCKING.read(fd, into, position);
    return (await readAsync(fd, into, 0, part(into), position)).bytesRead;
  },
  async write(fd, bytes) {
    if (bytes.length <= SMALL_BYTES) return BLOCKING.write(fd, bytes);
    return (await writeAsync(fd, bytes, 0, part(bytes))).bytesWritten;
  },
};

/** It never blocks, so that files which are written side by side reach the disk together. */
export const fsync = promisify(fs.fsync);

/** A pool thread has nothing else to do while it waits, so it blocks, which saves two thread switches for each call. */
export const fileCalls = isMainThread ? YIELDING : BLOCKING;
