import { counted, SeisqError } from "@seisq/core";
import { checkInventory, holdingsAt, loadMetadata, type MetadataFinding } from "@seisq/sources";
import { resolveLocation } from "@seisq/store";
import type { Command } from "commander";
import type { CommonFlags } from "../common/options.js";
import { EXIT, print, printJson, warn } from "../common/output.js";

interface Flags extends CommonFlags {
  readonly against?: string;
}

async function check(names: string[], flags: Flags): Promise<void> {
  const entries = names.map((name) => ({ location: resolveLocation(name) }));
  const { inventory, errors, warnings } = await loadMetadata(
    entries,
    (_, message) => new SeisqError("no-metadata", message),
  );
  const holdings =
    flags.against === undefined
      ? []
      : await holdingsAt(resolveLocation(flags.against), (message) => errors.push(message));
  if (flags.against !== undefined && holdings.length === 0)
    throw new SeisqError("not-found", errors.at(-1) ?? `${flags.against} holds no waveforms to check against`);
  const findings: MetadataFinding[] = [
    ...errors.map((message) => ({ code: "unreadable" as const, fails: true, message })),
    ...checkInventory(inventory, holdings),
  ];
  const failing = findings.filter(({ fails }) => fails).length;
  const channels = inventory.ids().length;
  if (failing > 0) process.exitCode = EXIT.someFailed;
  if (flags.json) return printJson({ ok: failing === 0, channels, findings, warnings });
  for (const message of warnings) warn(message);
  for (const { fails, message } of findings) print(`${fails ? "fails" : "warning"}: ${message}`);
  const found =
    findings.length === 0
      ? "nothing is wrong"
      : `${counted(findings.length, "finding")}, of which ${failing} would fail a span`;
  print(`Checked ${counted(channels, "channel")}: ${found}.`);
}

export function define(command: Command): void {
  command
    .description("list what is wrong with station metadata, and exit with 1 if any of it would fail a span")
    .argument("<file...>", "station metadata in any format: files, folders, globs or S3 locations")
    .option(
      "--against <data>",
      "an archive or a folder of waveforms: also list rates that disagree, and data without an epoch",
    )
    .action(check);
}
