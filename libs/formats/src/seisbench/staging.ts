// A dataset is built in a hidden subfolder, and its files are moved into place only when all of them are complete.
import { codeOf } from "@seisq/core";
import {
  closeSync,
  fsyncSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { join } from "node:path";

const PREFIX = ".seisq-dataset-";
const ABANDONED_AFTER_MS = 3_600_000;
/** Patterns for the files of a dataset. A file that refers to another comes before it. */
const DATASET_FILE_PATTERNS = [/^chunks$/, /^metadata(?:_\d{4,})?\.csv$/, /^waveforms(?:_\d{4,})?\.hdf5$/];
/** Matches the start of a chunk list or a metadata table (even an empty one) that seisq wrote. */
const SEISQ_DATASET_HEAD =
  /^(?:_0000\n|trace_name,split(?:\r?\n|,trace_start_time,trace_sampling_rate_hz,trace_npts,))/;

export const chunkName = (index: number): string => `_${String(index).padStart(4, "0")}`;

/** The content of the file `chunks`. */
export const chunkListOf = (count: number): string =>
  Array.from({ length: count }, (_, index) => `${chunkName(index)}\n`).join("");

/**
 * Selects the files that belong to a dataset, in the order in which to remove them. Chunk numbers must be consecutive
 * from 0, so a lone `metadata_2019.csv` is not selected. The last chunk is removed first.
 */
export function datasetFilesAmong(all: readonly string[]): string[] {
  const names = new Set(all);
  const family = (stem: string, extension: string): string[] => {
    const chunks: string[] = [];
    while (names.has(stem + chunkName(chunks.length) + extension))
      chunks.push(stem + chunkName(chunks.length) + extension);
    return [stem + extension, ...chunks.reverse()];
  };
  return ["chunks", ...family("metadata", ".csv"), ...family("waveforms", ".hdf5")].filter((name) => names.has(name));
}

const datasetIn = (folder: string): string[] => datasetFilesAmong(readdirSync(folder));

/** This many bytes from the start of a file are enough to tell whether seisq wrote it. */
export const DATASET_HEAD_BYTES = 128;

/** Checks the start of a dataset's file. Returns the reason why it must not be replaced, or undefined if it may be. */
export function whyForeignDataset(name: string, head: Uint8Array): string | undefined {
  const isOurs = name.endsWith(".hdf5") || SEISQ_DATASET_HEAD.test(Buffer.from(head).toString("latin1"));
  return isOurs ? undefined : `its ${name} was not written by seisq, so it is left alone; move it away`;
}

function whyForeign(folder: string, name: string): string | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(join(folder, name), "r");
    const head = Buffer.alloc(DATASET_HEAD_BYTES);
    return whyForeignDataset(name, head.subarray(0, readSync(descriptor, head)));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined; // Another writer may be replacing it.
    throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function isAbandoned(staging: string): boolean {
  try {
    const paths = [staging, ...readdirSync(staging).map((name) => join(staging, name))];
    return paths.every((path) => Date.now() - statSync(path).mtimeMs > ABANDONED_AFTER_MS);
  } catch {
    return false; // It changed during the check, so it is in use.
  }
}

export const discardStaging = (staging: string): void => rmSync(staging, { recursive: true, force: true });

/**
 * Creates a staging folder. Throws if the folder holds a dataset that seisq did not write. Removes staging folders that
 * have been unused for over an hour.
 */
export function makeStaging(folder: string): string {
  mkdirSync(folder, { recursive: true });
  const obstacle = datasetIn(folder)
    .map((name) => whyForeign(folder, name))
    .find(Boolean);
  if (obstacle) throw new Error(obstacle);
  for (const name of readdirSync(folder))
    if (name.startsWith(PREFIX) && isAbandoned(join(folder, name))) discardStaging(join(folder, name));
  return mkdtempSync(join(folder, PREFIX));
}

/** Waits until the staged files are on the disk. */
export function syncStaging(staging: string): void {
  for (const name of readdirSync(staging)) {
    const descriptor = openSync(join(staging, name), "r+");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }
}

/**
 * Replaces the folder's dataset. The order ensures that metadata rows never exist next to another dataset's waveforms.
 */
export function publish(staging: string, folder: string, finalName: (staged: string) => string): string[] {
  const staged = DATASET_FILE_PATTERNS.toReversed().flatMap((pattern) =>
    readdirSync(staging)
      .filter((name) => pattern.test(name))
      .sort(),
  );
  for (const name of datasetIn(folder)) rmSync(join(folder, name), { force: true });
  for (const name of staged) renameSync(join(staging, name), join(folder, finalName(name)));
  discardStaging(staging);
  return staged.map(finalName);
}
