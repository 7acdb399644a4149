// A SeisBench dataset in a folder or on S3. HDF5 needs a local file, so one for S3 is made in a temporary folder first.
import { SeisqError } from "@seisq/core";
import {
  DATASET_HEAD_BYTES,
  datasetFilesAmong,
  SeisBenchWriter,
  whyForeignDataset,
  type SeisBenchOptions,
} from "@seisq/formats";
import { isS3, type Store } from "@seisq/store";
import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { S3_FILE_LIMIT_BYTES } from "./target.js";

const filesOfDataset = async (store: Store): Promise<string[]> => datasetFilesAmong(await store.keys("", { depth: 1 }));

/** Throws if the target holds a dataset that seisq did not write. */
export async function checkDatasetTarget(store: Store): Promise<void> {
  for (const name of await filesOfDataset(store)) {
    const head = await store.get(name, { length: DATASET_HEAD_BYTES });
    const why = head && whyForeignDataset(name, head.bytes);
    if (why) throw new SeisqError("storage", `the dataset in ${store.location} cannot be written: ${why}`);
  }
}

export interface WrittenDataset {
  readonly rows: number;
  readonly files: readonly string[];
  readonly bytes: number;
}

/** Adds the events, and gives what the dataset is to say of the instrument response. Undefined gives the dataset up. */
type Fill = (writer: Pick<SeisBenchWriter, "add">) => Promise<string | undefined>;

async function writeInFolder(
  folder: string,
  options: SeisBenchOptions,
  fill: Fill,
): Promise<WrittenDataset | undefined> {
  const writer = await SeisBenchWriter.open(folder, options);
  try {
    const instrumentResponse = await fill(writer);
    if (instrumentResponse === undefined) return undefined;
    const { rows, files } = await writer.close(instrumentResponse);
    return { rows, files, bytes: files.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) };
  } finally {
    writer.abort();
  }
}

/** Writes a dataset in place of the one that the target holds. */
export async function writeDataset(
  store: Store,
  options: SeisBenchOptions,
  fill: Fill,
): Promise<WrittenDataset | undefined> {
  if (!isS3(store.location)) return writeInFolder(store.location, options, fill);
  await checkDatasetTarget(store);
  const folder = mkdtempSync(join(tmpdir(), "seisq-dataset-"));
  try {
    // A chunk ends after the event that fills it, so room is left for that one.
    const written = await writeInFolder(folder, { ...options, chunkBytes: S3_FILE_LIMIT_BYTES / 2 }, fill);
    if (!written) return undefined;
    // Both lists are in the order that never leaves rows beside waveforms that are not theirs.
    for (const name of await filesOfDataset(store)) await store.delete(name);
    for (const name of written.files) await store.put(name, [readFileSync(join(folder, name))]);
    return written;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
