import {
  checkedTarget,
  eventFiles,
  EVENTS,
  ExportManifest,
  markAsExport,
  rememberExport,
  writeSeisBench,
  writeSingleFile,
  type Archive,
  type DayFile,
  type EventFile,
  type ExportFormat,
  type Target,
} from "@seisq/archive";
import { canonicalJson, digestOf } from "@seisq/build";
import { daySpan, groupBy, overlaps, SeisqError } from "@seisq/core";
import { datasetChoicesOf } from "@seisq/formats";
import { isS3 } from "@seisq/store";
import { hash } from "node:crypto";
import type { CommandRunner } from "../run/command-runner.js";
import { exportCorrelations, stackToExport } from "./correlation-export.js";
import { writeDatasetOnS3 } from "./dataset-on-s3.js";
import { ExportSession, manifestName, originLinesOf, type ExportOptions, type ExportResult } from "./export-config.js";
import { exportToFolder } from "./folder-export.js";
import { WholeExport, type WholeTarget } from "./whole-export.js";

/** Whether an archive is exported as one of events. It still is one when its last event has gone. */
async function holdsEvents({ archive, reader, report }: ExportSession, isSeisBench: boolean): Promise<boolean> {
  const { location } = archive.store;
  const hasEvents = (await archive.store.folders(EVENTS)).length > 0;
  const hasDays = (await archive.ids()).length > 0;
  if (isSeisBench && hasDays && !hasEvents)
    throw new SeisqError("bad-argument", `a SeisBench dataset is made of event windows, and ${location} has none`);
  if (isSeisBench || (!hasDays && (hasEvents || (await reader.hasEvents())))) return true;
  if (hasEvents) report({ kind: "warning", message: `${location} holds days and events; only the days are exported` });
  return false;
}

function fileTargetOf(
  { options, report }: ExportSession,
  format: ExportFormat,
  target: Required<Target>,
  isOfEvents: boolean,
): WholeTarget {
  return {
    store: target.store,
    manifestName: manifestName(isOfEvents ? options.format.toLowerCase() : format.name, isOfEvents, format.layout),
    subject: target.name,
    key: target.name,
    write: ({ fill, describeDays }) => writeSingleFile(format, target, { report, describeDays }, fill),
  };
}

function datasetTargetOf(runner: CommandRunner, session: ExportSession, { store }: Target): WholeTarget {
  const { options, report } = session;
  return {
    store,
    manifestName: manifestName(options.format.toLowerCase(), true, undefined),
    subject: "dataset",
    write: (feed) =>
      isS3(store.location)
        ? writeDatasetOnS3(runner, session, store, feed)
        : writeSeisBench(store.location, datasetChoicesOf(options), { report }, feed.fill),
  };
}

/**
 * A digest of the exported events and the options of their export. Dataset options other than `seed` and `splits` enter it
 * only if they are given, so that an export made before those options existed keeps its digest.
 */
function originOfEvents(events: readonly EventFile[], options: ExportOptions): string {
  const { seed, splits, ...later } = datasetChoicesOf(options);
  const given = Object.entries(later).filter(([, value]) => value !== undefined);
  return digestOf(canonicalJson([events.map(({ key }) => key), options.channels, seed, splits, ...given]));
}

async function exportWhole(session: ExportSession, target: WholeTarget, isOfEvents: boolean): Promise<void> {
  const { archive, span } = session;
  const { channels, inStep } = session.options;
  const days: DayFile[] = [];
  for await (const file of isOfEvents ? [] : archive.files({ channels, span })) days.push(file);
  const events = isOfEvents ? await eventFiles(archive.store, span) : [];
  const whole = new WholeExport(session, target, isOfEvents ? events : days);
  if (!inStep) return void (await whole.write());
  await whole.keepInStep(
    isOfEvents ? originOfEvents(events, session.options) : hash("sha256", originLinesOf(days, span), "hex"),
  );
}

/** Each day is a file with all of its channels, and so a target that is written in one piece. */
async function exportDayByDay(session: ExportSession, format: ExportFormat, { store }: Target): Promise<void> {
  const { archive, options, reader, steps, span, result } = session;
  const all: DayFile[] = [];
  for await (const file of archive.files({ channels: options.channels, span })) all.push(file);
  const byName = groupBy(
    all.toSorted((a, b) => a.day - b.day),
    ({ day }) => format.nameOfDay!(day),
  );
  const manifest = new ExportManifest(store, manifestName(format.name, false, format.layout), archive.store.location);
  for (const name of options.inStep ? await manifest.subjects() : []) {
    const day = (await manifest.summary(name))?.shards?.[0]?.day;
    if (day !== undefined && overlaps(daySpan(day), span) && !byName.has(name)) byName.set(name, []);
  }
  if (byName.size > 0) await markAsExport({ store });
  for (const [name, files] of byName) {
    const own = new ExportSession(archive, options, reader, steps);
    const whole = new WholeExport(own, fileTargetOf(own, format, { store, name }, false), files);
    await (options.inStep ? whole.keepInStep(hash("sha256", originLinesOf(files, span), "hex")) : whole.write());
    for (const count of ["written", "unchanged", "removed", "failed", "flagged", "files", "bytes"] as const)
      result[count] += own.result[count];
  }
}

/**
 * Writes an archive's samples in another format, cut to the sample, with StationXML that describes them as they are
 * stored. A shard that cannot be read, or that the format cannot hold, fails alone; a target that cannot be written throws.
 */
export async function exportWith(
  runner: CommandRunner,
  archive: Archive,
  options: ExportOptions,
): Promise<ExportResult> {
  const { location } = archive.store;
  const { format, target } = checkedTarget(archive, options);
  const manifest = await archive.manifest();
  if (!manifest) throw new SeisqError("not-found", `${location} is not a seisq archive`);
  const session = new ExportSession(archive, options, await archive.days.account.open(), manifest.recipe.steps);
  const stack = await stackToExport(session, format, target);
  if (stack !== undefined) {
    if (options.inStep && !options.onlyRemoves) await rememberExport(archive, options);
    await exportCorrelations(runner, session, format!, target, stack.name);
    if (stack.isAlone) return session.result;
  }
  const isOfEvents = await holdsEvents(session, !format);
  if (isOfEvents && format?.name === "sds")
    throw new SeisqError("bad-argument", `${location} holds events, and an SDS tree holds whole days; use mseed`);
  if (isOfEvents && format?.layout)
    throw new SeisqError("bad-argument", `${location} holds events, and the ${format.layout} layout holds whole days`);
  if (options.inStep && !options.onlyRemoves) await rememberExport(archive, options);

  if (format?.nameOfDay) await exportDayByDay(session, format, target);
  else if (format && target.name === undefined) await exportToFolder(runner, session, format, target.store, isOfEvents);
  else {
    await markAsExport(target);
    const whole = format
      ? fileTargetOf(session, format, target as Required<Target>, isOfEvents)
      : datasetTargetOf(runner, session, target);
    await exportWhole(session, whole, isOfEvents);
  }
  if (session.result.metadata === undefined) delete session.result.metadata;
  return session.result;
}
