// Strings are added as text nodes, so text from the archive is never parsed as HTML.
export type Child = Node | string | false | undefined;

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  properties: Partial<HTMLElementTagNameMap[K]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children) if (child) made.append(child);
  return made;
}

export const notice = (text: string, isBad = false): HTMLElement =>
  element("div", { className: isBad ? "notice bad" : "notice", role: isBad ? "alert" : "status" }, text);
export const hint = (text: string): HTMLElement => element("span", { className: "hint" }, text);
export const bar = (...children: Child[]): HTMLElement => element("div", { className: "bar" }, ...children);
export const heading = (text: string): HTMLElement => element("h2", {}, text);
export const link = (href: string, text: string): HTMLElement => element("a", { href }, text);

export function table(titles: readonly string[], rows: readonly (readonly (Node | string | number)[])[]): HTMLElement {
  const cell = (value: Node | string | number): HTMLElement =>
    element("td", {}, typeof value === "number" ? String(value) : value);
  return element(
    "table",
    {},
    element("tr", {}, ...titles.map((title) => element("th", {}, title))),
    ...rows.map((row) => element("tr", {}, ...row.map(cell))),
  );
}

export function field(
  label: string,
  properties: Partial<HTMLInputElement>,
  onChange: (value: string) => void,
): HTMLElement {
  const input = element("input", { ...properties, onchange: () => onChange(input.value) });
  return element("label", {}, `${label} `, input);
}

export function choice(
  label: string,
  values: readonly string[],
  chosen: string,
  onChange: (value: string) => void,
): HTMLElement {
  const select = element(
    "select",
    { onchange: () => onChange(select.value) },
    ...values.map((each) => element("option", { selected: each === chosen }, each)),
  );
  return element("label", {}, `${label} `, select);
}
