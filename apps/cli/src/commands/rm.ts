import {
  Archive,
  knownExports,
  nameOfShard,
  PairBlocks,
  retirePairs,
  retireShards,
  type ExportRequest,
  type Selection,
} from "@seisq/archive";
import { counted, messageOf, SeisqError } from "@seisq/core";
import { exportOn, restackOn } from "@seisq/rules";
import type { Command } from "commander";
import { withEngine } from "../common/engine.js";
import { Messages } from "../common/messages.js";
import { addSelection, selectionOf, type CommonFlags, type SelectionFlags } from "../common/options.js";
import { EXIT, print, printJson } from "../common/output.js";

interface Flags extends CommonFlags, SelectionFlags {
  readonly dryRun?: boolean;
}

const NAMES_SHOWN = 5;

/** What `rm` removes, or would remove. */
interface Removal {
  /** Days or events, whether or not they have a file. */
  shards: number;
  /** Those of them that have a file. */
  files: number;
  /** The channel-days of each table, by its name. */
  readonly tables: Record<string, number>;
  /** The days of a pair, if the archive has correlations. */
  correlations?: number;
  /** The first few shards. */
  readonly examples: string[];
  /** Days that stay, because only a part of them lies between --start and --end. */
  partlySelected: number;
}

async function removeShards(archive: Archive, selection: Selection, dryRun: boolean): Promise<Removal> {
  const removal: Removal = { shards: 0, files: 0, tables: {}, examples: [], partlySelected: 0 };
  await retireShards(archive, {
    ...selection,
    dryRun,
    onShard(shard, table) {
      if (table !== undefined) return void (removal.tables[table] = (removal.tables[table] ?? 0) + 1);
      if (removal.shards++ < NAMES_SHOWN) removal.examples.push(nameOfShard(shard));
      if (shard.files.length > 0) removal.files++;
    },
    onPartlySelected: () => removal.partlySelected++,
  });
  return removal;
}

/** Removes days of correlations, and makes the stacks anew without them. Undefined if the archive has no correlations. */
async function removeCorrelations(
  archive: Archive,
  selection: Selection,
  dryRun: boolean,
  messages: Messages,
): Promise<number | undefined> {
  const blocks = await PairBlocks.read(archive);
  if (!blocks) return undefined;
  const count = await retirePairs(archive, blocks, { ...selection, dryRun });
  const onFailure = (message: string): void =>
    messages.onFailure(new Error(`${message}; the same command tries again`));
  if (!dryRun) await withEngine({}, messages, (engine) => restackOn(engine, archive, blocks, onFailure));
  return count;
}

/** Removes the copies of removed shards from the exports that are kept in step, and returns how many there were. */
async function removeExportedCopies(
  archive: Archive,
  requests: readonly ExportRequest[],
  messages: Messages,
): Promise<number> {
  if (requests.length === 0) return 0;
  const { report, onFailure } = messages;
  return withEngine({}, messages, async (engine) => {
    let removed = 0;
    for (const request of requests) {
      try {
        removed += (await exportOn(engine, archive, { ...request, inStep: true, onlyRemoves: true, report, onFailure }))
          .removed;
      } catch (error) {
        onFailure(
          new Error(`the export to ${request.to} could not follow: ${messageOf(error)}; the same command tries again`),
        );
      }
    }
    return removed;
  });
}

function removalText({ shards, files, tables, correlations, examples }: Removal, dryRun: boolean): string {
  const more = shards > examples.length ? ` and ${counted(shards - examples.length, "more", "more")}` : "";
  const parts = [
    `${counted(shards, "shard")} with ${counted(files, "file")}${shards > 0 ? ` (${examples.join(", ")}${more})` : ""}`,
    ...Object.entries(tables).map(([name, days]) => `${counted(days, "day")} of the table ${name}`),
    ...(correlations ? [counted(correlations, "daily correlation")] : []),
  ];
  return `${dryRun ? "Would remove" : "Removed"} ${parts.join(", and ")}.`;
}

async function remove(location: string, flags: Flags): Promise<void> {
  if (!flags.channels?.length && flags.start === undefined && flags.end === undefined)
    throw new SeisqError("bad-argument", "say what to remove, with --channels, --start or --end");
  if (flags.channels?.length === 0) throw new SeisqError("bad-argument", "--channels names no pattern");
  const selection = selectionOf(flags);
  const dryRun = !!flags.dryRun;
  const archive = await Archive.open(location);
  const messages = new Messages();
  const removal = await removeShards(archive, selection, dryRun);
  removal.correlations = await removeCorrelations(archive, selection, dryRun, messages);
  if (removal.partlySelected > 0) {
    const message = `only whole days are removed, so ${counted(removal.partlySelected, "day")} that the times cut through stayed`;
    messages.report({ kind: "warning", message });
  }
  const requests = await knownExports(archive);
  const removedCopies = dryRun ? 0 : await removeExportedCopies(archive, requests, messages);
  const exports = requests.map(({ to }) => to);
  if (messages.errors.length > 0) process.exitCode = EXIT.someFailed;

  const { shards, files, tables, correlations } = removal;
  const { warnings, errors } = messages;
  if (flags.json)
    return printJson({
      dryRun,
      removed: shards,
      files,
      tables,
      correlations,
      exports,
      removedCopies,
      warnings,
      errors,
    });
  print(removalText(removal, dryRun));
  if (exports.length > 0)
    print(`${dryRun ? "Their copies would go from" : "Their copies are gone from"} ${exports.join(", ")}.`);
  if (shards > 0)
    print('A run makes them again if its job still asks for them; "exclude", "start" and "end" prevent that.');
}

export function define(command: Command): void {
  command
    .description("remove some channels or days from an archive: their files, their rows and their exported copies")
    .argument("<archive>", "a folder or s3://bucket/prefix")
    .option("--dry-run", "say what would be removed, and remove nothing");
  addSelection(command).action(remove);
}
