import { messageOf, SeisqError } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import type { ObjectInfo } from "@seisq/store";
import { toPlain, type PlainIndex, type Root } from "./file-index.js";
import { indexFile } from "./indexing.js";

/** Indexes some files of a source. */
export interface ScanTask {
  readonly kind: "scan";
  readonly stage: "read";
  readonly root: Root;
  readonly objects: readonly ObjectInfo[];
}

export interface ScanResult {
  readonly files: PlainIndex[];
  /** On files that the store would not give. */
  readonly errors: string[];
  /** The keys of the files that have vanished since they were listed. */
  readonly vanished: string[];
}

export async function runScan({ root, objects }: ScanTask): Promise<ScanResult> {
  const result: ScanResult = { files: [], errors: [], vanished: [] };
  for (const info of objects) {
    try {
      result.files.push(toPlain(await withScope(() => indexFile(root, info))));
    } catch (error) {
      if (error instanceof SeisqError && error.retryable) throw error;
      if (error instanceof SeisqError && error.code === "not-found") result.vanished.push(info.key);
      else result.errors.push(messageOf(error));
    }
  }
  return result;
}
