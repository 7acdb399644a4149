// A dataset is built in a hidden folder within its own, and its files get their names only when all are whole.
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
/** The files of a dataset, those that point to others first. */
const OURS = [/^chunks$/, /^metadata(?:_\d{4,})?\.csv$/, /^waveforms(?:_\d{4,})?\.hdf5$/];
/** How the list of chunks begins, and a table with or without rows. */
const OUR_TEXT = /^(?:_0000\n|trace_name,split(?:\r?\n|,trace_start_time,trace_sampling_rate_hz,trace_npts,))/;

export const chunkName = (index: number): string => `_${String(index).padStart(4, "0")}`;

/**
 * The files of the dataset in a folder, in the order to remove them. Chunks count up from 0, and go from the last, so
 * `metadata_2019.csv` by itself is none.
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

/** So many of a file's first bytes show whether seisq wrote it. */
export const DATASET_HEAD_BYTES = 128;

/** Why a dataset with a file that begins like this must not be replaced. Undefined if it may be. */
export function whyForeignDataset(name: string, head: Uint8Array): string | undefined {
  const isOurs = name.endsWith(".hdf5") || OUR_TEXT.test(Buffer.from(head).toString("latin1"));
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
    return false; // It changed while we looked, so it is in use.
  }
}

export const discardStaging = (staging: string): void => rmSync(staging, { recursive: true, force: true });

/** Refuses a folder with a dataset from elsewhere, and removes what a killed writer left there over an hour ago. */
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

/** Replaces the folder's dataset, in an order that never leaves rows beside waveforms that are not theirs. */
export function publish(staging: string, folder: string, finalName: (staged: string) => string): string[] {
  const staged = OURS.toReversed().flatMap((pattern) =>
    readdirSync(staging)
      .filter((name) => pattern.test(name))
      .sort(),
  );
  for (const name of staged) {
    const descriptor = openSync(join(staging, name), "r+");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }
  for (const name of datasetIn(folder)) rmSync(join(folder, name), { force: true });
  for (const name of staged) renameSync(join(staging, name), join(folder, finalName(name)));
  discardStaging(staging);
  return staged.map(finalName);
}
