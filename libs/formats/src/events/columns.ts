/**
 * The accepted titles of each column, in order of preference. They are in lower case, without spaces, punctuation or
 * units.
 */
const SYNONYMS = {
  id: "eventid publicid evid id sourceid eventidentifier quakeid eqid cuspid unid eventname event",
  time: "origintime sourceorigintime time datetime origindatetime eventtime timestamp otime ot dateandtime origin hhmmss",
  date: "date origindate eventdate yyyymmdd",
  year: "year yr yyyy",
  month: "month mon mo",
  day: "day dy dd",
  hour: "hour hours hr hrs hh",
  minute: "minute minutes min mins mn mi",
  second: "second seconds sec secs sc ss",
  lat: "latitude lat evla sourcelatitude eventlatitude originlatitude eventlat",
  lon: "longitude lon long lng longtitude evlo sourcelongitude eventlongitude originlongitude eventlon",
  depthKm: "depth dep evdp sourcedepth eventdepth origindepth focaldepth",
  depthM: "depthm depthinm depthmeters depthmetres sourcedepthm",
  mag: "magnitude mag sourcemagnitude eventmagnitude prefmag mw ml mb ms md m",
  magType: "magtype magnitudetype sourcemagnitudetype mtype magscale",
  magAuthor: "magauthor magsource magnitudeauthor",
  type: "eventtype type sourcetype etype",
  place: "eventlocationname place locationname region regionname location description",
  author: "author locationsource",
  catalog: "catalog catalogue",
  contributor: "contributor net agency",
  contributorId: "contributorid",
  stations: "nst usedstationcount",
  gap: "gap azimuthalgap",
  rms: "rms",
} as const;

export type Column = keyof typeof SYNONYMS;

/** Where a table's columns are. */
export interface Layout {
  readonly titles: readonly string[];
  readonly index: Partial<Record<Column, number>>;
  /** The titles end in AUTHOR, TYPE, MAG, as the ISC's do. A row then repeats these three for each further magnitude. */
  readonly listsMagnitudes: boolean;
}

const UNITS = /(?<=..)(?:in)?(?:utc|gmt|deg(?:rees?)?[ne]?|km|kilomet(?:er|re)s)$|^utc(?=.)/;

function keyOf(title: string): string {
  const bare = title.toLowerCase().replace(/[([]\s*(?:°\s*)?[ne]?\s*[)\]]|°\s*[ne]\b|[([][ymdhs:/. -]{6,}[)\]]/g, "");
  return bare.replace(/[^a-z\d]/g, "").replace(UNITS, "");
}

export function layoutOf(titles: readonly string[]): Layout {
  const keys = titles.map((title) => keyOf(title.slice(0, 100)));
  const index: Layout["index"] = {};
  for (const [column, names] of Object.entries(SYNONYMS)) {
    const name = names.split(" ").find((each) => keys.includes(each));
    if (name) index[column as Column] = keys.indexOf(name);
  }
  const last = keys.findLastIndex(Boolean);
  const listsMagnitudes = keys.slice(last - 2, last + 1).join() === "author,type,mag" && index.author !== last - 2;
  if (listsMagnitudes) {
    Object.assign(index, { magAuthor: last - 2, magType: last - 1 });
    if (index.type === index.magType) delete index.type;
  }
  return { titles, index, listsMagnitudes };
}

/** The required columns that a table lacks. */
export function missingColumnsOf({ index }: Layout): string[] {
  const has = (column: Column): boolean => index[column] !== undefined;
  const needs = {
    time: has("time") || has("date") || (has("year") && has("month") && has("day")),
    latitude: has("lat"),
    longitude: has("lon"),
  };
  return Object.entries(needs).flatMap(([name, found]) => (found ? [] : name));
}
