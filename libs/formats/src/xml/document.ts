import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import { FormatError, messageOf, type Place } from "@seisq/core";
import type * as FastXml from "fast-xml-parser";
import { decodeText } from "../common/text.js";
import { XmlElement, type Locate } from "./element.js";
import { unescapeXml } from "./escape.js";
import { END, FIELDS, lineAt, nameEnd, NEXT, outlineOf, START, XML_LIMITS, type Outline } from "./outline.js";
import { parseDecimal } from "./values.js";

/** What reading XML needs besides the bytes. */
export interface XmlContext {
  /** The file's name, for messages. */
  readonly file: string;
}

interface Source {
  readonly bytes: Buffer;
  readonly outline: Outline;
  readonly locate: Locate;
}

/** A node as fast-xml-parser gives it in document order: its name with its content, and its attributes under ":@". */
type ParsedNode = Record<string, unknown>;

/** An element without a prefix or children. */
const PLAIN_ELEMENT = /^<\w+(?:\s[^<>]*)?>([^<>]*)<\/\w+>$/;

let parser: FastXml.XMLParser | undefined;

function parseNodes(text: string): ParsedNode[] {
  // The package takes long to load, and most commands read no XML.
  parser ??= new (createRequire(import.meta.url)("fast-xml-parser") as typeof FastXml).XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: "@",
    parseTagValue: false, // Codes such as 00 and 1E5 are not numbers.
    trimValues: false,
    processEntities: false,
    ignorePiTags: true,
    cdataPropName: "#cdata",
    jPath: false,
  });
  return parser.parse(text) as ParsedNode[];
}

function nameOfNode(node: ParsedNode): string {
  for (const key in node) if (key !== ":@") return key;
  return "";
}

/** `nextEntry` gives the outline's entry of each element in turn. */
function elementOf(node: ParsedNode, nextEntry: () => number, locate: Locate): XmlElement {
  const name = nameOfNode(node);
  const element = new XmlElement(name, nextEntry(), locate);
  for (const [key, value] of Object.entries((node[":@"] ?? {}) as Record<string, string>)) {
    const colon = key.indexOf(":");
    const local = key.slice(Math.max(colon, 0) + 1);
    if (colon < 0 || !(key.startsWith("@xmlns:") || element.attributes.has(local)))
      element.attributes.set(local, unescapeXml(value).trim());
  }
  let text = "";
  for (const child of node[name] as ParsedNode[]) {
    if ("#text" in child) text += unescapeXml(child["#text"] as string);
    else if ("#cdata" in child) text += (child["#cdata"] as { "#text"?: string }[])[0]?.["#text"] ?? "";
    else element.children.push(elementOf(child, nextEntry, locate));
  }
  element.text = text.trim();
  return element;
}

/** An element that has been located but not parsed, so that a huge document can be parsed one element at a time. */
export class XmlPart {
  private readonly source: Source;
  private readonly entry: number;

  constructor(source: Source, entry: number) {
    this.source = source;
    this.entry = entry;
  }

  private field(offset: number): number {
    return this.source.outline[this.entry + offset]!;
  }

  /** The name without its namespace prefix. */
  get name(): string {
    const start = this.field(START) + 1;
    const name = this.source.bytes.toString("utf8", start, nameEnd(this.source.bytes, start));
    return name.slice(name.indexOf(":") + 1);
  }

  /** The file and line, for messages. */
  get place(): Place {
    return this.source.locate(this.entry);
  }

  /** The child elements: all, or those of one name. */
  children(name?: string): XmlPart[] {
    const children: XmlPart[] = [];
    for (let entry = this.entry + FIELDS; entry < this.field(NEXT); entry = this.source.outline[entry + NEXT]!) {
      const child = new XmlPart(this.source, entry);
      if (name === undefined || child.name === name) children.push(child);
    }
    return children;
  }

  /**
   * Reads the number in an element that contains only a number, without the XML parser. Returns undefined for other
   * elements.
   */
  plainNumber(): number | undefined {
    const { bytes } = this.source;
    const start = this.field(START);
    const end = this.field(END);
    const plain = end - start < 256 && PLAIN_ELEMENT.exec(bytes.toString("latin1", start, end));
    return plain ? parseDecimal(plain[1]!) : undefined;
  }

  /** A hash of the element's XML, so that identical elements need parsing only once. */
  digest(): string {
    const written = this.source.bytes.subarray(this.field(START), this.field(END));
    return createHash("sha256").update(written).digest("base64");
  }

  /** Parses the element and its descendants, except the children in `without`, which must be in document order. */
  parse(without: readonly XmlPart[] = []): XmlElement {
    const { bytes, locate } = this.source;
    const cuts = [
      this.field(START),
      ...without.flatMap((part) => [part.field(START), part.field(END)]),
      this.field(END),
    ];
    const size = cuts.reduce((sum, cut, index) => sum + (index % 2 ? cut : -cut), 0);
    if (size > XML_LIMITS.parsedBytes)
      throw new FormatError("limit", this.place, `<${this.name}> has over ${XML_LIMITS.parsedBytes} bytes`);
    let text = "";
    for (let index = 0; index < cuts.length; index += 2) text += bytes.toString("utf8", cuts[index], cuts[index + 1]);
    let entry = this.entry - FIELDS;
    let skipped = 0;
    const nextEntry = (): number => {
      entry += FIELDS;
      while (without[skipped]?.entry === entry) entry = without[skipped++]!.field(NEXT);
      return entry;
    };
    try {
      return elementOf(parseNodes(text)[0]!, nextEntry, locate);
    } catch (cause) {
      throw new FormatError("malformed", this.place, `<${this.name}> cannot be parsed: ${messageOf(cause)}`, { cause });
    }
  }
}

/** Converts the bytes to UTF-8, without copying if they already are. The encoding in the XML declaration is ignored. */
function asUtf8(bytes: Uint8Array): Buffer {
  const whole = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const utf8 = isUtf8(whole) && !whole.subarray(0, 2).includes(0) ? whole : Buffer.from(decodeText(bytes));
  return utf8.subarray(utf8[0] === 0xef && utf8[1] === 0xbb && utf8[2] === 0xbf ? 3 : 0);
}

/**
 * Checks that a document is well formed and within {@link XML_LIMITS}, and returns its unparsed root. External
 * resources are never fetched, and a document that declares entities is rejected.
 */
export function openXml(input: Uint8Array, { file }: XmlContext): XmlPart {
  if (input.length > XML_LIMITS.bytes)
    throw new FormatError("limit", { file }, `XML of ${input.length} bytes is over the limit of ${XML_LIMITS.bytes}`);
  const bytes = asUtf8(input);
  const outline = outlineOf(bytes, file);
  // Errors are usually located in file order, so lines are counted from the previous position. Many errors then cost
  // one pass.
  let offset = 0;
  let line = 1;
  const locate: Locate = (entry) => {
    const start = outline[entry + START] ?? 0;
    const between = lineAt(bytes.subarray(Math.min(start, offset)), Math.abs(start - offset)) - 1;
    line = start < offset ? line - between : line + between;
    offset = start;
    return { file, line };
  };
  return new XmlPart({ bytes, outline, locate }, 0);
}

/** Parses a whole document and gives its root. For one that may be huge, use {@link openXml}. */
export const parseXml = (bytes: Uint8Array, context: XmlContext): XmlElement => openXml(bytes, context).parse();

/** The name, without prefix, of the first element in the head of a file, for telling formats apart. Never throws. */
export function rootNameOf(head: Uint8Array): string | undefined {
  if (!head.subarray(0, 4096).includes(0x3c)) return undefined;
  const text = decodeText(head);
  if (/[^\t-\r -\uffff]/.test(text.slice(0, text.indexOf("<")))) return undefined; // Binary data.
  for (let at = text.indexOf("<"); at >= 0; at = text.indexOf("<", at + 1)) {
    if (text.startsWith("<!--", at)) at = text.indexOf("-->", at);
    else if (!"?!".includes(text[at + 1] ?? "")) return /^<(?:[\w.-]+:)?([\w.-]+)/.exec(text.slice(at, at + 200))?.[1];
    if (at < 0) break;
  }
  return undefined;
}
