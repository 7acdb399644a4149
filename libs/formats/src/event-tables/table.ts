// Turns the rows of a table into events and picks, for FDSN text and CSV alike.
import {
  FormatError,
  formatPlace,
  formatTime,
  groupBy,
  SeisSrc,
  type CatalogEvent,
  type EQLoc,
  type Place,
} from "@seisq/core";
import type { EventCollector } from "../events/collector.js";
import { derivedId, headerOf, locationOf, miscOf, timesPowerOfTen } from "../events/fields.js";
import { quoted } from "../xml/values.js";
import { angleIn } from "./angles.js";
import {
  eventIdIn,
  fail,
  keptTextIn,
  numberIn,
  textIn,
  withoutZeroFraction,
  type Column,
  type TableRow,
} from "./cells.js";
import { hasOrigins, layoutOf, notUnderstood, whyIncomplete, type Layout } from "./columns.js";
import { magnitudeIn } from "./magnitudes.js";
import { PickReader } from "./pick-reader.js";
import { TimeReader, type TimeContext } from "./time-reader.js";

export interface WrittenTable {
  readonly titles: readonly string[];
  readonly titlesPlace: Place;
  readonly rows: readonly TableRow[];
  /** Whether an event may lack its time or position. */
  readonly allowsBlanks: boolean;
}

interface Table extends WrittenTable {
  readonly layout: Layout;
}

const [LEAST_DEPTH_KM, GREATEST_DEPTH_KM] = [-100, 2900];

function checkedRow(row: TableRow, { layout, allowsBlanks }: Table, collector: EventCollector): TableRow {
  const { width, listsMagnitudes, unknown } = layout;
  const count = row.cells.length;
  if (!listsMagnitudes && row.cells.slice(width).some((cell) => cell.trim()))
    fail(row, `there are ${count} fields under ${width} titles; quote text that holds the separator`);
  if (!allowsBlanks && width - count > unknown.filter(({ at }) => at >= count).length)
    collector.noteOnce("warning", row.place, "a row has fewer fields than there are titles, and may be cut short");
  return row;
}

class OriginReader {
  readonly #table: Table;
  readonly #collector: EventCollector;
  readonly #times: TimeReader;
  /** How digits are grouped by thousands, which depends on the table's decimal mark. */
  readonly #groupMark: string;

  constructor(table: Table, context: TimeContext) {
    const { time, lat, lon } = table.layout;
    this.#table = table;
    this.#collector = context.collector;
    this.#times = new TimeReader(time, context);
    const hasDecimalComma = [lat, lon].some((angle) => angle?.degrees.values().some((value) => value.includes(",")));
    this.#groupMark = hasDecimalComma ? "." : ",";
  }

  #depthKmIn(row: TableRow): number | undefined {
    const { depthKm, depthM } = this.#table.layout.plain;
    const grouped =
      this.#groupMark === "." ? /^-?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?$/ : /^-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?$/;
    const ungrouped = (digits: string): string =>
      grouped.test(digits) ? digits.replaceAll(this.#groupMark, "") : digits;
    const inKm = numberIn(row, depthKm, (digits) => digits.replace(/km$/i, ""));
    const depth = inKm ?? timesPowerOfTen(numberIn(row, depthM, ungrouped), -3);
    if (depth === undefined || (depth >= LEAST_DEPTH_KM && depth <= GREATEST_DEPTH_KM)) return depth;
    const column = inKm === undefined ? depthM! : depthKm!;
    const hint = column === depthKm ? '; depths in metres need the title "depth_m"' : "";
    return fail(
      row,
      `${column.title} is ${textIn(row, column)}, outside ${LEAST_DEPTH_KM} to ${GREATEST_DEPTH_KM} km${hint}`,
    );
  }

  #locationIn(row: TableRow): EQLoc {
    const { plain, lat, lon } = this.#table.layout;
    const optional = (column: Column | undefined) => this.#collector.attempt("the value", () => numberIn(row, column));
    return locationOf({
      lat: angleIn(row, lat),
      lon: angleIn(row, lon),
      dep: this.#depthKmIn(row),
      nst: Math.round(optional(plain.stations) ?? 0),
      gap: optional(plain.gap),
      rms: optional(plain.rms),
      src: keptTextIn(row, plain.author),
    });
  }

  /** `idColumn` is the table's, unless that holds the ids of picks. */
  eventIn(row: TableRow, idColumn: Column | undefined): CatalogEvent {
    const { plain, magnitudes } = this.#table.layout;
    const text = (column: Column | undefined): string | undefined => keptTextIn(row, column);
    const ot = this.#times.timeUs(row);
    const loc = this.#locationIn(row);
    const id = eventIdIn(row, idColumn);
    if (!this.#table.allowsBlanks || !id)
      for (const [name, value] of Object.entries({ time: ot, latitude: loc.lat, longitude: loc.lon }))
        if (Number.isNaN(value)) fail(row, `the ${name} is missing`);
    const publicId = id ?? derivedId(formatTime(ot), loc);
    const hdr = headerOf(publicId, {
      ot,
      loc,
      mag: magnitudeIn(row, magnitudes, this.#collector),
      typ: text(plain.type),
      misc: miscOf({
        place: text(plain.place),
        catalog: text(plain.catalog),
        contributor: text(plain.contributor),
        contributorID: text(plain.contributorId),
        evaluationStatus: /^(?:rejected|deleted)$/i.test(text(plain.status) ?? "") ? "rejected" : undefined,
      }),
    });
    const index = text(plain.index);
    return {
      publicId,
      hdr,
      source: new SeisSrc({ eid: hdr.id }),
      picks: [],
      ...(index && { index: withoutZeroFraction(index) }),
    };
  }
}

/** Each row has a pick, and repeats the origin of its event. */
function collectJoined(
  { layout }: Table,
  rows: readonly TableRow[],
  origins: OriginReader,
  picks: PickReader,
  collector: EventCollector,
): void {
  const { plain, time, lat, lon } = layout;
  const originColumns = [...Object.values(time), lat!.degrees, lon!.degrees, plain.depthKm, plain.depthM];
  const originOf = (row: TableRow): string => originColumns.map((column) => textIn(row, column) ?? "").join("\t");
  const distinct = (textOf: (row: TableRow) => string | undefined): number => new Set(rows.map(textOf)).size;
  const isIdOfPick = plain.id?.key === "id" && distinct((row) => textIn(row, plain.id)) > distinct(originOf);
  const idColumn = isIdOfPick ? undefined : plain.id;

  for (const [name, own] of groupBy(rows, (row) => textIn(row, idColumn) ?? originOf(row))) {
    const first = own[0]!;
    if (!name.trim()) {
      // These rows have no origin: they are noise, or picks that an associator has left over.
      for (const pick of own.flatMap((row) => picks.picksIn(row))) collector.addPick({ ...pick, eventId: "" });
      continue;
    }
    collector.attempt("the event", () => {
      for (const row of own) {
        // A table may leave the origin blank after an event's first row.
        const column = originColumns.find((each) => ![undefined, textIn(first, each)].includes(textIn(row, each)));
        if (column)
          fail(row, `${quoted(column.title)} differs from that of the same event in ${formatPlace(first.place)}`);
      }
      collector.add({ ...origins.eventIn(first, idColumn), picks: own.flatMap((row) => picks.picksIn(row)) }, first);
    });
  }
}

/** Each row has a pick, and at most the name of its event. GaMMA gives the index -1 to a pick that has none. */
function collectPicks(
  { layout: { plain } }: Table,
  rows: readonly TableRow[],
  picks: PickReader,
  collector: EventCollector,
): void {
  const column = plain.id?.key === "id" ? (plain.index ?? plain.id) : (plain.id ?? plain.index);
  for (const row of rows) {
    collector.attempt("the pick", () => {
      const eventId = column && withoutZeroFraction(eventIdIn(row, column) ?? "").replace(/^-1$/, "");
      for (const pick of picks.picksIn(row)) collector.addPick(eventId === undefined ? pick : { ...pick, eventId });
    });
  }
}

function warnOfUnread({ layout, titlesPlace }: Table, collector: EventCollector): void {
  const has = { depth: layout.plain.depthKm ?? layout.plain.depthM, magnitude: layout.magnitudes[0] };
  for (const [name, column] of Object.entries(has)) {
    const unread = column ? "" : notUnderstood(layout, [name]);
    if (unread) collector.note("warning", titlesPlace, `${unread}, so the events have no ${name}`);
  }
}

/** Throws if the titles do not say for sure what the rows mean. */
export function collectTable(written: WrittenTable, collector: EventCollector): void {
  const layout = layoutOf(written.titles, written.rows);
  const refusal = whyIncomplete(layout) ?? layout.refusals[0];
  if (refusal) throw new FormatError("malformed", written.titlesPlace, refusal);
  const table = { ...written, layout };
  const isWhole = (row: TableRow): boolean =>
    !!collector.attempt(layout.picks ? "the pick" : "the event", () => checkedRow(row, table, collector));
  const context = { rows: table.rows, unknown: layout.unknown, collector };
  const picks = layout.picks && new PickReader(layout.picks, context);
  if (picks && !hasOrigins(layout)) return collectPicks(table, table.rows.filter(isWhole), picks, collector);
  warnOfUnread(table, collector);
  const origins = new OriginReader(table, context);
  if (picks) return collectJoined(table, table.rows.filter(isWhole), origins, picks, collector);
  for (const row of table.rows)
    if (isWhole(row)) collector.attempt("the event", () => collector.add(origins.eventIn(row, layout.plain.id), row));
}
