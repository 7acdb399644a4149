import { codeOf } from "@seisq/core";
import { createHash, randomBytes } from "node:crypto";
import { rmSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { basename } from "node:path";

const TEMPORARY = /^\.seisq-([0-9a-f]{8})-(\d+)-[0-9a-f]+\.tmp$/;
const ABANDONED_AFTER_MS = 3_600_000;

let host: string | undefined;
const thisHost = (): string => (host ??= createHash("sha256").update(hostname()).digest("hex").slice(0, 8));

/** Threads share a process id, so each has a random part of its own. */
const THREAD_MARK = randomBytes(6).toString("hex");
let namesGiven = 0;

/** A hidden name for a file that is being written, which tells who writes it. */
export const temporaryName = (): string =>
  `.seisq-${thisHost()}-${process.pid}-${THREAD_MARK}${(namesGiven++).toString(16)}.tmp`;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Removes a temporary file whose writer is dead, or has been silent for an hour. Other files stay. */
export function removeIfAbandoned(path: string): void {
  const match = TEMPORARY.exec(basename(path));
  const stats = match && statSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  const dead = match[1] === thisHost() && !isRunning(Number(match[2]));
  if (dead || Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) rmSync(path, { force: true });
}
