import { SeisqError } from "@seisq/core";
import { formatNamed } from "@seisq/formats";
import { listInputs } from "../inputs/input-files.js";
import { EXPORT_FORMATS, rowNamed } from "../writers/registry.js";
import { targetOf } from "../writers/target.js";
import { Conversion, type ConvertOptions, type ConvertResult } from "./conversion.js";
import { convertDocuments, DOCUMENT_FORMATS } from "./documents.js";
import { convertWaveforms } from "./waveforms.js";

const ROWS = [...EXPORT_FORMATS, ...DOCUMENT_FORMATS];

/** The names of the formats that {@link convertFiles} writes. */
export const CONVERT_FORMATS: readonly string[] = ROWS.map(({ name }) => name);

/**
 * Writes files, folders, globs or S3 locations of any format in another. Nothing is merged or processed, and no input
 * is ever written over. An input that cannot be read fails alone; a target that cannot be written throws.
 */
export async function convertFiles(names: readonly string[], options: ConvertOptions): Promise<ConvertResult> {
  const format = rowNamed(ROWS, options.format);
  if (options.from !== undefined) formatNamed(options.from);
  const target = targetOf(options.to, format.extensions);
  const unlisted: SeisqError[] = [];
  const files = await listInputs(names, (error) => unlisted.push(error));
  if (files.length === 0) throw unlisted[0] ?? new SeisqError("bad-argument", "there are no files to convert");

  const conversion = new Conversion(files, options);
  if (target.name !== undefined) conversion.checkNotInput(target.store, target.name);
  for (const error of unlisted) conversion.fail(error);
  const found = await ("documents" in format
    ? convertDocuments(conversion, format, target)
    : convertWaveforms(conversion, format, target));
  if (!found && conversion.result.failed === 0)
    conversion.fail(new SeisqError("not-found", `the input holds nothing that can be written as ${format.name}`));
  return conversion.result;
}
