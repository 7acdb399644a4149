// Turns the rows of a table into events, for FDSN text and CSV alike.
import { DAY_US, EQMag, FormatError, formatTime, SeisSrc, type CatalogEvent, type Place } from "@seisq/core";
import { copyString } from "../xml/element.js";
import { parseDecimal, quoted } from "../xml/values.js";
import type { EventCollector } from "./collector.js";
import type { Column, Layout } from "./columns.js";
import { derivedId, headerOf, locationOf, miscOf, timesPowerOfTen } from "./fields.js";
import { isAmbiguous, dateOrderOf, parseTypedTime, type DateOrder } from "./typed-times.js";

export interface TableRow {
  readonly cells: readonly string[];
  readonly place: Place;
}

export interface Table {
  readonly layout: Layout;
  readonly rows: readonly TableRow[];
  /** Whether an event may lack its time or position. */
  readonly allowsBlanks: boolean;
}

const BLANK = /^(?:|-+|–|\?|nan|n\/?a|#n\/a|none|null)$/i;
const CLOCK = /^\d\d?:\d\d/;
const HEMISPHERES: Partial<Record<Column, string>> = { lat: "NS", lon: "EW" };
const RANGES: Partial<Record<Column, readonly [least: number, most: number]>> = {
  lat: [-90, 90],
  lon: [-360, 360],
  depthKm: [-100, 2900],
  depthM: [-100_000, 2_900_000],
};

function fail({ place }: TableRow, detail: string): never {
  throw new FormatError("malformed", place, detail);
}

class RowReader {
  private readonly table: Table;
  private readonly collector: EventCollector;
  private readonly dateOrder: DateOrder | undefined;
  private readonly decimalComma: boolean;

  /** The date order and decimal mark are detected from all rows, because a single row may be ambiguous. */
  constructor(table: Table, collector: EventCollector) {
    this.table = table;
    this.collector = collector;
    const orders = new Set(table.rows.flatMap((row) => dateOrderOf(this.timeText(row)) ?? []));
    this.dateOrder = orders.size === 1 ? [...orders][0] : undefined;
    this.decimalComma = table.rows.some((row) => `${this.text(row, "lat")}${this.text(row, "lon")}`.includes(","));
  }

  event(row: TableRow): CatalogEvent {
    const text = (column: Column): string | undefined => copyString(this.text(row, column) ?? "") || undefined;
    const optional = (column: Column) => this.collector.attempt("the value", () => this.number(row, column));
    const { titles, index, listsMagnitudes } = this.table.layout;
    if (!listsMagnitudes && row.cells.slice(titles.length).some((cell) => cell.trim()))
      fail(
        row,
        `there are ${row.cells.length} fields under ${titles.length} titles; quote text that holds the separator`,
      );
    if (!this.table.allowsBlanks && row.cells.length <= Math.max(...Object.values(index)))
      this.collector.noteOnce(
        "warning",
        row.place,
        "a row has fewer fields than there are titles, and may be cut short",
      );
    const ot = this.time(row);
    const loc = locationOf({
      lat: this.number(row, "lat"),
      lon: this.number(row, "lon"),
      dep: this.number(row, "depthKm") ?? timesPowerOfTen(this.number(row, "depthM"), -3),
      nst: Math.round(optional("stations") ?? 0),
      gap: optional("gap"),
      rms: optional("rms"),
      src: text("author"),
    });
    const id = text("id");
    if (!this.table.allowsBlanks || !id)
      for (const [name, value] of Object.entries({ time: ot, latitude: loc.lat, longitude: loc.lon }))
        if (Number.isNaN(value)) fail(row, `the ${name} is missing`);
    if (id && /^\d[.,]\d+E\+\d+$/.test(id))
      fail(row, `the id ${quoted(id)} has been rounded by a spreadsheet; format its column as text`);
    const publicId = id ?? derivedId(formatTime(ot), loc);
    const val = optional("mag");
    const scaleInTitle = val === undefined ? undefined : /^m[wlbsd]$/i.exec(titles[index.mag!]!.trim())?.[0];
    const hdr = headerOf(publicId, {
      ot,
      loc,
      mag: new EQMag({ val, scale: text("magType") ?? scaleInTitle, src: text("magAuthor") }),
      typ: text("type"),
      misc: miscOf({
        place: text("place"),
        catalog: text("catalog"),
        contributor: text("contributor"),
        contributorID: text("contributorId"),
      }),
    });
    return { publicId, hdr, source: new SeisSrc({ eid: hdr.id }), picks: [] };
  }

  private text({ cells }: TableRow, column: Column): string | undefined {
    // A leading apostrophe, or ="…", marks a spreadsheet cell as text.
    const cell = (cells[this.table.layout.index[column] ?? -1] ?? "").trim().replace(/^'|^="(.*)"$/, "$1");
    return BLANK.test(cell) ? undefined : cell;
  }

  private number(row: TableRow, column: Column): number | undefined {
    const cell = this.text(row, column);
    if (cell === undefined) return undefined;
    const title = this.table.layout.titles[this.table.layout.index[column]!]!.trim();
    const side = HEMISPHERES[column]?.indexOf(cell.at(-1)!.toUpperCase()) ?? -1;
    let digits = (side < 0 ? cell : cell.slice(0, -1)).slice(0, 64).normalize("NFKC").replace(/[\s°]/g, "");
    if (column === "depthKm") digits = digits.replace(/km$/i, "");
    const grouped = this.decimalComma
      ? /^-?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?$/
      : /^-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?$/;
    if (column === "depthM" && grouped.test(digits)) digits = digits.replaceAll(this.decimalComma ? "." : ",", "");
    const isPlain = cell.length <= 64 && !/\d[\s°]+\d(?!\d\d(?!\d))/.test(cell) && !(side >= 0 && /^[-−]/.test(cell));
    const value = isPlain ? parseDecimal(digits.replace(",", ".")) : undefined;
    if (value === undefined) fail(row, `${title} is ${quoted(cell)}, not a decimal number`);
    const [min, max] = RANGES[column] ?? [-Infinity, Infinity];
    const hint = column === "depthKm" ? '; depths in metres need the title "depth_m"' : "";
    if (value < min || value > max) fail(row, `${title} is ${cell}, outside ${min} to ${max}${hint}`);
    return side === 1 ? -value : value;
  }

  private timeText(row: TableRow): string {
    const parts = (...columns: Column[]): string[] => columns.flatMap((column) => this.text(row, column) ?? []);
    const time = this.text(row, "time") ?? "";
    if (/^\d{4}-|\d[-/.]\d+[-/.]\d|[a-z]{3}.*\d{4}/i.test(time)) return time;
    const calendar = parts("year", "month", "day");
    const date = this.text(row, "date") ?? (calendar.length === 3 ? calendar.join("-") : "");
    const twoDigits = (column: Column): string => (this.text(row, column) ?? "").replace(/^\d(?!\d)/, "0$&");
    // A missing hour or minute stays an empty field, which makes the time unreadable.
    const rest = time || [twoDigits("hour"), twoDigits("minute"), twoDigits("second")].join(":").replace(/:+$/, "");
    // A spreadsheet may add a midnight time to a plain date. Remove it before adding the real time.
    return rest ? `${date.replace(/[T ]0?0:00(?::00)?Z?$/, "")} ${rest}`.trim() : date;
  }

  private time(row: TableRow): number {
    const text = this.timeText(row);
    if (!text) return NaN;
    const order = dateOrderOf(text) ?? this.dateOrder;
    if (!order && isAmbiguous(text))
      fail(row, `${quoted(text)} may have the day or the month first; write dates as year-month-day`);
    const time =
      parseTypedTime(text, order) ?? fail(row, `${quoted(text)} is not a time such as 2018-01-31 12:00:00.5`);
    if (time.hasSeconds) return time.timeUs;
    const isDate = !text.includes(":") && time.timeUs % DAY_US === 0;
    if (isDate) this.rejectUnknownTimeColumn(row);
    const detail = isDate
      ? "a date has no time of day, so midnight is assumed"
      : "a time has no seconds, so 0 is assumed; spreadsheets drop them";
    this.collector.noteOnce("assumed", row.place, detail);
    return time.timeUs;
  }

  /**
   * Throws if a column with an unknown title, such as "Time (JST)", holds a time of day, because its zone is unknown.
   */
  private rejectUnknownTimeColumn(row: TableRow): void {
    const { titles, index } = this.table.layout;
    const known = Object.values(index);
    const column = row.cells.findIndex((cell, at) => !known.includes(at) && CLOCK.test(cell.trim()));
    if (column < 0) return;
    const title = quoted(titles[column]?.trim() ?? "");
    fail(row, `the time of day is under the unknown title ${title}; give it in UTC or with an offset, titled "time"`);
  }
}

export function collectTable(table: Table, collector: EventCollector): void {
  const reader = new RowReader(table, collector);
  for (const row of table.rows) collector.attempt("the event", () => collector.add(reader.event(row), row));
}
