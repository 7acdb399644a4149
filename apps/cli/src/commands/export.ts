import {
  Archive,
  EXPORT_FORMATS,
  exportArchive,
  flagMessage,
  holdingsOf,
  nameOfShard,
  type ExportProgress,
  type Selection,
} from "@seisq/archive";
import { counted, dayOf, formatBytes, parseTime } from "@seisq/core";
import type { Command } from "commander";
import { Messages } from "../files/messages.js";
import { addSelection, selectionOf, type CommonFlags, type SelectionFlags } from "../options.js";
import { EXIT, print, printJson } from "../output.js";

interface Flags extends CommonFlags, SelectionFlags {
  readonly format: string;
  readonly out: string;
  readonly inStep?: boolean;
  readonly seed?: string;
}

const progressText = ({ written, channelsDone, channels }: ExportProgress): string =>
  `${channelsDone + 1} of ${channels}: ${counted(written, "shard")} written`;

/** An export in step tells only of the flagged shards that it writes. This tells of those that were there already too. */
async function reportFlags(archive: Archive, selection: Selection, messages: Messages): Promise<number> {
  let flagged = 0;
  for await (const { id, event, start, flag, reason = "", outdated } of holdingsOf(archive, selection)) {
    if (!flag) continue;
    const name = nameOfShard({ id, event, day: dayOf(parseTime(start)) });
    messages.report({ kind: "warning", message: flagMessage(name, { flag, reason, outdated }) });
    flagged++;
  }
  return flagged;
}

async function run(location: string, flags: Flags): Promise<void> {
  const selection = selectionOf(flags);
  const messages = new Messages();
  const archive = await Archive.open(location);
  const flaggedInStep = flags.inStep ? await reportFlags(archive, selection, messages) : undefined;
  const result = await exportArchive(archive, {
    ...selection,
    format: flags.format,
    to: flags.out,
    inStep: flags.inStep,
    seed: flags.seed,
    report: messages.report,
    onFailure: messages.onFailure,
    onProgress: (progress) => messages.progress(() => progressText(progress)),
  }).finally(() => messages.close());
  result.flagged = flaggedInStep ?? result.flagged;
  const { written, unchanged, removed, failed, flagged, files, bytes, metadata } = result;
  if (written + unchanged + removed + failed === 0)
    messages.report({ kind: "warning", message: `${location} has no samples of these channels and times` });
  if (failed > 0) process.exitCode = EXIT.someFailed;
  if (flags.json) return printJson({ ...result, warnings: messages.warnings, errors: messages.errors });
  const remarks = Object.entries({ unchanged, removed, flagged, failed }).flatMap(([what, count]) =>
    count > 0 ? `${counted(count, "shard")} ${what}` : [],
  );
  print(`${[`Wrote ${counted(files, "file")} (${formatBytes(bytes)}) to ${flags.out}`, ...remarks].join("; ")}.`);
  if (metadata) print(`Their metadata is in ${metadata}`);
}

export function define(command: Command): void {
  command
    .description("write an archive's samples in another format, with StationXML that describes them")
    .argument("<archive>", "a folder or s3://bucket/prefix")
    .requiredOption("--format <name>", `${EXPORT_FORMATS.map(({ name }) => name).join(", ")} or, for events, seisbench`)
    .option("--seed <text>", "seisbench: with an event's id, decides its split")
    .requiredOption("--out <path>", "one file if it ends in the format's extension, or else a folder");
  addSelection(command)
    .option("--in-step", "write only what changed since the last such export, and remove what left the archive")
    .action(run);
}
