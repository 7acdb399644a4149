// Reads the time that some columns of a row give together.
import { DAY_US, SECOND_US } from "@seisq/core";
import type { EventCollector } from "../events/collector.js";
import { quoted } from "../xml/values.js";
import { fail, numberIn, textIn, withoutZeroFraction, type Column, type TableRow } from "./cells.js";
import { FRACTION_UNITS, type TimeColumns } from "./time-columns.js";
import { dateOrderOf, hasDate, hasZone, isAmbiguous, parseTypedTime, type DateOrder } from "./typed-times.js";
import { timesInZone } from "./zones.js";

const CLOCK = /^\d\d?:\d\d/;

/** What reading a time needs to know of its table. */
export interface TimeContext {
  readonly rows: readonly TableRow[];
  /** The columns that have no meaning to seisq. */
  readonly unknown: readonly Column[];
  readonly collector: EventCollector;
}

export class TimeReader {
  readonly #columns: TimeColumns;
  readonly #context: TimeContext;
  readonly #dateOrder: DateOrder | undefined;

  /** The order of day and month is detected from all rows, because a single row may be ambiguous. */
  constructor(columns: TimeColumns, context: TimeContext) {
    this.#columns = columns;
    this.#context = context;
    const orders = new Set(context.rows.flatMap((row) => dateOrderOf(this.#textOf(row)) ?? []));
    this.#dateOrder = orders.size === 1 ? [...orders][0] : undefined;
  }

  /** NaN if the row has none. */
  timeUs(row: TableRow): number {
    const text = this.#textOf(row);
    if (!text) return NaN;
    const order = dateOrderOf(text) ?? this.#dateOrder;
    if (!order && isAmbiguous(text))
      fail(row, `${quoted(text)} may have the day or the month first; write dates as year-month-day`);
    const time =
      parseTypedTime(text, order) ?? fail(row, `${quoted(text)} is not a time such as 2018-01-31 12:00:00.5`);
    const shownUs = this.#withFraction(row, time.hasSeconds ? time.timeUs : this.#withSeconds(row, text, time.timeUs));
    return hasZone(text) ? shownUs : this.#inUtc(row, shownUs);
  }

  #dateOf(row: TableRow): string {
    const { date, year, month, day, dayOfYear } = this.#columns;
    const whole = (column: Column | undefined): string => withoutZeroFraction(textIn(row, column) ?? "");
    const calendar =
      day && month
        ? [year, month, day].map(whole)
        : [whole(year), whole(dayOfYear).replace(/.+/, (days) => days.padStart(3, "0"))];
    return textIn(row, date) ?? (calendar.every(Boolean) ? calendar.join("-") : "");
  }

  #textOf(row: TableRow): string {
    const { time, hour, minute, second, meridiem } = this.#columns;
    const half = textIn(row, meridiem) ?? "";
    const stated = textIn(row, time) ?? "";
    if (hasDate(stated)) return `${stated} ${half}`.trim();
    const date = this.#dateOf(row);
    const twoDigits = (text = ""): string => text.replace(/^\d(?!\d)/, "0$&");
    const [hours, minutes] = [hour, minute].map((column) => twoDigits(withoutZeroFraction(textIn(row, column) ?? "")));
    // A missing hour or minute stays an empty field, which makes the time unreadable.
    const clock = stated || [hours, minutes, twoDigits(textIn(row, second))].join(":").replace(/:+$/, "");
    // A spreadsheet may add a midnight time to a plain date. Remove it before adding the real time.
    return clock ? `${date.replace(/[T ]0?0:00(?::00)?Z?$/, "")} ${clock} ${half}`.trim() : date;
  }

  /** The seconds may be in a column of their own, beside one with hour and minute. */
  #withSeconds(row: TableRow, text: string, timeUs: number): number {
    const isDate = !text.includes(":") && timeUs % DAY_US === 0;
    if (isDate) this.#rejectUnknownTimeColumn(row);
    const seconds = numberIn(row, this.#columns.second);
    if (seconds !== undefined) return timeUs + Math.round(seconds * SECOND_US);
    const detail = isDate
      ? "a date has no time of day, so midnight is assumed"
      : "a time has no seconds, so 0 is assumed; spreadsheets drop them";
    this.#context.collector.noteOnce("assumed", row.place, detail);
    return timeUs;
  }

  #withFraction(row: TableRow, timeUs: number): number {
    const { fraction } = this.#columns;
    const count = numberIn(row, fraction);
    if (!fraction || !count) return timeUs;
    const fractionUs = Math.round(count * FRACTION_UNITS.get(fraction.key)! * SECOND_US);
    if (fractionUs < 0 || fractionUs >= SECOND_US)
      fail(row, `${fraction.title} is ${count}, which is no fraction of a second`);
    const ownUs = timeUs - Math.floor(timeUs / SECOND_US) * SECOND_US;
    if (ownUs > 0 && ownUs !== fractionUs)
      fail(row, `${fraction.title} is ${count}, but the time has another fraction of a second`);
    return timeUs - ownUs + fractionUs;
  }

  #inUtc(row: TableRow, shownUs: number): number {
    const { time, hour, date, zone: zoneColumn } = this.#columns;
    const titled = [time, hour, date].find((column) => column?.zone);
    const zone = titled?.zone ?? textIn(row, zoneColumn);
    if (zone === undefined) return shownUs;
    const { title } = (titled ?? zoneColumn)!;
    const timesUs = timesInZone(shownUs, zone);
    if (!timesUs) fail(row, `${title} is ${quoted(zone)}; write a time zone as UTC, +09:00 or Asia/Tokyo`);
    if (timesUs.length !== 1)
      fail(row, `${title} is ${quoted(zone)}, where the clocks were changed at that time; give the offset`);
    return timesUs[0]!;
  }

  /** Throws if a column with an unknown title, such as "Time (JST)", holds a time of day, because its zone is unknown. */
  #rejectUnknownTimeColumn(row: TableRow): void {
    const column = this.#context.unknown.find((each) => CLOCK.test(textIn(row, each) ?? ""));
    if (!column) return;
    const title = quoted(column.title);
    fail(row, `the time of day is under the unknown title ${title}; give it in UTC or with an offset, titled "time"`);
  }
}
