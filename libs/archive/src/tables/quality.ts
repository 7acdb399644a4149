// The table `quality`. Its figures stand in the rows of its account, so that years of them are read without opening a
// day's file. Each day's file has them too, from which a lost account is restored.
import type { ShardState } from "@seisq/build";
import { formatDay, idMatcher, RECORD_FLAGS, type RecordFlag } from "@seisq/core";
import type { AccountRow } from "../account/account-rows.js";
import type { Quality, QualityFigures } from "../layout/provenance.js";
import type { Table } from "./table.js";

export const QUALITY = "quality";

/** The columns that hold a number, or null where it is not known. */
export type QualityFigure = "coverage" | keyof Quality | Exclude<keyof QualityFigures, "flags"> | RecordFlag;

/** One row of the table `quality`. */
export interface QualityRow extends Readonly<Record<QualityFigure, number | null>> {
  readonly id: string;
  /** As in 2022-01-02. */
  readonly day: string;
  readonly coverage: number;
  readonly state: ShardState;
  readonly reason: string;
}

const FIGURE_TYPES = {
  coverage: "number",
  gaps: "integer",
  overlaps: "integer",
  samples: "integer",
  mean: "number",
  rms: "number",
  min: "number",
  max: "number",
  std: "number",
  hourlyStd: "number",
  spikes: "integer",
  flatSeconds: "number",
  clippedSamples: "integer",
  clippedSeconds: "number",
  timingQuality: "number",
  aboveHighNoise: "number",
  belowLowNoise: "number",
  shortPeriodDb: "number",
  microseismDb: "number",
  longPeriodDb: "number",
  records: "integer",
  ...(Object.fromEntries(RECORD_FLAGS.map((flag) => [flag, "integer"])) as Record<RecordFlag, "integer">),
} as const satisfies Record<QualityFigure, string>;

export const QUALITY_FIGURES = Object.keys(FIGURE_TYPES) as QualityFigure[];

const isFlag = (name: string): name is RecordFlag => (RECORD_FLAGS as readonly string[]).includes(name);

/** One figure of a row. A row of the waveforms' account has only those up to `max`. */
export function figureOf({ coverage, quality, figures }: AccountRow, name: QualityFigure): number | null {
  if (name === "coverage") return coverage;
  if (isFlag(name)) return figures?.records ? (figures.flags?.[name] ?? 0) : null;
  type Figures = Partial<Record<QualityFigure, number | null>> | undefined;
  return (quality as Figures)?.[name] ?? (figures as Figures)?.[name] ?? null;
}

export function qualityRowOf(row: AccountRow): QualityRow {
  const { id, day, state, reason } = row;
  const figures = Object.fromEntries(QUALITY_FIGURES.map((name) => [name, figureOf(row, name)]));
  return { id, day: formatDay(day), ...figures, state, reason } as QualityRow;
}

export const QUALITY_TABLE: Table = {
  name: QUALITY,
  columns: () => ({ id: "text", day: "text", ...FIGURE_TYPES, state: "text", reason: "text" }),
  shownColumns: [
    "id",
    "day",
    "coverage",
    "gaps",
    "std",
    "spikes",
    "flatSeconds",
    "clippedSamples",
    "timingQuality",
    "aboveHighNoise",
    "belowLowNoise",
    "state",
  ],
  async *rows(archive, selection) {
    const isWanted = idMatcher(selection.channels);
    for await (const account of archive.dataset(QUALITY).account.openPartitioned().byStation(selection))
      for (const id of account.ids().filter(isWanted)) yield account.rows(id).map(qualityRowOf);
  },
};
