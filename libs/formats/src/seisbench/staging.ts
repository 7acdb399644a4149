// A dataset is built in a hidden folder within its own, and its files get their names only when all are whole.
import {
  closeSync,
  fsyncSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { join } from "node:path";

const PREFIX = ".seisq-dataset-";
const ABANDONED_AFTER_MS = 3_600_000;
/** The files of a dataset, those that point to others first. */
const OURS = [/^chunks$/, /^metadata(?:_\d{4,})?\.csv$/, /^waveforms(?:_\d{4,})?\.hdf5$/];

function isAbandoned(staging: string): boolean {
  try {
    const paths = [staging, ...readdirSync(staging).map((name) => join(staging, name))];
    return paths.every((path) => Date.now() - statSync(path).mtimeMs > ABANDONED_AFTER_MS);
  } catch {
    return false; // It changed while we looked, so it is in use.
  }
}

export const discardStaging = (staging: string): void => rmSync(staging, { recursive: true, force: true });

/** Also removes what a killed writer left there over an hour ago. */
export function makeStaging(folder: string): string {
  mkdirSync(folder, { recursive: true });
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
  const old = readdirSync(folder);
  for (const pattern of OURS) for (const name of old) if (pattern.test(name)) rmSync(join(folder, name));
  for (const name of staged) renameSync(join(staging, name), join(folder, finalName(name)));
  discardStaging(staging);
  return staged.map(finalName);
}
