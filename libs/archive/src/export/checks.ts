// What can be known of an export's target before any work is done.
import { messageOf, SeisqError } from "@seisq/core";
import { checkRowOptions, type DatasetChoices } from "@seisq/formats";
import { isS3, isWithin, nameIn, putJson, realLocation } from "@seisq/store";
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { EXPORT_RECORDS } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import { checkTakesCorrelations } from "../writers/correlations.js";
import type { ExportFormat } from "../writers/format.js";
import { exportFormatNamed } from "../writers/registry.js";
import { checkDatasetTarget } from "../writers/seisbench.js";
import { targetOf, type Target } from "../writers/target.js";

const ARCHIVE_FOLDERS = [
  "data",
  "events",
  "account",
  "metadata",
  "raw",
  "runs",
  "tables",
  "exports",
  "picks",
  "correlations",
];

interface TargetOptions extends DatasetChoices {
  readonly format: string;
  readonly layout?: string | undefined;
  readonly to: string;
}

/** The format, which is undefined for a SeisBench dataset, and the place of an export. */
export function checkedTarget(archive: Archive, options: TargetOptions): { format?: ExportFormat; target: Target } {
  const isSeisBench = options.format.toLowerCase() === "seisbench" && options.layout === undefined;
  const format = isSeisBench ? undefined : exportFormatNamed(options.format, options.layout);
  if (isSeisBench) checkRowOptions(options);
  const target = targetOf(options.to, format?.extensions ?? []);
  const place = realLocation(target.store.location);
  if (ARCHIVE_FOLDERS.some((folder) => isWithin(place, realLocation(nameIn(archive.store, folder)))))
    throw new SeisqError("bad-argument", `${target.store.location} is part of the archive; export to another place`);
  return { format, target };
}

function checkWritable(folder: string): void {
  if (!existsSync(folder) && dirname(folder) !== folder) return checkWritable(dirname(folder));
  if (!statSync(folder).isDirectory())
    throw new SeisqError("bad-argument", `${folder} is a file, but a folder is needed`);
  try {
    accessSync(folder, constants.W_OK);
  } catch (cause) {
    throw new SeisqError("storage", `cannot write in ${folder}: ${messageOf(cause)}`, { cause });
  }
}

/** Throws if an export could not be made, whatever the archive comes to hold. It writes nothing. */
export async function checkExport(archive: Archive, options: TargetOptions, isOfCorrelations = false): Promise<void> {
  const { format, target } = checkedTarget(archive, options);
  if (isOfCorrelations) checkTakesCorrelations(format, target);
  if (isS3(target.store.location)) await target.store.keys(`${EXPORT_RECORDS}/`, { depth: 1 });
  else checkWritable(target.store.location);
  if (format) return;
  await checkDatasetTarget(target.store);
}

/** Marks a new or empty folder as an export, so that no job takes it for source. A folder with other files is not marked. */
export async function markAsExport({ store, name }: Target): Promise<void> {
  if (name !== undefined || (await store.folders("")).length + (await store.keys("", { depth: 1 })).length > 0) return;
  await putJson(store, `${EXPORT_RECORDS}/folder.json`, { holds: "an export of seisq" });
}
