import { messageOf } from "@seisq/core";
import { nameIn, type ObjectInfo } from "@seisq/store";
import { Catalog } from "../catalog/catalog.js";
import { fromPlain, storeOf, type FileIndex } from "../catalog/file-index.js";
import { listedIndex } from "../catalog/listed.js";
import { TaskCrash } from "../engine.js";
import type { Run } from "../run/run.js";
import type { Listing } from "./list.js";
import { SourceIndex } from "./source-index.js";

const TASK_BYTES = 48 * 1024 * 1024;
const TASK_FILES = 256;
const TASKS_PER_SLOT = 2;

/** Divides files among tasks: enough of them to keep every thread busy, and none too long. */
function* batchesOf(objects: readonly ObjectInfo[], slots: number, headersOnly: boolean): Generator<ObjectInfo[]> {
  const mostFiles = Math.min(TASK_FILES, Math.ceil(objects.length / (TASKS_PER_SLOT * slots)));
  let [batch, bytes] = [[] as ObjectInfo[], 0];
  for (const object of objects) {
    batch.push(object);
    if (!headersOnly) bytes += object.size;
    if (batch.length < mostFiles && bytes < TASK_BYTES) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** A file that ends within a record is most likely still being written. */
const isGrowing = ({ findings = [], access }: FileIndex): boolean =>
  access === "records" && findings.length === 1 && findings[0]!.message.includes("incomplete");

function countFile(run: Run, file: FileIndex, isNew: boolean): void {
  const { files } = run.tally.summary;
  files.listed++;
  if (isNew) files.scanned++;
  if (file.access === "foreign") files.passedOver++;
  else if (file.access === "unreadable") run.readError(file.findings![0]!.message);
  else if (file.findings) {
    files.damaged++;
    run.sourceInDoubt ||= !isGrowing(file);
    if (isNew) for (const { message } of file.findings) run.tally.say(message, isGrowing(file) ? "warning" : "error");
  }
}

/** Finds out what listed files hold: from the catalog where they are unchanged, and else by having them scanned. */
export async function surveySource(
  run: Run,
  listings: readonly Listing[],
): Promise<{ source: SourceIndex; catalog: Catalog }> {
  const catalog = await Catalog.load(run.archive.store, run.isDry);
  const source = new SourceIndex();
  const unknown = listings.map(({ root, objects, isWhole }) => {
    const number = source.roots.push(root) - 1;
    if (isWhole && objects.length > 0) {
      const listed = new Set(objects.map(({ key }) => key));
      catalog.forget(root, (key) => !listed.has(key));
    }
    return objects.filter((object) => {
      const file = listedIndex(root, object) ?? catalog.get(root, object);
      if (file) source.add(number, file);
      if (file) countFile(run, file, false);
      return !file;
    });
  });

  const progress = run.tally.phase(
    "scanning",
    "files",
    unknown.reduce((sum, objects) => sum + objects.length, 0),
  );
  async function scan(number: number, objects: readonly ObjectInfo[]): Promise<void> {
    const root = source.roots[number]!;
    let files: FileIndex[] = [];
    try {
      const result = await run.dispatcher.attempt({ kind: "scan", stage: "read", root, objects });
      files = result.files.map(fromPlain);
      for (const message of result.errors) run.readError(message);
    } catch (error) {
      if (run.dispatcher.isFatal(error)) throw error;
      if (error instanceof TaskCrash && objects.length > 1) {
        for (const object of objects) await scan(number, [object]);
        return;
      }
      for (const { key } of objects) run.readError(`${nameIn(storeOf(root), key)}: ${messageOf(error)}`);
    }
    for (const file of files) {
      source.add(number, file);
      countFile(run, file, true);
    }
    progress(objects.length);
    await catalog.add(root, files);
  }
  try {
    for (const [number, objects] of unknown.entries()) {
      for (const batch of batchesOf(objects, run.dispatcher.slots, !!source.roots[number]!.archive))
        await run.dispatcher.start(() => scan(number, batch));
    }
    await run.dispatcher.drain();
  } finally {
    await catalog.save();
  }
  return { source, catalog };
}
