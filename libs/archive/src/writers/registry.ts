import { SeisqError } from "@seisq/core";
import { ASDF } from "./asdf.js";
import type { ExportFormat } from "./format.js";
import { GEOCSV } from "./geocsv.js";
import { MSEED, MSEED3, SDS } from "./mseed.js";
import { SAC } from "./sac.js";
import { SEIS } from "./seis.js";

/** Every format that waveforms can be written in. */
export const EXPORT_FORMATS: readonly ExportFormat[] = [SDS, MSEED, MSEED3, SAC, SEIS, ASDF, GEOCSV];

/** The row of this name or alias, in any letter case. */
export function rowNamed<F extends Pick<ExportFormat, "name" | "aliases">>(rows: readonly F[], name: string): F {
  const wanted = name.trim().toLowerCase();
  const row = rows.find((each) => each.name === wanted || each.aliases?.includes(wanted));
  if (row) return row;
  const known = rows.map((each) => each.name).join(", ");
  throw new SeisqError("bad-argument", `cannot write the format "${name}" (known: ${known})`);
}

export const exportFormatNamed = (name: string): ExportFormat => rowNamed(EXPORT_FORMATS, name);
