import type { SeisPha } from "@seisq/core";

const fixed = (value: number, digits: number): string => (Number.isNaN(value) ? "" : value.toFixed(digits));

const COLUMNS: readonly (readonly [title: string, cell: (phase: SeisPha) => string])[] = [
  ["Time (s)", ({ tt }) => fixed(tt, 3)],
  ["Unc (s)", ({ unc }) => fixed(unc, 3)],
  ["Res (s)", ({ res }) => fixed(res, 3)],
  ["Dist (°)", ({ d }) => fixed(d, 3)],
  ["Ray (s/°)", ({ rp }) => fixed(rp, 3)],
  ["Takeoff (°)", ({ ta }) => fixed(ta, 1)],
  ["Incidence (°)", ({ ia }) => fixed(ia, 1)],
  ["Amplitude", ({ amp }) => (Number.isNaN(amp) ? "" : String(Number(amp.toPrecision(4))))],
  ["Pol", ({ pol }) => pol],
  ["Qual", ({ qual }) => qual],
];

/** A phase catalogue as a table of text, in order of arrival. */
export function showPhases(phases: ReadonlyMap<string, SeisPha>): string {
  const rows = [
    ["Phase", ...COLUMNS.map(([title]) => title)],
    ...[...phases]
      .sort(([, a], [, b]) => a.tt - b.tt)
      .map(([name, phase]) => [name, ...COLUMNS.map(([, cell]) => cell(phase))]),
  ];
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const align = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]!) : cell.padStart(widths[column]!);
  return rows.map((row) => row.map(align).join("  ").trimEnd()).join("\n");
}
