import type { Task } from "@seisq/build";
import { hasCode, messageOf, throwIfRetryable } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import type { ObjectInfo } from "@seisq/store";
import { toPlain, type PlainIndex, type Root } from "./file-index.js";
import { indexFile } from "./indexing.js";

/** A file of a source, with the number of its entry. */
export interface ListedFile extends ObjectInfo {
  readonly root: number;
}

/** Indexes some files of a source. */
export interface ScanTask extends Task {
  readonly kind: "scan";
  readonly stage: "read";
  readonly roots: readonly Root[];
  readonly files: readonly ListedFile[];
}

/** A file's index, or why the store would not give the file. */
export type ScanResult = { readonly index: PlainIndex } | { readonly error: string } | { readonly hasVanished: true };

async function scanFile(root: Root, file: ObjectInfo): Promise<ScanResult> {
  try {
    return { index: toPlain(await withScope(() => indexFile(root, file))) };
  } catch (error) {
    throwIfRetryable(error);
    return hasCode(error, "not-found") ? { hasVanished: true } : { error: messageOf(error) };
  }
}

export async function runScan({ roots, files }: ScanTask): Promise<ScanResult[]> {
  const results: ScanResult[] = [];
  for (const file of files) results.push(await scanFile(roots[file.root]!, file));
  return results;
}
