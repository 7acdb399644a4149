import { FormatError, tryParseTime, type Place } from "@seisq/core";
import { parseDecimal, quoted } from "./values.js";

/** Turns the position of an element among those of its document into a place. It counts lines, so it is slow. */
export type Locate = (entry: number) => Place;

/** A parsed element. Names have no namespace prefix, and values stay text until a number or time is requested. */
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

  /** The children with this name. If any has this element's namespace prefix, those with other prefixes are ignored. */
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
    return text ? copyString(text) : undefined;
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

/** Copies a string. V8 keeps a whole string in memory as long as any slice of 13 or more characters refers to it. */
export const copyString = (text: string): string => (text.length < 13 ? text : Buffer.from(text).toString());
