import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { lacks, ROOT } from "./requirements.js";

export const CORPUS = resolve(process.env.SEISQ_CORPUS ?? join(ROOT, "..", "shared", "corpus"));

export const noCorpus = (): boolean => lacks(existsSync(join(CORPUS, "README.md")), "the conformance corpus");

export const corpusPath = (file: string): string => join(CORPUS, file);

export const corpusBytes = (file: string): Uint8Array => new Uint8Array(readFileSync(corpusPath(file)));

/** A JSON file of the corpus, or `otherwise` without the corpus, so that skipped suites can still be listed. */
export function corpusJson(file: string, otherwise: unknown = []) {
  return noCorpus() ? otherwise : JSON.parse(readFileSync(corpusPath(file), "utf8"));
}
