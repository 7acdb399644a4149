import { idMatcher, isDataLoss, messageOf } from "@seisq/core";
import { nameIn, type ObjectInfo } from "@seisq/store";
import { Catalog } from "../catalog/catalog.js";
import { fromPlain, storeOf, type FileIndex, type Root } from "../catalog/file-index.js";
import { listedIndex } from "../catalog/listed.js";
import { TaskCrash } from "../engine.js";
import type { Run } from "../run/run.js";
import type { Listing } from "./list.js";
import { NO_LONGER_WAVEFORMS, renamed, SourceIndex } from "./source-index.js";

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

/** A file that held waveforms does not lose them all by being edited, so one that now has none is damaged. */
function withLossOfWaveforms(catalog: Catalog, root: Root, file: FileIndex): FileIndex {
  if (file.extents.length > 0 || file.access === "unreadable" || !catalog.heldWaveforms(root, file.key)) return file;
  const message = `${nameIn(storeOf(root), file.key)}: ${NO_LONGER_WAVEFORMS}`;
  return { ...file, access: "unreadable", findings: [{ kind: "damaged", message }] };
}

function countFile(run: Run, root: Root, file: FileIndex, isNew: boolean): void {
  const { tally } = run;
  const { files, passedOver } = tally.summary;
  files.listed++;
  if (isNew) files.scanned++;
  if (file.skippedIds)
    tally.passOverChannels(file.skippedIds.map((id) => renamed(root, id)).filter(idMatcher(run.job.channels)));
  if (file.access === "foreign") {
    files.passedOver++;
    passedOver.files.push(nameIn(storeOf(root), file.key));
  } else if (file.access === "unreadable") run.readError(file.findings![0]!.message);
  else if (file.findings) {
    files.damaged++;
    run.sourceInDoubt ||= file.findings.some(isDataLoss);
    for (const finding of isNew ? file.findings : [])
      tally.say(finding.message, isDataLoss(finding) ? "error" : "warning");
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
      if (file) countFile(run, root, file, false);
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
      files = result.files.map((plain) => withLossOfWaveforms(catalog, root, fromPlain(plain)));
      for (const message of result.errors) run.readError(message);
      for (const key of result.vanished) run.noteVanished(nameIn(storeOf(root), key));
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
      countFile(run, root, file, true);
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
