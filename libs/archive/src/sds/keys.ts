import { calendarTime, DAY_US, dayOf, escapeName, splitId, unescapeName, yearDayUs } from "@seisq/core";

/** One channel on one day, counted from 1970. */
export interface SdsDay {
  readonly id: string;
  readonly day: number;
}

const escapeCode = (code: string): string => escapeName(code).replaceAll(".", "%2E");

/** A day as SDS names it, as in 2022.002. */
export function yearAndDay(day: number): string {
  const { year, dayOfYear } = calendarTime(day * DAY_US);
  return `${String(year).padStart(4, "0")}.${String(dayOfYear).padStart(3, "0")}`;
}

/**
 * YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY. Whatever is not a letter, digit, `-` or `_` is percent-encoded, so
 * no code leads out of the tree. An empty network or station code has no folder, which is where ObsPy looks.
 */
export function sdsKey(id: string, day: number): string {
  const codes = splitId(id);
  const [network, station, location, channel] = [codes.network, codes.station, codes.location, codes.channel].map(
    escapeCode,
  );
  const date = yearAndDay(day);
  const name = `${network}.${station}.${location}.${channel}.D.${date}`;
  return [date.split(".")[0], network, station, `${channel || "_"}.D`, name].filter(Boolean).join("/");
}

const SDS_NAME = /(?:^|\/)((?:[^./]*\.){3}[^./]*)\.D\.(\d{4})\.(\d{3})$/;

/** What the name of an SDS data file says, in whatever folder. Undefined for any other name. */
export function parseSdsKey(key: string): SdsDay | undefined {
  const match = SDS_NAME.exec(key);
  if (!match) return undefined;
  const year = Number(match[2]);
  const dayOfYear = Number(match[3]);
  const startUs = yearDayUs(year, dayOfYear);
  if (dayOfYear < 1 || (dayOfYear > 365 && startUs >= yearDayUs(year + 1, 1))) return undefined;
  try {
    return { id: unescapeName(match[1]!), day: dayOf(startUs) };
  } catch {
    return undefined;
  }
}
