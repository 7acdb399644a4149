import { readChannelIds, resolveCentreRequests, searchOf } from "@seisq/clients";
import { counted, type ChannelEpoch } from "@seisq/core";
import { encodeStationText, encodeStationXml, summarizeEpochs, type StationLevel } from "@seisq/formats";
import { Option, type Command } from "commander";
import { addQueryOptions, keywordsOf, writeOutput, type QueryFlags } from "../centres/query-flags.js";
import { Messages } from "../common/messages.js";
import { selectionOf } from "../common/options.js";
import { inform, printJson } from "../common/output.js";

interface Flags extends QueryFlags {
  readonly channels?: string[];
  readonly format?: "text" | "xml";
  readonly level?: StationLevel;
}

async function stations(given: string[], flags: Flags): Promise<void> {
  const named = [...given, ...(flags.channels ?? [])];
  const ids = await readChannelIds(named.length > 1 ? named : (named[0] ?? "*.*.*.*"));
  const { span } = selectionOf({ start: flags.start, end: flags.end });
  const isXml = flags.format ? flags.format === "xml" : flags.level === "response" || /\.xml$/i.test(flags.out ?? "");
  const level = flags.level ?? (isXml ? "response" : "channel");
  const messages = new Messages();
  const keywords = { ...keywordsOf(flags), report: messages.report };
  const epochs: ChannelEpoch[] = [];
  const wanted = ids.map((id) => ({ id, ...span }));
  for (const { client, selections } of await resolveCentreRequests(wanted, "station", keywords)) {
    const reply = await client.stations(selections, {
      level: level === "response" ? level : "channel",
      format: "xml",
      area: searchOf(keywords).area,
    });
    reply.findings.forEach(messages.report);
    for (const epoch of reply.epochs) epochs.push(epoch);
  }
  messages.close();
  if (epochs.length === 0) inform("No channel matches.");
  else if (flags.out !== undefined || !flags.json) {
    await writeOutput(
      isXml
        ? encodeStationXml(epochs, { level })
        : encodeStationText(epochs, { level: level === "response" ? "channel" : level }),
      flags.out,
      counted(epochs.length, "epoch"),
    );
  }
  if (flags.json) printJson({ channels: summarizeEpochs(epochs), warnings: messages.warnings });
}

export function define(command: Command): void {
  command
    .description("download station metadata from a data centre")
    .argument("[channels...]", 'channel patterns such as "UW.*.*.EH?", or a file that lists them (default: all)')
    .option("--channels <patterns...>", "channel patterns, as an alternative to the arguments")
    .option("--out <file>", "the output file (default: stdout)")
    .addOption(
      new Option(
        "--format <name>",
        "the output format (default: xml for an .xml file or --level response, otherwise text)",
      ).choices(["text", "xml"]),
    )
    .addOption(
      new Option("--level <level>", "the level of detail (default: channel for text, response for XML)").choices([
        "network",
        "station",
        "channel",
        "response",
      ]),
    );
  addQueryOptions(command, "EARTHSCOPE; auto uses the FDSN routing services").action(stations);
}
