import { codeOf } from "@seisq/core";
import * as fs from "node:fs";
import { promisify } from "node:util";
import { isMainThread } from "node:worker_threads";

export const isMissing = (error: unknown): boolean => codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";

type Maybe<T> = T | Promise<T>;

/** The calls that wait for the disk. */
interface FileCalls {
  read(fd: number, into: Uint8Array, position: number): Maybe<number>;
  write(fd: number, bytes: Uint8Array): Maybe<number>;
  fsync(fd: number): Maybe<void>;
}

const MAX_CALL_BYTES = 1 << 30;
const part = (bytes: Uint8Array): number => Math.min(bytes.length, MAX_CALL_BYTES);

const BLOCKING: FileCalls = {
  read: (fd, into, position) => fs.readSync(fd, into, 0, part(into), position),
  write: (fd, bytes) => fs.writeSync(fd, bytes, 0, part(bytes)),
  fsync: fs.fsyncSync,
};

const YIELDING: FileCalls = {
  read: async (fd, into, position) => (await promisify(fs.read)(fd, into, 0, part(into), position)).bytesRead,
  write: async (fd, bytes) => (await promisify(fs.write)(fd, bytes, 0, part(bytes))).bytesWritten,
  fsync: promisify(fs.fsync),
};

/** A pool thread has nothing else to do meanwhile, and blocking spares it two switches a call. */
export const fileCalls = isMainThread ? YIELDING : BLOCKING;
