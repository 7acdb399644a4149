// Parses the channel metadata in the "* KEY : value" comments above a response.
import { FormatError, formatPlace, type ChannelEpoch, type Place, type Report } from "@seisq/core";
import { isOpenEnd, parseSeedTime } from "../dataless/time.js";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import { parseDecimal, quoted } from "../xml/values.js";

const KEYS = [
  ...["NETWORK", "STATION", "LOCATION", "CHANNEL", "COMPONENT", "START", "END", "DESCRIPTION", "LATITUDE", "LONGITUDE"],
  ...["ELEVATION", "DEPTH", "DIP", "DIP (SEED)", "AZIMUTH", "SAMPLE RATE", "INPUT UNIT", "OUTPUT UNIT", "INSTTYPE"],
  ...["SENSITIVITY", "A0"],
];
const UNSET = /^(?:none|null|nan|n\/a|unknown|no ending time)?(?:\s*\(.*\))?$/i;

/** Returns the key and value of a comment with a known key. SAC's own name for the key, in brackets, is dropped. */
export function keyedComment(comment: string): readonly [key: string, value: string] | undefined {
  const colon = comment.indexOf(":");
  if (colon < 0 || colon > 80) return undefined;
  const label = comment.slice(0, colon).trim().toUpperCase().replace(/\s+/g, " ");
  const key = /^DIP ?\(SEED\)$/.test(label) ? "DIP (SEED)" : label.replace(/ ?\(.*\)$/, "");
  return KEYS.includes(key) ? [key, comment.slice(colon + 1).trim()] : undefined;
}

export class Comments {
  readonly values = new Map<string, { readonly text: string; readonly place: Place }>();

  text(key: string): string | undefined {
    const text = this.values.get(key)?.text;
    return text === undefined || UNSET.test(text) ? undefined : text;
  }

  private parsed(key: string, parse: (text: string) => number | undefined, kind: string): number | undefined {
    const text = this.text(key);
    const value = text === undefined ? undefined : parse(text);
    if (text === undefined || value !== undefined) return value;
    throw new FormatError("malformed", this.values.get(key)!.place, `${key} is ${quoted(text)}, not ${kind}`);
  }

  /** A unit may follow the number. */
  number(key: string): number | undefined {
    return this.parsed(key, (text) => parseDecimal(text.split(/[\s(]/, 1)[0]!), "a number");
  }

  /** A plain DIP is SAC's angle from the vertical, which is never negative. */
  private dip(report: Report): number | undefined {
    const seed = this.number("DIP (SEED)");
    const plain = this.number("DIP");
    if (seed !== undefined || plain === undefined) return seed;
    if (plain >= 0) return plain - 90;
    const place = formatPlace(this.values.get("DIP")!.place);
    report({ kind: "assumed", message: `${place}: DIP is negative, so it is taken as SEED's, down from horizontal` });
    return plain;
  }

  epoch(report: Report): ChannelEpoch {
    const code = (key: string): string | undefined => this.values.get(key)?.text;
    const name = this.text("DESCRIPTION");
    return withoutUndefined({
      id: idOfCodes({
        network: code("NETWORK"),
        station: code("STATION"),
        location: code("LOCATION"),
        channel: code("CHANNEL") ?? code("COMPONENT"),
      }),
      startUs: this.parsed("START", parseSeedTime, "a time"),
      endUs: isOpenEnd(this.text("END") ?? "") ? undefined : this.parsed("END", parseSeedTime, "a time"),
      rateHz: this.number("SAMPLE RATE"),
      latitude: this.number("LATITUDE"),
      longitude: this.number("LONGITUDE"),
      elevationM: this.number("ELEVATION"),
      depthM: this.number("DEPTH"),
      azimuth: this.number("AZIMUTH"),
      dip: this.dip(report),
      sensor: this.text("INSTTYPE"),
      site: name === undefined ? undefined : { name },
    });
  }
}
