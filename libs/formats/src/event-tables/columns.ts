// Works out from its titles what a table's columns mean.
import { quoted } from "../xml/values.js";
import { LATITUDE, LONGITUDE, takeAngle, type AngleColumns } from "./angles.js";
import type { TableRow } from "./cells.js";
import { takeMagnitudes, type MagnitudeColumns } from "./magnitudes.js";
import { takePicks, type PickColumns } from "./pick-columns.js";
import { givesTime, PLAIN_TIME, takeTime, type TimeColumns, type TimeKeys } from "./time-columns.js";
import { columnsOf, FreeColumns, type TitledColumn } from "./titles.js";

/** The keys of the columns that are read by themselves, in order of preference. */
const PLAIN_COLUMNS = {
  id: "eventid publicid evid id sourceid eventidentifier quakeid eqid cuspid unid eventname event",
  index: "eventindex eventidx eventno eventnumber",
  depthKm: "depth dep evdp sourcedepth eventdepth origindepth focaldepth zkm",
  depthM: "depthm depthinm depthmeters depthmetres sourcedepthm",
  type: "eventtype type sourcetype etype tracecategory",
  status: "evaluationstatus status",
  place: "eventlocationname place locationname region regionname sourceregion location description",
  author: "author locationsource",
  catalog: "catalog catalogue",
  contributor: "contributor net agency",
  contributorId: "contributorid",
  stations: "nst usedstationcount",
  gap: "gap azimuthalgap",
  rms: "rms",
} as const;

const ORIGIN_TIME: TimeKeys = {
  time: `origintime sourceorigintime origindatetime eventtime otime ${PLAIN_TIME.time} ot origin`,
  date: `${PLAIN_TIME.date} origindate eventdate`,
};

/** For each column that a table may lack, the titles that were probably meant for it. */
const SIMILAR_TITLES: Readonly<Record<string, RegExp>> = {
  time: /time|date|year/,
  pick_time: /time|date/,
  latitude: /^lat|latitude/,
  longitude: /^lon|longitude/,
  depth: /^dep(?!.*(?:err|unc|sig|std|fix|type|flag))/,
  magnitude: /^mag(?!.*(?:err|unc|sig|std|nst|type))/,
};

/** Where a table's columns are. */
export interface Layout {
  readonly width: number;
  readonly plain: Partial<Record<keyof typeof PLAIN_COLUMNS, TitledColumn>>;
  readonly time: TimeColumns;
  readonly lat: AngleColumns | undefined;
  readonly lon: AngleColumns | undefined;
  readonly magnitudes: readonly MagnitudeColumns[];
  /** Undefined unless it is a table of picks. */
  readonly picks: PickColumns | undefined;
  /** The columns that have no meaning to seisq. */
  readonly unknown: readonly TitledColumn[];
  /** The titles end in AUTHOR, TYPE, MAG, as the ISC's do. A row then repeats these three for each further magnitude. */
  readonly listsMagnitudes: boolean;
  /** Why the table cannot be read although it has all required columns. */
  readonly refusals: readonly string[];
}

/** The last three titles of the ISC's tables. */
function iscMagnitudeIn(columns: readonly TitledColumn[]): MagnitudeColumns | undefined {
  const [author, type, value] = columns.filter(({ key }) => key).slice(-3);
  const isListed = [author, type, value].map((column) => column?.key).join() === "author,type,mag";
  return isListed && columns.find(({ key }) => key === "author") !== author
    ? { value: value!, type, author }
    : undefined;
}

/** The ISC's table of arrivals has the date, time and position of the pick, and from its first AUTHOR on those of the origin. */
function takeIscArrival(free: FreeColumns, refuse: (detail: string) => void): PickColumns | undefined {
  const [author] = free.named("author");
  if (!author || free.named("iscphase").length === 0) return undefined;
  const own = free.all.filter(({ at, key }) => at < author.at && !["eventid", "type"].includes(key));
  for (const column of own) free.take(column);
  return takePicks(new FreeColumns(own), refuse);
}

/** A repeated title is harmless only if its columns agree. */
function repeatedTitleIn({ plain, time, lat, lon, picks, unknown }: Layout): TitledColumn | undefined {
  const ofPicks = picks?.phases.flatMap((each) => [
    ...Object.values(each.time),
    ...(typeof each.phase === "string" ? [] : each.phase),
  ]);
  const ofAngles = [lat, lon].flatMap((angle) => [angle?.degrees, angle?.hemisphere]);
  const used = [
    plain.id,
    plain.depthKm,
    plain.depthM,
    ...Object.values(time),
    ...ofAngles,
    picks?.station,
    ...(ofPicks ?? []),
  ];
  const differ = (a: TitledColumn, b: TitledColumn): boolean => a.values().join() !== b.values().join();
  return used.find((column) => column && unknown.some((other) => other.key === column.key && differ(other, column)));
}

/** `rows` decide between the meanings of some titles. Without any, the likeliest is taken. */
export function layoutOf(titles: readonly string[], rows: readonly Pick<TableRow, "cells">[] = []): Layout {
  const columns = columnsOf(titles, rows);
  const free = new FreeColumns(columns);
  const refusals: string[] = [];
  const refuse = (detail: string): void => void refusals.push(detail);
  const iscMagnitude = iscMagnitudeIn(columns);
  for (const column of [iscMagnitude?.value, iscMagnitude?.type, iscMagnitude?.author]) free.take(column);
  // Each step takes its columns from those that the steps before it have left.
  const picks = takeIscArrival(free, refuse) ?? takePicks(free, refuse);
  const lat = takeAngle(free, LATITUDE);
  const lon = takeAngle(free, LONGITUDE);
  const time = takeTime(free, ORIGIN_TIME, refuse);
  const magnitudes = iscMagnitude ? [iscMagnitude] : takeMagnitudes(free);
  const plain = Object.fromEntries(Object.entries(PLAIN_COLUMNS).map(([name, keys]) => [name, free.takeNamed(keys)]));
  const layout = {
    width: titles.length,
    plain,
    time,
    lat,
    lon,
    magnitudes,
    picks,
    unknown: free.all,
    listsMagnitudes: !!iscMagnitude,
    refusals,
  };
  const repeated = repeatedTitleIn(layout);
  if (repeated)
    refuse(`several columns are titled ${quoted(repeated.title)}, and they differ; give each its own title`);
  return layout;
}

function missingOriginColumns({ time, lat, lon }: Layout): string[] {
  return Object.entries({ time: givesTime(time), latitude: lat, longitude: lon }).flatMap(([name, found]) =>
    found ? [] : name,
  );
}

export const hasOrigins = (layout: Layout): boolean => missingOriginColumns(layout).length === 0;

/** The required columns that a table lacks. */
export const missingColumnsOf = (layout: Layout): readonly string[] =>
  layout.picks?.missing ?? missingOriginColumns(layout);

/** Names the columns that were probably meant for some that the table lacks. It is empty if there are none. */
export function notUnderstood({ unknown }: Layout, lacking: readonly string[]): string {
  const similar = unknown.filter(({ key }) => lacking.some((name) => SIMILAR_TITLES[name]?.test(key)));
  const titles = similar.map(({ title }) => quoted(title)).join(" and ");
  return titles && `${titles} ${similar.length > 1 ? "are" : "is"} not understood`;
}

/** Says which required columns a table lacks, or gives undefined if it has all. */
export function whyIncomplete(layout: Layout): string | undefined {
  const missing = missingColumnsOf(layout);
  if (missing.length === 0) return undefined;
  const needs = layout.picks
    ? "a table of picks needs titles such as event_id,station,phase,pick_time"
    : "a catalogue needs titles such as time,latitude,longitude,depth,mag";
  return [`no column is titled ${missing.join(" or ")}`, notUnderstood(layout, missing), needs]
    .filter(Boolean)
    .join("; ");
}
