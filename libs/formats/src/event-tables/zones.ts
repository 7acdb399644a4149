// Time zones as tables state them.
import { DAY_US, getOrAdd, SECOND_US } from "@seisq/core";

const MAX_OFFSET_HOURS = 14;
const OFFSET = /^(?:z|ut|utc|gmt)?(?:([+−-]?)(\d\d?)(?::?(\d\d)(?::(\d\d))?|([.,]\d+))?)?$/i;

/** Reads UTC, +09:00, -6, 5.5 or UTC+8. */
function fixedOffsetUs(zone: string): number | undefined {
  const match = OFFSET.exec(zone.replaceAll(" ", ""));
  if (!match) return undefined;
  const [, sign = "", hours = "0", minutes = "0", seconds = "0", fraction = ""] = match;
  const offsetHours = Number(hours + fraction.replace(",", ".")) + Number(minutes) / 60 + Number(seconds) / 3600;
  // A bare -300 is more likely to be minutes than three hours.
  if (offsetHours > MAX_OFFSET_HOURS || Number(minutes) > 59 || /^[+−-]?\d{3}$/.test(zone)) return undefined;
  return (/[−-]/.test(sign) ? -1 : 1) * Math.round(offsetHours * 3600) * SECOND_US;
}

const formatters = new Map<string, Intl.DateTimeFormat>();

function regionOffsetUs(zone: string, timeUs: number): number | undefined {
  try {
    const formatter = getOrAdd(
      formatters,
      zone.toLowerCase(),
      () => new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" }),
    );
    return fixedOffsetUs(formatter.formatToParts(timeUs / 1000).find(({ type }) => type === "timeZoneName")!.value);
  } catch (error) {
    if (error instanceof RangeError) return undefined; // There is no such zone.
    throw error;
  }
}

/**
 * The times at which the clocks of a zone show a time. A region has two when its clocks are set back, and none when they
 * are set forward. The result is undefined for an unknown zone, and for an abbreviation, since those are not unique.
 */
export function timesInZone(shownUs: number, zone: string): number[] | undefined {
  const fixedUs = fixedOffsetUs(zone);
  if (fixedUs !== undefined) return [shownUs - fixedUs];
  const offsetsUs = zone.includes("/")
    ? [-DAY_US, DAY_US].flatMap((us) => regionOffsetUs(zone, shownUs + us) ?? [])
    : [];
  if (offsetsUs.length === 0) return undefined;
  return [...new Set(offsetsUs)]
    .filter((offsetUs) => regionOffsetUs(zone, shownUs - offsetUs) === offsetUs)
    .map((offsetUs) => shownUs - offsetUs);
}
