import { SeisqError } from "@seisq/core";
import { ASDF, ASDF_NOISEPY } from "./asdf.js";
import type { ExportFormat } from "./format.js";
import { GEOCSV } from "./geocsv.js";
import { MSEED, MSEED3, MSEED_SCEDC, SDS } from "./mseed.js";
import { SAC } from "./sac.js";
import { SEIS } from "./seis.js";

/** Every format that waveforms can be written in. */
export const EXPORT_FORMATS: readonly ExportFormat[] = [SDS, MSEED, MSEED3, SAC, SEIS, ASDF, GEOCSV];

/** The other arrangements that some formats can have in a folder. */
export const EXPORT_LAYOUTS: readonly ExportFormat[] = [MSEED_SCEDC, ASDF_NOISEPY];

/** The row of this name or alias, in any letter case. */
export function rowNamed<F extends Pick<ExportFormat, "name" | "aliases">>(rows: readonly F[], name: string): F {
  const wanted = name.trim().toLowerCase();
  const row = rows.find((each) => each.name === wanted || each.aliases?.includes(wanted));
  if (row) return row;
  const known = rows.map((each) => each.name).join(", ");
  throw new SeisqError("bad-argument", `cannot write the format "${name}" (known: ${known})`);
}

/** The row that writes a format, in its usual layout or in the one that is named. */
export function exportFormatNamed(name: string, layout?: string): ExportFormat {
  if (layout === undefined) return rowNamed(EXPORT_FORMATS, name);
  const wanted = name.trim().toLowerCase();
  const usual = EXPORT_FORMATS.find((each) => each.name === wanted || each.aliases?.includes(wanted));
  const row = EXPORT_LAYOUTS.find((each) => each.name === usual?.name && each.layout === layout.trim().toLowerCase());
  if (row) return row;
  const known = EXPORT_LAYOUTS.map((each) => `${each.layout} for ${each.name}`).join(", ");
  throw new SeisqError("bad-argument", `the format ${name} has no layout "${layout}" (known: ${known})`);
}
