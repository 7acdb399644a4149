// The layouts of public buckets, in which an object's name tells its channel and day.
import { parseSdsKey } from "@seisq/archive";
import { dayOf, yearDayUs } from "@seisq/core";

/** What an object's name says. With `station`, it holds all channels of one, whose ids only its content tells. */
export interface Announced {
  readonly id: string;
  readonly day: number;
  readonly station?: boolean;
}

interface Layout {
  readonly bucket?: string;
  /** The folder of the bucket that holds the waveforms. */
  readonly base?: string;
  parse(key: string): Announced | undefined;
}

/** Reads the named groups net, sta, loc, cha, year and day. */
const byName =
  (pattern: RegExp) =>
  (key: string): Announced | undefined => {
    const { net, sta, loc = "", cha, year, day } = pattern.exec(key)?.groups ?? {};
    if (day === undefined) return undefined;
    const codes = (cha === undefined ? [net, sta] : [net, sta, loc, cha]).map((code) =>
      code!.replace(/_+$/, "").replace("--", ""),
    );
    return {
      id: codes.join("."),
      day: dayOf(yearDayUs(Number(year), Number(day))),
      ...(cha === undefined && { station: true }),
    };
  };

export const LAYOUTS = {
  sds: { parse: (key) => (/(^|\/)\w{3}\.D\/[^/]+$/.test(key) ? parseSdsKey(key) : undefined) },
  scedc: {
    bucket: "scedc-pds",
    base: "continuous_waveforms/",
    parse: byName(/(^|\/)(?<net>\w\w)(?<sta>\w{5})(?<cha>\w{3})(?<loc>[\w-]{3})(?<year>\d{4})(?<day>\d{3})\.ms$/),
  },
  ncedc: {
    bucket: "ncedc-pds",
    base: "continuous_waveforms/",
    parse: byName(
      /(^|\/)\d{4}\.\d{3}\/(?<sta>\w+)\.(?<net>\w{1,2})\.(?<cha>\w{3})\.(?<loc>[\w-]{0,2})\.D\.(?<year>\d{4})\.(?<day>\d{3})$/,
    ),
  },
  geonet: {
    bucket: "geonet-open-data",
    base: "waveforms/miniseed/",
    parse: byName(/(^|\/)(?<year>\d{4})\.(?<day>\d{3})\.(?<sta>\w+)\.(?<loc>\w*)-(?<cha>\w{3})\.(?<net>\w+)\.D$/),
  },
  earthscope: {
    bucket: "earthscope-geophysical-data",
    base: "miniseed/",
    parse: byName(/(^|\/)(?<sta>\w+)\.(?<net>\w+)\.(?<year>\d{4})\.(?<day>\d{3})(#\d+)?$/),
  },
} satisfies Record<string, Layout>;

export type LayoutName = keyof typeof LAYOUTS;
export const LAYOUT_NAMES = Object.keys(LAYOUTS) as LayoutName[];
export const layoutNamed = (name: LayoutName): Layout => LAYOUTS[name];

export const layoutOfBucket = (location: string): LayoutName | undefined =>
  LAYOUT_NAMES.find((name) => `${location}/`.startsWith(`s3://${layoutNamed(name).bucket}/`));

const ALL_LAYOUTS = Object.values(LAYOUTS);

/** What a name says in whichever layout it follows. */
export function announcedBy(key: string): Announced | undefined {
  for (const { parse } of ALL_LAYOUTS) {
    const announced = parse(key);
    if (announced) return announced;
  }
  return undefined;
}
