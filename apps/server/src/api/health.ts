// The first screen: each channel's last whole day, its alerts, and its figures over the weeks before.
import {
  ALERT_KINDS,
  figureOf,
  lastDayBefore,
  mayHaveOutdatedFiles,
  openAlerts,
  QUALITY,
  QUALITY_FIGURES,
  RecipeAudit,
  today,
  type AccountReader,
  type AccountRow,
  type Alert,
  type DayRange,
  type QualityFigure,
} from "@seisq/archive";
import { compareText, forEachConcurrently, formatDay, groupBy, SeisqError, stationOf } from "@seisq/core";
import type { ArchiveView } from "../archive/view.js";
import { STATES_BY_GRAVITY } from "./colours.js";
import type { ChannelHealth, Health, StationPlace } from "./shapes.js";

const TREND_DAYS = 30;
const STATIONS_AT_ONCE = 8;

const gravityOf = ({ state }: Pick<ChannelHealth, "state">): number => (state ? STATES_BY_GRAVITY.indexOf(state) : -1);
const alertRankOf = ({ alerts: [gravest] }: ChannelHealth): number =>
  gravest ? ALERT_KINDS.indexOf(gravest.kind) : ALERT_KINDS.length;

const worstFirst = (a: ChannelHealth, b: ChannelHealth): number =>
  alertRankOf(a) - alertRankOf(b) ||
  gravityOf(b) - gravityOf(a) ||
  (a.figures.coverage ?? 1) - (b.figures.coverage ?? 1) ||
  compareText(a.id, b.id);

function trendOf(rows: readonly AccountRow[], figure: QualityFigure, [first, end]: DayRange): (number | null)[] {
  const trend = new Array<number | null>(end - first).fill(null);
  for (const row of rows) {
    const value = figureOf(row, figure);
    trend[row.day - first] = value === null ? null : Number(value.toPrecision(4));
  }
  return trend;
}

/** The state is the graver of those in the two accounts, so that a failed step shows beside good figures. */
function healthOf(
  id: string,
  days: DayRange,
  waveforms: readonly AccountRow[],
  quality: readonly AccountRow[],
  alerts: readonly Alert[],
): ChannelHealth {
  const rows = quality.length > 0 ? quality : waveforms;
  const lastRows = [rows, waveforms].flatMap((own) => own.findLast(({ day }) => day === days[1] - 1) ?? []);
  const [gravest] = lastRows.toSorted((a, b) => gravityOf(b) - gravityOf(a));
  const figures: Partial<Record<QualityFigure, number>> = {};
  for (const name of lastRows[0] ? QUALITY_FIGURES : []) figures[name] = figureOf(lastRows[0]!, name) ?? undefined;
  return {
    id,
    state: gravest?.state ?? null,
    reason: gravest?.reason ?? "",
    alerts,
    figures,
    coverageTrend: trendOf(rows, "coverage", days),
    amplitudeTrend: trendOf(rows, quality.length > 0 ? "hourlyStd" : "rms", days),
  };
}

/** The digest of the epoch of the latest of some rows that names one. */
const latestEpochOf = (rows: readonly AccountRow[]): string | undefined =>
  rows
    .filter(({ epochs }) => epochs)
    .sort((a, b) => a.day - b.day)
    .at(-1)?.epochs![0];

/** A station whose `recent` rows have no samples is looked up in its earlier rows. */
async function placeOf(
  view: ArchiveView,
  reader: AccountReader,
  station: string,
  recent: readonly AccountRow[],
): Promise<StationPlace[]> {
  const hasSamples = recent.some(({ coverage }) => coverage > 0);
  const digest = latestEpochOf(hasSamples ? recent : (await reader.ofStation(station)).allRows());
  const { latitude, longitude } = digest === undefined ? {} : await view.archive.epochs.get(digest);
  return latitude === undefined || longitude === undefined ? [] : [{ id: station, latitude, longitude }];
}

export async function networkHealth(view: ArchiveView): Promise<Health> {
  const { archive } = view;
  const faults: string[] = [];
  const noteFault = (error: unknown): undefined => {
    if (!(error instanceof SeisqError)) throw error;
    faults.push(error.message);
  };
  const alerts = await openAlerts(archive).catch(noteFault);
  const waveformReader = await archive.days.account.open();
  const qualityReader = archive.dataset(QUALITY).account.openPartitioned();
  const lastDay = (await lastDayBefore(waveformReader, today())) ?? (await lastDayBefore(waveformReader, Infinity));
  if (lastDay === undefined) return { lastDay: null, hasAlerts: !!alerts, channels: [], stations: [], faults };

  const days: DayRange = [lastDay + 1 - TREND_DAYS, lastDay + 1];
  const audit = (await mayHaveOutdatedFiles(archive)) ? await RecipeAudit.open(archive) : undefined;
  const alertsById = groupBy(alerts ?? [], ({ id }) => id);
  const channels: ChannelHealth[] = [];
  const stations: StationPlace[] = [];
  const idsByStation = groupBy([...(await view.knownIds()), ...alertsById.keys()], stationOf);
  await forEachConcurrently(idsByStation, STATIONS_AT_ONCE, async ([station, ids]) => {
    const quality = await qualityReader.ofStation(station, days);
    // Where the table `quality` gives the trends, only the last day's state is needed of the waveforms.
    const hasFigures = ids.every((id) => quality.ids().includes(id));
    const waveforms = await waveformReader.ofStation(station, hasFigures ? [lastDay, lastDay + 1] : days);
    await audit?.flagRows(waveforms);
    const recent: AccountRow[] = [];
    for (const id of new Set([...ids, ...quality.ids()])) {
      const rows = waveforms.rows(id);
      recent.push(...rows);
      channels.push(healthOf(id, days, rows, quality.rows(id), alertsById.get(id) ?? []));
    }
    stations.push(...((await placeOf(view, waveformReader, station, recent).catch(noteFault)) ?? []));
  });
  return { lastDay: formatDay(lastDay), hasAlerts: !!alerts, channels: channels.sort(worstFirst), stations, faults };
}
