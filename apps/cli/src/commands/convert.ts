import { CONVERT_FORMATS, convertFiles, idRenamer, parseReadOptions } from "@seisq/archive";
import { counted, SeisqError } from "@seisq/core";
import type { Command } from "commander";
import { Messages } from "../common/messages.js";
import type { CommonFlags } from "../common/options.js";
import { EXIT, print, printJson } from "../common/output.js";
import { addReadOptions, repeated, type ReadFlags } from "../files/read-flags.js";

interface Flags extends CommonFlags, ReadFlags {
  readonly format: string;
  readonly out: string;
  readonly from?: string;
  readonly rename?: string[];
}

/** Parses the --rename values. A value without "=" is a new id that applies to all channels. */
function parseRenameRules(texts: readonly string[] = []): Record<string, string> {
  const rules = texts.map((text) => (text.includes("=") ? text.split("=") : ["*", text]));
  const faulty = rules.find((rule) => rule.length !== 2);
  if (faulty) throw new SeisqError("bad-argument", `--rename takes OLD=NEW, not "${faulty.join("=")}"`);
  return Object.fromEntries(rules) as Record<string, string>;
}

async function convert(names: string[], flags: Flags): Promise<void> {
  const messages = new Messages();
  const result = await convertFiles(names, {
    format: flags.format,
    to: flags.out,
    from: flags.from,
    options: await parseReadOptions(flags.option),
    rename: idRenamer(parseRenameRules(flags.rename)),
    report: messages.report,
    onFailure: messages.onFailure,
    onProgress: (done, total) => messages.progress(() => `Read ${done} of ${counted(total, "file")}`),
  }).finally(() => messages.close());
  const { read, passedOver, failed, files } = result;
  if (failed > 0) process.exitCode = EXIT.someFailed;
  if (flags.json) return printJson({ ...result, warnings: messages.warnings, errors: messages.errors });
  const written = files.length === 1 ? files[0] : `${counted(files.length, "file")} to ${flags.out}`;
  const remarks = [passedOver && `${passedOver} of no known format skipped`, failed && `${failed} failed`];
  print(`${[`Read ${counted(read, "file")} and wrote ${written}`, ...remarks].filter(Boolean).join("; ")}.`);
}

export function define(command: Command): void {
  command
    .description("convert files to another format, or sort them into an SDS tree")
    .argument("<file...>", "files, folders, globs or S3 locations")
    .requiredOption("--format <name>", `the format to write: ${CONVERT_FORMATS.join(", ")}`)
    .requiredOption("--out <path>", "a file if the path has the format's extension, otherwise a folder")
    .option("--from <name>", "the format of the input (default: detected from the content)")
    .option(
      "--rename <old=new>",
      'rename channels; * in the new id keeps that code: "*.*.*.EH?=UW.*.*.HH?" or "UW.*.*.*"',
      repeated,
    );
  addReadOptions(command).action(convert);
}
