import { FormatError, formatTime, magnitudeOf, tryParseTime, type CatalogEvent } from "@seisq/core";
import { EventCollector } from "../events/collector.js";
import { missingColumnsOf, layoutOf } from "../event-tables/columns.js";
import { finiteOrUndefined, miscText } from "../events/fields.js";
import type { TableRow } from "../event-tables/cells.js";
import { collectTable } from "../event-tables/table.js";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { decodeText, splitLines } from "../common/text.js";

const TITLES =
  "EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName";
const STANDARD_WIDTH = 13;

/** The titles in the first line, or the standard ones if the line is already an event. */
function titlesIn(line: string): string[] | undefined {
  const cells = line.split("|");
  if (cells.length >= STANDARD_WIDTH && /^\s*\d{4}-/.test(cells[1]!) && tryParseTime(cells[1]!) !== undefined)
    return `${TITLES}${cells.length > STANDARD_WIDTH ? "|EventType" : ""}`.split("|");
  const layout = layoutOf(cells);
  return layout.picks || missingColumnsOf(layout).length > 0 ? undefined : cells;
}

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const collector = new EventCollector();
  const lines = splitLines(decodeText(bytes));
  if (!lines.some((line) => line.trim())) return collector.finish(file);
  const first = Math.max(
    0,
    lines.findIndex((line) => line.includes("|")),
  );
  const titles = titlesIn(lines[first]!);
  if (!titles) throw new FormatError("malformed", { file, line: first + 1 }, `expected the titles #${TITLES}`);
  const header = titles.join("|");
  const width = titles.length;
  const nameAt = layoutOf(titles).plain.place?.at;
  const rows: TableRow[] = [];
  lines.forEach((line, index) => {
    if (index < first || line === header || /^\s*(?:#|$)/.test(line)) return;
    const cells = line.split("|");
    const place = { file, line: index + 1 };
    // The format has no quoting, so extra "|" characters are treated as part of the place name.
    if (nameAt !== undefined && cells.length > width)
      cells.splice(nameAt, 0, cells.splice(nameAt, cells.length - width + 1).join("|"));
    collector.attempt("the event", () => {
      if (cells.length >= Math.min(width, STANDARD_WIDTH - 1)) return rows.push({ cells, place });
      throw new FormatError("truncated", place, `expected ${width} fields separated by "|", found ${cells.length}`);
    });
  });
  collectTable({ titles, titlesPlace: { file, line: first + 1 }, rows, allowsBlanks: true }, collector);
  return collector.finish(file);
}

/** The text table of the FDSN event service. Columns are found by name, since centres differ in them. */
export const eventTextFormat: Format = {
  name: "event-text",
  description: "FDSN event text",
  holds: "events",
  detect(head) {
    const first = splitLines(decodeText(head.subarray(0, 4096))).find((line) => line.includes("|"));
    // A table with quoted cells was saved by a spreadsheet, and is left to the CSV reader.
    return first !== undefined && !first.startsWith('"') && titlesIn(first) ? {} : undefined;
  },
  read,
};

function lineOf({ publicId, hdr }: CatalogEvent, withType: boolean): string {
  const { loc, mag } = hdr;
  const cells = [
    publicId || hdr.id,
    Number.isFinite(hdr.ot) ? formatTime(hdr.ot).slice(0, -1) : "",
    ...[loc.lat, loc.lon, loc.dep].map(finiteOrUndefined),
    loc.src,
    ...["catalog", "contributor", "contributorID"].map((key) => miscText(hdr, key)),
    ...[mag.scale, magnitudeOf(hdr), mag.src, miscText(hdr, "place")],
    ...(withType ? [hdr.typ] : []),
  ];
  const line = cells.map((cell) => String(cell ?? "").replace(/[|\p{Cc}]/gu, " ")).join("|");
  return `${line.replace(/^\s*#/, "'#")}\n`; // A leading "#" would make the line a comment.
}

/** Writes events as FDSN text, with SeisComP's column EventType if any event has a type. */
export function encodeEventText(events: readonly CatalogEvent[]): string {
  const withType = events.some(({ hdr }) => hdr.typ);
  return `#${TITLES}${withType ? "|EventType" : ""}\n${events.map((event) => lineOf(event, withType)).join("")}`;
}
