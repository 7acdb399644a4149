import { listInputs, parseReadOptions, type InputFile } from "@seisq/archive";
import { counted, SeisqError } from "@seisq/core";
import { formatNamed, UnreadFormatError } from "@seisq/formats";
import { mustGet } from "@seisq/store";
import type { Command } from "commander";
import type { CommonFlags } from "../common/options.js";
import { inform, jsonArray, print, printAll, printJson, reportFailure, warn } from "../common/output.js";
import { descriptionText } from "../files/description-text.js";
import { describeFile, type DescribeRequest, type Description } from "../files/description.js";
import { addReadOptions, type ReadFlags } from "../files/read-flags.js";

interface Flags extends CommonFlags, ReadFlags {
  readonly format?: string;
  readonly headers?: boolean;
}

interface Failure {
  readonly file: string;
  readonly error: Pick<SeisqError, "code" | "message">;
}

async function* describeAll(
  files: readonly InputFile[],
  request: Omit<DescribeRequest, "file">,
): AsyncGenerator<Description | Failure> {
  let skipped = 0;
  for (const { store, key, name: file, isNamed } of files) {
    try {
      const description = await describeFile((await mustGet(store, key)).bytes, { ...request, file });
      for (const warning of description.warnings) warn(warning);
      yield description;
    } catch (error) {
      if (!(error instanceof SeisqError)) throw error;
      if (!isNamed && error instanceof UnreadFormatError) warn(error.message);
      else if (!isNamed && error.code === "unknown-format") skipped++;
      else {
        reportFailure(error.message);
        yield { file, error: { code: error.code, message: error.message } };
      }
    }
  }
  if (skipped > 0) inform(`Skipped ${counted(skipped, "file")} of no known format.`);
}

async function inspect(names: string[], flags: Flags): Promise<void> {
  const format = flags.format === undefined ? undefined : formatNamed(flags.format);
  const options = await parseReadOptions(flags.option);
  const listingErrors: SeisqError[] = [];
  const files = await listInputs(names, (error) => listingErrors.push(error));
  if (files.length === 0) throw listingErrors[0]!;
  for (const { message } of listingErrors) reportFailure(message);

  const descriptions = describeAll(files, { format, options, headers: flags.headers });
  if (flags.json && !(names.length === 1 && files[0]!.isNamed)) return printAll(jsonArray(descriptions));
  for await (const description of descriptions) {
    if (flags.json) printJson(description);
    else if (!("error" in description)) print(descriptionText(description));
  }
}

export function define(command: Command): void {
  command
    .description("describe the contents of waveform, station metadata or event files")
    .argument("<file...>", "files, folders, globs or S3 locations")
    .option("--format <name>", "the format of the files (default: detected from the content)")
    .option("--headers", "show the headers too");
  addReadOptions(command).action(inspect);
}
