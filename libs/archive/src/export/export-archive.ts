import { ALL_TIME, SeisqError, type ChannelEpoch, type Report } from "@seisq/core";
import type { Archive, Selection } from "../archive.js";
import { eventFiles, EVENTS } from "../events/keys.js";
import type { DayFile } from "../keys.js";
import { RecipeAudit } from "../recipe-audit.js";
import { checkedTarget, markAsExport } from "./checks.js";
import { epochsOfDay, isInformative } from "./described-epochs.js";
import { stepNamesOf, type FileWriter } from "./format.js";
import { keepInStep } from "./in-step.js";
import { ExportSession, type ExportProgress, type ExportResult } from "./session.js";
import { writeStations } from "./station-file.js";
import { writeOneFile, type Target } from "./target.js";

/** Options of {@link exportArchive}. */
export interface ExportOptions extends Selection {
  /** sds, mseed, mseed3, sac, seis, asdf, geocsv or, for events, seisbench. */
  readonly format: string;
  /** A path or s3://bucket/prefix. With the format's usual extension it is one file, and otherwise a folder. */
  readonly to: string;
  /** Make the target follow the archive: write what changed or is missing, and remove what is no longer archived. */
  readonly inStep?: boolean;
  /** For `seisbench`: with an event's id, decides its split. */
  readonly seed?: string | number;
  /** For `seisbench`: the share of each split; by default train 0.8, dev 0.1 and test 0.1. */
  readonly splits?: Readonly<Record<string, number>>;
  readonly onProgress?: (progress: ExportProgress) => void;
  /** Is told of what the format cannot hold, and of files that are orphaned or whose redo failed. */
  readonly report?: Report;
  /** Is told of each shard that fails. By default those go to `report`, as "damaged". */
  readonly onFailure?: (error: SeisqError) => void;
}

/** Takes each selected file. `take` says whether it was exported, and if so whether it has metadata. */
async function exportEach(
  session: ExportSession,
  ids: readonly string[],
  take: (file: DayFile) => Promise<{ described: boolean } | undefined>,
): Promise<ChannelEpoch[]> {
  const { archive, span } = session.settings;
  const epochs: ChannelEpoch[][] = [];
  for (const id of session.visit(ids)) {
    const exported: DayFile[] = [];
    let described = false;
    for (const file of await archive.filesOf(id, span)) {
      const taken = await take(file);
      if (!taken) continue;
      described ||= taken.described;
      exported.push(file);
      session.count("written");
    }
    await session.flag(exported);
    if (described) epochs.push(await session.describe(exported));
  }
  return epochs.flat();
}

function exportToFolder(session: ExportSession, ids: readonly string[], { store }: Target): Promise<ChannelEpoch[]> {
  return exportEach(session, ids, async (file) => {
    const day = await session.encode(file);
    for (const { key, parts } of day?.outputs ?? []) await store.put(key, parts);
    session.countFiles(day?.outputs ?? []);
    return day;
  });
}

async function exportToFile(
  session: ExportSession,
  ids: readonly string[],
  target: Required<Target>,
  needsAll: boolean,
): Promise<ChannelEpoch[]> {
  const { archive, format } = session.settings;
  let hasReadAll = true;
  const add = async (writer: Pick<FileWriter, "add">, file: DayFile): Promise<{ described: boolean } | undefined> => {
    let isRead = false;
    try {
      const channels = await session.read(file);
      const described = (await epochsOfDay(archive, channels)).some(isInformative);
      if (channels.length === 0) return undefined;
      isRead = true;
      writer.add(channels, { processed: stepNamesOf(channels[0]).length > 0 });
      return { described };
    } catch (error) {
      if (isRead && !(error instanceof SeisqError && error.code === "unsupported")) throw error;
      hasReadAll &&= isRead;
      session.fail(file, error);
      return undefined;
    }
  };
  let epochs: ChannelEpoch[] = [];
  const bytes = await writeOneFile(
    target,
    (path) => format.openFile!(path, session.settings),
    async (writer) => {
      epochs = await exportEach(session, ids, (file) => add(writer, file));
      if (needsAll && !hasReadAll) session.result.written = 0;
      if (session.result.written > 0) writer.close({ epochs, events: [] });
      return session.result.written > 0;
    },
  );
  if (bytes !== undefined) Object.assign(session.result, { files: 1, bytes });
  return bytes === undefined ? [] : epochs;
}

/**
 * Writes an archive's samples in another format, cut to the sample, with StationXML that describes them as they are
 * stored. A shard that cannot be read, or that the format cannot hold, fails alone; a target that cannot be written throws.
 */
export async function exportArchive(archive: Archive, options: ExportOptions): Promise<ExportResult> {
  const { channels, span = ALL_TIME, inStep, onProgress, report = () => {} } = options;
  const { format, target } = checkedTarget(archive, options);
  const manifest = await archive.manifest();
  if (!manifest) throw new SeisqError("not-found", `${archive.store.location} is not a seisq archive`);
  const hasEvents = (await archive.store.folders(EVENTS)).length > 0;
  const hasDays = (await archive.ids()).length > 0;
  if (!format && hasDays && !hasEvents)
    throw new SeisqError(
      "bad-argument",
      `a SeisBench dataset is made of event windows, and ${archive.store.location} has none`,
    );
  const audit = new RecipeAudit(archive, manifest.recipe.steps);
  // An archive whose last event has gone is still one of events, and its export must follow.
  if (!format || (!hasDays && (hasEvents || (await archive.account()).events().length > 0)))
    return (await import("../events/export.js")).exportEvents(
      archive,
      audit,
      await eventFiles(archive.store, span),
      options,
    );
  if (hasEvents)
    report({ kind: "warning", message: `${archive.store.location} holds days and events; only the days are exported` });
  const onFailure = options.onFailure ?? (({ message }: SeisqError): void => report({ kind: "damaged", message }));
  const session = new ExportSession({ archive, audit, format, span, report, onFailure, onProgress });

  const { store, name } = target;
  const exportAll = async (needsAll = false): Promise<void> => {
    const ids = await archive.ids(channels);
    if (ids.length > 0) await markAsExport(target);
    const epochs = await (name === undefined
      ? exportToFolder(session, ids, target)
      : exportToFile(session, ids, { store, name }, needsAll));
    const metadata = format.holds.includes("epochs") ? undefined : await writeStations(target, epochs);
    if (metadata) session.result.metadata = metadata;
  };
  await (inStep ? keepInStep(session, target, { channels, exportAll }) : exportAll());
  return session.result;
}
