import { Archive, EXPORT_FORMATS } from "@seisq/archive";
import { counted, formatBytes } from "@seisq/core";
import { datasetChoicesOf, FILLS, LABELS, type DatasetChoices } from "@seisq/formats";
import { exportOn } from "@seisq/rules";
import { Option, type Command } from "commander";
import { addEngineOptions, meterFor, withEngine, type EngineFlags } from "../common/engine.js";
import { Messages } from "../common/messages.js";
import { addSelection, numberIn, selectionOf, type CommonFlags, type SelectionFlags } from "../common/options.js";
import { EXIT, print, printJson } from "../common/output.js";

interface Flags extends CommonFlags, SelectionFlags, EngineFlags, DatasetChoices {
  readonly format: string;
  readonly layout?: string;
  readonly stack?: string;
  readonly out: string;
  readonly inStep?: boolean;
}

async function run(location: string, flags: Flags): Promise<void> {
  const selection = selectionOf(flags);
  const messages = new Messages();
  const archive = await Archive.open(location);
  const result = await withEngine(flags, messages, (engine) =>
    exportOn(engine, archive, {
      ...selection,
      format: flags.format,
      layout: flags.layout,
      stack: flags.stack,
      to: flags.out,
      inStep: flags.inStep,
      flagsUnchanged: true,
      ...datasetChoicesOf(flags),
      report: messages.report,
      onFailure: messages.onFailure,
      meter: meterFor(engine, messages, "exporting", "shards"),
    }),
  );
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
    .option("--layout <name>", "for NoisePy: scedc with the format mseed, or noisepy with asdf")
    .option("--stack <name>", "write correlations: all (the default where there are any), 1d, or a moving stack")
    .option("--seed <text>", "seisbench: with an event's id, decides its split")
    .addOption(
      new Option("--labels <which>", "seisbench: the value picks keeps predicted arrivals out of the labels").choices(
        LABELS,
      ),
    )
    .option(
      "--min-completeness <share>",
      "seisbench: leave out rows with a smaller share of their samples",
      numberIn(0, 1),
    )
    .addOption(new Option("--fill <value>", "seisbench: what takes the place of missing samples").choices(FILLS))
    .requiredOption("--out <path>", "one file if it ends in the format's extension, or else a folder");
  addEngineOptions(addSelection(command))
    .option("--in-step", "write only what changed since the last such export, and remove what left the archive")
    .action(run);
}
