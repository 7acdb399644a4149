// Strings are added as text nodes, so text from the archive is never parsed as HTML.
export type Child = Node | string | false | undefined;

/** A date that is being typed is taken once no key has come for this long. */
const TYPING_PAUSE_MS = 900;
/** While a year is being typed, the field holds the years 2, 20 and 202. */
const EARLIEST_DATE = "1800-01-01";

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  properties: Partial<HTMLElementTagNameMap[K]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children) if (child) made.append(child);
  return made;
}

export function svg(tag: string, attributes: Record<string, string | number> = {}, ...children: Child[]): SVGElement {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  for (const child of children) if (child) made.append(child);
  return made;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child): child is Node | string => !!child));
}

/** Like `fill`, but the control that had the focus gets it back if it is still there, and a table keeps its place. */
export function refill(parent: Element, ...children: Child[]): void {
  const focused = parent.querySelector<HTMLInputElement>("[name]:focus")?.name;
  const { scrollTop = 0, scrollLeft = 0 } = parent.querySelector(":scope > .scrolling") ?? {};
  fill(parent, ...children);
  if (scrollTop + scrollLeft > 0) parent.querySelector(":scope > .scrolling")?.scrollTo(scrollLeft, scrollTop);
  if (focused) [...parent.querySelectorAll<HTMLInputElement>("[name]")].find(({ name }) => name === focused)?.focus();
}

export const notice = (text: string, isBad = false): HTMLElement =>
  element("div", { className: isBad ? "notice bad" : "notice", role: isBad ? "alert" : "status" }, text);
export const hint = (text: string): HTMLElement => element("span", { className: "hint" }, text);
export const bar = (...children: Child[]): HTMLElement => element("div", { className: "bar" }, ...children);
export const heading = (text: string): HTMLElement => element("h2", {}, text);
export const link = (href: string, text: string): HTMLElement => element("a", { href }, text);
export const button = (text: string, onclick: () => void, disabled = false): HTMLElement =>
  element("button", { onclick, disabled }, text);

/** A small square of a colour, or of a gradient. */
export function swatch(background: string): HTMLElement {
  const made = element("i", { className: "swatch" });
  made.style.background = background;
  return made;
}

/** On a narrow screen, a table scrolls by itself. */
export const scrolling = (content: Node): HTMLElement => element("div", { className: "scrolling" }, content);

export function table(titles: readonly string[], rows: readonly (readonly (Node | string | number)[])[]): HTMLElement {
  const cell = (value: Node | string | number): HTMLElement =>
    element("td", {}, typeof value === "number" ? String(value) : value);
  return scrolling(
    element(
      "table",
      {},
      element("tr", {}, ...titles.map((title) => element("th", {}, title))),
      ...rows.map((row) => element("tr", {}, ...row.map(cell))),
    ),
  );
}

/** The control is named after its label, by which it gets the focus back when its view is made anew. */
function labelled(label: string, control: HTMLInputElement | HTMLSelectElement): HTMLElement {
  control.name = label;
  return element("label", {}, `${label} `, control);
}

export function field(
  label: string,
  properties: Partial<HTMLInputElement>,
  onChange: (value: string) => void,
): HTMLElement {
  const input = element("input", { ...properties, onchange: () => onChange(input.value) });
  return labelled(label, input);
}

/** A box for `idSearch`, which reports every key. */
export function channelSearch(value: string, onInput: (value: string) => void): HTMLElement {
  const input = element("input", {
    type: "search",
    value,
    placeholder: "S03, *UHZ or UW.*..EH?",
    oninput: () => onInput(input.value),
  });
  return labelled("Channels", input);
}

/** It reports a date only once it is whole. With `mayBeEmpty`, it also reports that it has been cleared. */
export function dateField(
  label: string,
  value: string,
  onChange: (value: string) => void,
  mayBeEmpty = false,
): HTMLElement {
  const input = element("input", { type: "date", value, min: EARLIEST_DATE, max: "9999-12-31" });
  let reported = value;
  let isTyping = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const report = (): void => {
    clearTimeout(timer);
    const isUsable = input.validity.valid && (mayBeEmpty || input.value !== "");
    if (isUsable && input.isConnected && input.value !== reported) onChange((reported = input.value));
  };
  input.onkeydown = ({ key }) => {
    isTyping = key !== "Enter";
    clearTimeout(timer);
    timer = setTimeout(report, isTyping ? TYPING_PAUSE_MS : 0);
  };
  input.onpointerdown = () => (isTyping = false);
  input.onchange = () => isTyping || report();
  input.onblur = report;
  return labelled(label, input);
}

/** An option is its value, or a value with the text that is shown for it. */
export function choice(
  label: string,
  options: readonly (string | readonly [value: string, text: string])[],
  chosen: string,
  onChange: (value: string) => void,
): HTMLElement {
  const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
  const select = element(
    "select",
    { onchange: () => onChange(select.value) },
    ...pairs.map(([value, text]) => element("option", { value, selected: value === chosen }, text)),
  );
  return labelled(label, select);
}
