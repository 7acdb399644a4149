import { FormatError, tryParseTime, type Place } from "@seisq/core";
import { parseDecimal, quoted } from "./values.js";

/** Turns the position of an element among those of its document into a place. It counts lines, so it is slow. */
export type Locate = (entry: number) => Place;

/** A parsed element. Names are without their namespace prefix, and all values stay text until asked for as more. */
export class XmlElement {
  readonly name: string;
  /** The namespace prefix as written; empty if there is none. */
  readonly prefix: string;
  readonly attributes = new Map<string, string>();
  readonly children: XmlElement[] = [];
  /** The element's own text, trimmed. */
  text = "";
  private readonly entry: number;
  private readonly locate: Locate;

  constructor(qualifiedName: string, entry: number, locate: Locate) {
    const colon = qualifiedName.indexOf(":");
    this.name = qualifiedName.slice(colon + 1);
    this.prefix = qualifiedName.slice(0, Math.max(colon, 0));
    this.entry = entry;
    this.locate = locate;
  }

  /** The file and line, for messages. */
  get place(): Place {
    return this.locate(this.entry);
  }

  attribute(name: string): string | undefined {
    return this.attributes.get(name);
  }

  /** The children of this name. If some have this element's prefix, the others are foreign and are left out. */
  all(name: string): XmlElement[] {
    const named = this.children.filter((child) => child.name === name);
    const own = named.filter((child) => child.prefix === this.prefix);
    return own.length ? own : named;
  }

  /** The first element along a path of names. */
  child(...path: string[]): XmlElement | undefined {
    return path.reduce<XmlElement | undefined>((element, name) => element?.all(name)[0], this);
  }

  /** The text at a path; undefined if it is missing or empty. It is a copy, which does not keep the document alive. */
  textAt(...path: string[]): string | undefined {
    const text = this.child(...path)?.text;
    return text ? detached(text) : undefined;
  }

  /** The number at a path; undefined if it is missing, empty, NaN or INF. Any other text throws, naming its line. */
  numberAt(...path: string[]): number | undefined {
    const element = this.child(...path);
    if (!element?.text || /^[+-]?(?:nan|inf|infinity)$/i.test(element.text)) return undefined;
    return parseDecimal(element.text) ?? element.fail(`<${element.name}> holds ${quoted(element.text)}, not a number`);
  }

  /** The time at a path, in microseconds; undefined if it is missing or empty. Any other text throws. */
  timeAt(...path: string[]): number | undefined {
    const element = this.child(...path);
    if (!element?.text) return undefined;
    return tryParseTime(element.text) ?? element.fail(`<${element.name}> holds ${quoted(element.text)}, not a time`);
  }

  /** Throws a FormatError at this element's line. */
  fail(detail: string): never {
    throw new FormatError("malformed", this.place, detail);
  }
}

/** V8 keeps the whole of a text alive for as long as any slice of it that has 13 characters or more. */
export const detached = (text: string): string => (text.length < 13 ? text : Buffer.from(text).toString());
