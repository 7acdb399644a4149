import { EXPORT_FORMATS, exportFormatNamed, writeChannels } from "@seisq/archive";
import { getData } from "@seisq/clients";
import { counted, formatTime, SeisqError, type Finding } from "@seisq/core";
import { encodeMseed, summarizeChannels } from "@seisq/formats";
import { resolveLocation } from "@seisq/store";
import type { Command } from "commander";
import { addQueryOptions, keywordsOf, writeOutput, type QueryFlags } from "../centres/query-flags.js";
import { Messages } from "../common/messages.js";
import { EXIT, inform, printJson } from "../common/output.js";

interface Flags extends QueryFlags {
  readonly channels?: string[];
  readonly format?: string;
  readonly stations?: string;
}

async function fetchOnce(given: string[], flags: Flags): Promise<void> {
  const { start, end = Date.now() * 1000, out, json } = flags;
  const channels = [...given, ...(flags.channels ?? [])];
  if (channels.length === 0 || !(start! < end))
    throw new SeisqError("bad-argument", "name the channels, and a --start before --end");
  const toStdout = out === undefined || out === "-";
  if (toStdout && (json || process.stdout.isTTY || flags.format))
    throw new SeisqError("bad-argument", "give --out; only miniSEED can go to stdout, and only into a pipe");
  const byName = EXPORT_FORMATS.find(({ extensions }) =>
    extensions.some((extension) => out?.toLowerCase().endsWith(extension)),
  );
  const format = exportFormatNamed(flags.format ?? byName?.name ?? "mseed");
  const messages = new Messages();
  const si = format.holds.includes("fields") || flags.stations !== undefined;
  const options = {
    ...keywordsOf(flags),
    s: formatTime(start!),
    t: formatTime(end),
    si,
    msr: format.holds.includes("epochs"),
    xf: flags.stations && resolveLocation(flags.stations),
    report(finding: Finding): void {
      if (finding.code === "request-failed") process.exitCode = EXIT.someFailed;
      messages.report(finding);
    },
  };
  const { channels: fetched } = await getData("FDSN", channels.length === 1 ? channels[0]! : channels, options);
  const files = toStdout || fetched.length === 0 ? [] : await writeChannels(fetched, format, out, messages.report);
  if (toStdout) await writeOutput(encodeMseed(fetched, { report: messages.report }), out, "");
  messages.close();
  if (json) return printJson({ channels: summarizeChannels(fetched), files, warnings: messages.warnings });
  const channelCount = new Set(fetched.map(({ id }) => id)).size;
  const written = files.length === 1 ? files[0] : counted(files.length, "file");
  const destination = files.length > 0 ? ` into ${written}` : "";
  inform(`Fetched ${counted(channelCount, "channel")}${destination}.`);
}

export function define(command: Command): void {
  command
    .description("download one window of waveforms; for more than a few days, write a job")
    .argument("[channels...]", 'channel patterns such as "UW.*..EH?", or a file that lists them')
    .option("--channels <patterns...>", "channel patterns, as an alternative to the arguments")
    .option(
      "--out <path>",
      "a file if the path has a format's extension, otherwise a folder (default: miniSEED to stdout)",
    )
    .option(
      "--format <name>",
      `${EXPORT_FORMATS.map(({ name }) => name).join(", ")} (default: from the extension, otherwise mseed)`,
    )
    .option("--stations <file>", "also save the channels' StationXML to this file");
  addQueryOptions(command, "EARTHSCOPE; auto uses the FDSN routing services").action(fetchOnce);
}
