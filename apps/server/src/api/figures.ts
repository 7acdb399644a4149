// The quality figures over time. An archive without the table `quality` has the few that its account holds.
import {
  figureOf,
  QUALITY,
  QUALITY_FIGURES,
  qualityRowOf,
  type AccountReader,
  type QualityFigure,
} from "@seisq/archive";
import { MAX_DAYS } from "../archive/availability.js";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "../fdsn/errors.js";
import type { FigureMap, QualityRow } from "./shapes.js";

const ACCOUNT_FIGURES = QUALITY_FIGURES.slice(0, QUALITY_FIGURES.indexOf("max") + 1);

export const figuresIn = async (view: ArchiveView): Promise<QualityFigure[]> =>
  (await view.hasQuality()) ? QUALITY_FIGURES : ACCOUNT_FIGURES;

const readerOf = (view: ArchiveView, table?: string): Promise<AccountReader> =>
  view.archive.dataset(table).account.open();

export async function figuresOfChannel(view: ArchiveView, id: string): Promise<QualityRow[]> {
  const rowsIn = async (table?: string) => (await (await readerOf(view, table)).ofChannel(id)).rows(id);
  const rows = await rowsIn(QUALITY);
  return (rows.length > 0 ? rows : await rowsIn()).map(qualityRowOf);
}

/** It reads one station at a time, and keeps four bytes for each day. */
export async function figureMap(view: ArchiveView, name: string): Promise<FigureMap> {
  const figure = (await figuresIn(view)).find((each) => each === name);
  if (!figure) throw new Refusal(400, `the archive has no figure ${name}`);
  return view.once(`figure ${figure}`, async () => {
    const channels: FigureMap["channels"][number][] = [];
    for await (const account of (await readerOf(view, (await view.hasQuality()) ? QUALITY : undefined)).byStation()) {
      for (const id of account.ids()) {
        const rows = account.rows(id);
        if (rows.length === 0) continue;
        const end = rows.at(-1)!.day + 1;
        const firstDay = Math.max(rows[0]!.day, end - MAX_DAYS);
        const values = new Float32Array(end - firstDay).fill(NaN);
        for (const row of rows) values[row.day - firstDay] = figureOf(row, figure) ?? NaN;
        channels.push({ id, firstDay, values: Buffer.from(values.buffer).toString("base64") });
      }
    }
    return { channels };
  });
}
