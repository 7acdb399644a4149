import { dateUs, FormatError, shortestDecimal, type Complex } from "@seisq/core";
import { WIDTH, type Binary } from "../support/binary.js";
import { doubtsAboutTime } from "../support/header-time.js";
import { clockUs } from "../support/traces.js";

/** Reads the fields of an AH record one after another. */
export class Xdr {
  readonly data: Binary;
  offset = 0;

  constructor(data: Binary) {
    this.data = data;
  }

  int(): number {
    return this.#next("i32");
  }

  /** A 32-bit float as it is stored. */
  rawFloat(): number {
    return this.#next("f32");
  }

  float(): number {
    return shortestDecimal(this.#next("f32"));
  }

  double(): number {
    return this.#next("f64");
  }

  complex(): Complex {
    return [this.float(), this.float()];
  }

  /** A length and that many bytes, padded to a multiple of four. AH writes "null" for what is unset. */
  string(): string {
    const length = this.int();
    const text = this.data.text(this.offset, length);
    this.offset += 4 * Math.ceil(length / 4);
    return text === "null" ? "" : text;
  }

  /** AH-2's text: a string, unless the number before it is 0. */
  text(): string {
    return this.int() === 0 ? "" : this.string();
  }

  /** A count and that many items, each of at least four bytes. */
  list<T>(what: string, item: () => T): T[] {
    const count = this.int();
    if (count < 0) throw new FormatError("malformed", this.data.place(this.offset - 4), `there are ${count} ${what}`);
    this.data.need(this.offset, 4 * count, `a list of ${count} ${what}`);
    return Array.from({ length: count }, item);
  }

  /** Undefined if the date was left at zero. */
  time(): { readonly timeUs: number; readonly doubts: readonly string[] } | undefined {
    const year = this.int();
    const month = this.int();
    const day = this.int();
    const hour = this.int();
    const minute = this.int();
    const second = this.float();
    if (year === 0 && month === 0 && day === 0) return undefined;
    const fullYear = year > 0 && year < 100 ? 1900 + year : year;
    return {
      timeUs: dateUs(fullYear, month, day) + clockUs(hour, minute, second),
      doubts: doubtsAboutTime({ year, month, day, hour, minute, second }, fullYear),
    };
  }

  #next(type: "i32" | "f32" | "f64"): number {
    const value = this.data.number(this.offset, type);
    this.offset += WIDTH[type];
    return value;
  }
}
