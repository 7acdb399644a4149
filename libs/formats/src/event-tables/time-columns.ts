// Finds the columns that together give a time.
import { quoted } from "../xml/values.js";
import { holdsOnly, type FreeColumns, type TitledColumn } from "./titles.js";
import { hasDate } from "./typed-times.js";

type Part =
  | "time"
  | "date"
  | "year"
  | "month"
  | "day"
  | "dayOfYear"
  | "hour"
  | "minute"
  | "second"
  | "fraction"
  | "meridiem"
  | "zone";

export type TimeColumns = Partial<Record<Part, TitledColumn>>;

/** The keys of the columns with a whole time or a time of day, and of those with a date. */
export interface TimeKeys {
  readonly time: string;
  readonly date: string;
}

/** Titles that may be those of an origin's time or of a pick's. */
export const PLAIN_TIME: TimeKeys = {
  time: "time datetime timestamp dateandtime hhmmss hhmm hrmn timeofday utc gmt",
  date: "date yyyymmdd",
};

/** How many seconds a unit of each such column is. Those of 1 hold a number below 1. */
export const FRACTION_UNITS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    "frac fraction fracsec secfrac fractionalseconds subsec subsecond subseconds": 1,
    tenths: 0.1,
    "cs csec centisecond centiseconds hundredths": 0.01,
    "msec msecs milli millis millisec millisecond milliseconds ms": 1e-3,
    "us usec micro micros microsec microsecond microseconds": 1e-6,
    "nsec nanosecond nanoseconds": 1e-9,
  }).flatMap(([keys, seconds]) => keys.split(" ").map((key) => [key, seconds] as const)),
);

const ZONE_TITLE = /^(?:timezone|tz|(?:utc|gmt|tz|timezone|time)offset)(?:h|hours)?$/;
const ZONE_VALUE = /^(?:z|ut|[a-z]{1,4}t|(?:utc|gmt).*|[+-]\d\d:?\d\d|[a-z]+\/[\w/+-]+)$/i;
/** Titles of times that are neither an origin's nor a pick's. */
const OTHER_TIME = /updat|modif|creat|load|revis|publi|start|begin|end/;

const zoneRank = (column: TitledColumn | undefined): number => (column?.zone === "UTC" ? 2 : column?.zone ? 1 : 0);

/**
 * Takes a column for each part. A table may have local times beside those in UTC, so the ones that state their zone are
 * preferred. The others are taken too, and given as `local`.
 */
function takeGroup(
  free: FreeColumns,
  keys: Partial<Record<Part, string>>,
): { found: TimeColumns; local: TitledColumn[]; rank: number } {
  const candidates = Object.entries(keys).map(([part, names]) => [part as Part, free.named(names)] as const);
  const all = candidates.flatMap(([, columns]) => columns);
  const rank = Math.max(0, ...all.map(zoneRank));
  // In "Hour (UTC), Minute, Second" the zone holds for all three.
  const isLocal = (part: Part, column: TitledColumn, rivals: readonly TitledColumn[]): boolean =>
    zoneRank(column) < rank &&
    (["time", "date", "hour", "year"].includes(part) || rivals.some((rival) => zoneRank(rival) === rank));
  const found: TimeColumns = {};
  const local: TitledColumn[] = [];
  for (const [part, columns] of candidates) {
    local.push(...columns.filter((column) => isLocal(part, column, columns)).map((column) => free.take(column)));
    found[part] = free.take(columns.find((column) => !local.includes(column)));
  }
  return { found, local, rank };
}

const titled =
  (keys: string) =>
  (column: TitledColumn): boolean =>
    keys.split(" ").includes(column.key);

/** Short titles have several meanings: M may be month, minute or magnitude. Their neighbours decide. */
function takeShortTitles(free: FreeColumns, found: TimeColumns): void {
  const takeBeside = (others: readonly (TitledColumn | undefined)[], keys: string): TitledColumn | undefined =>
    free.take(
      others
        .flatMap((other) => [free.beside(other), free.beside(other, -1)])
        .find((each) => each && titled(keys)(each)),
    );
  if (!found.date) {
    found.year ??= free.take(free.named("y yy").find((column) => holdsOnly(column, /^\d{4}$/)));
    found.month ??= takeBeside([found.year, found.day], "mo mm m") ?? (found.year && free.takeNamed("mo"));
    found.day ??= takeBeside([found.month, found.year], "d da");
    found.month ??= takeBeside([found.day], "mo mm m");
  }
  const dateColumns = [found.date, found.year, found.month, found.day, found.dayOfYear];
  if (!found.time) found.hour ??= dateColumns.map((column) => free.takeNext(column, titled("ho h"))).find(Boolean);
  found.minute ??= free.takeNext(found.hour, titled("mm m"));
  found.second ??= free.takeNext(found.minute, titled("se s"));
}

/** "Ms" is a magnitude too. It is taken for milliseconds only after the time, and if it holds whole numbers. */
function takeFraction(free: FreeColumns, { second, time }: TimeColumns): TitledColumn | undefined {
  const named = free.all.find(({ key }) => key !== "ms" && FRACTION_UNITS.has(key));
  const isMilliseconds = (column: TitledColumn): boolean =>
    column.key === "ms" && holdsOnly(column, /^\d{1,3}$/) && (column.title === "ms" || !holdsOnly(column, /^\d$/));
  return free.take(named) ?? free.takeNext(second ?? time, isMilliseconds);
}

function takeZone(free: FreeColumns): TitledColumn | undefined {
  const isZone = (column: TitledColumn): boolean =>
    ZONE_TITLE.test(column.words.join("")) || (column.key === "zone" && holdsOnly(column, ZONE_VALUE));
  return free.take(free.all.find(isZone));
}

/** Takes only the columns with these keys. */
export function takeWholeTime(free: FreeColumns, keys: TimeKeys): TimeColumns {
  return takeGroup(free, { time: keys.time, date: keys.date }).found;
}

/** Takes the columns with these keys, and those of the parts of a time. `refuse` is told if the time is ambiguous. */
export function takeTime(free: FreeColumns, keys: TimeKeys, refuse: (detail: string) => void): TimeColumns {
  const zone = takeZone(free);
  const dates = takeGroup(free, {
    date: keys.date,
    year: "year yr yyyy",
    month: "month mon",
    day: "day dy dd",
    dayOfYear: "doy dayofyear jday julday julianday",
  });
  const clocks = takeGroup(free, {
    time: keys.time,
    hour: "hour hours hr hrs hh",
    minute: "minute minutes min mins mn mi",
    second: "second seconds sec secs sc ss",
  });
  const found = { ...dates.found, ...clocks.found, zone, meridiem: free.takeNamed("ampm meridiem") };
  takeShortTitles(free, found);

  const date = found.date ?? found.year;
  const clock = found.time ?? found.hour;
  const isWhole = found.time?.values().every(hasDate);
  if (date && clock && !isWhole && dates.rank !== clocks.rank && dates.local.length + clocks.local.length > 0)
    refuse(
      `${quoted(date.title)} and ${quoted(clock.title)} may be in different time zones; give the date and the time in UTC`,
    );
  const isUnknownUtc = (column: TitledColumn): boolean =>
    column.zone === "UTC" && !OTHER_TIME.test(column.key) && holdsOnly(column, /\d:\d\d/);
  const unknown = clock && !clock.zone ? free.all.find(isUnknownUtc) : undefined;
  if (unknown && !holdsOnly(clock!, /(?:z|[+-]\d\d:\d\d)$/i))
    refuse(
      `${quoted(clock!.title)} may be local time, since there is also ${quoted(unknown.title)}; keep one of them, titled "time"`,
    );
  return { ...found, fraction: takeFraction(free, found) };
}

export const givesTime = ({ time, date, year, month, day, dayOfYear }: TimeColumns): boolean =>
  !!(time ?? date ?? (year && (dayOfYear ?? (month && day))));
