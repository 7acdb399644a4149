import { escapeXml } from "../xml/index.js";

/** Lines of XML, in any nesting; undefined and false stand for none. */
export type Markup = string | undefined | false | readonly Markup[];
type Attributes = Readonly<Record<string, string | number | undefined>>;

function opening(name: string, attributes: Attributes): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? "" : ` ${key}="${escapeXml(String(value))}"`,
  );
  return `<${name}${written.join("")}>`;
}

/** An element that holds a value; nothing if there is no value. */
export function leaf(name: string, value: string | number | undefined): Markup {
  if (value === undefined) return undefined;
  return `<${name}>${typeof value === "string" ? escapeXml(value) : String(value).replace("Infinity", "INF")}</${name}>`;
}

function linesOf(markup: Markup): string {
  if (typeof markup === "string") return `${markup}\n`;
  return markup ? markup.map(linesOf).join("") : "";
}

/** An element with one child on each line. Nothing is indented, which would make a large file a third larger. */
export const block = (name: string, children: Markup, attributes: Attributes = {}): string =>
  `${opening(name, attributes)}\n${linesOf(children)}</${name}>`;

/** An element with its children on its own line. */
export const row = (name: string, children: readonly Markup[], attributes: Attributes = {}): string =>
  `${opening(name, attributes)}${children.filter(Boolean).join("")}</${name}>`;
