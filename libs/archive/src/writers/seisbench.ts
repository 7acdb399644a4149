// A SeisBench dataset in a folder or on S3. HDF5 needs a local file, so each chunk for S3 is made in a temporary folder first.
import { SeisqError, type Report, type SeisEvent } from "@seisq/core";
import {
  chunkListOf,
  chunkName,
  DATASET_HEAD_BYTES,
  datasetFilesAmong,
  SeisBenchWriter,
  whyForeignDataset,
  type SeisBenchOptions,
} from "@seisq/formats";
import { S3Store, type Store } from "@seisq/store";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stepNamesOf } from "./format.js";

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
  readonly keys: readonly string[];
  readonly bytes: number;
}

/** Adds an event's rows to a dataset, reports what is left out, and gives the size of their samples. */
export function addToDataset(dataset: Pick<SeisBenchWriter, "add">, event: SeisEvent, report: Report): number {
  const { rejected, findings, bytes } = dataset.add(event);
  findings.forEach((finding) => report(finding));
  for (const { id, reason } of rejected)
    report({ kind: "dropped", id, message: `event ${event.hdr.id}: ${id} is not in the dataset: ${reason}` });
  return bytes;
}

export const isRestituted = ({ hdr }: SeisEvent): boolean => stepNamesOf(hdr).includes("removeResponse");

/** What a dataset says of the instrument response, given for each of its events whether that was removed. */
export function instrumentResponseOf(restituted: ReadonlySet<boolean>): string {
  if (restituted.size > 1) return "mixed";
  return restituted.has(true) ? "restituted" : "not restituted";
}

/** Adds the events, and gives what the dataset is to say of the instrument response. Undefined gives the dataset up. */
type Fill = (writer: Pick<SeisBenchWriter, "add">) => Promise<string | undefined>;

/** Writes a dataset in place of the one that a folder holds. */
export async function writeDatasetInFolder(
  folder: string,
  options: SeisBenchOptions,
  fill: Fill,
): Promise<WrittenDataset | undefined> {
  const writer = await SeisBenchWriter.open(folder, options);
  try {
    const instrumentResponse = await fill(writer);
    if (instrumentResponse === undefined) return undefined;
    const { rows, files } = await writer.close(instrumentResponse);
    return { rows, keys: files, bytes: files.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) };
  } finally {
    writer.abort();
  }
}

/** Removes a dataset in the order that never leaves rows without their waveforms. */
export async function removeDataset(store: Store): Promise<void> {
  for (const name of await filesOfDataset(store)) await store.delete(name);
}

/** Writes one of the chunks of a dataset on S3, its waveforms before its rows. The files of a lone chunk have no number. */
export async function writeChunkOnS3(
  location: string,
  options: SeisBenchOptions & Required<Pick<SeisBenchOptions, "draftOf">>,
  chunkCount: number,
  fill: Fill,
): Promise<WrittenDataset> {
  const store = new S3Store(location);
  const keyOf = (name: string): string =>
    chunkCount > 1 ? name.replace(".", `${chunkName(options.draftOf.index)}.`) : name;
  const folder = mkdtempSync(join(tmpdir(), "seisq-dataset-"));
  try {
    const draft = (await writeDatasetInFolder(folder, options, fill))!;
    for (const name of draft.keys) await store.putFile(keyOf(name), join(folder, name));
    return { ...draft, keys: draft.keys.map(keyOf) };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Completes a dataset of several chunks with the file that lists them. */
export async function writeChunkList(store: Store, chunkCount: number): Promise<WrittenDataset> {
  const { key, size } = await store.put("chunks", [Buffer.from(chunkListOf(chunkCount))]);
  return { rows: 0, keys: [key], bytes: size };
}
