const PREFIX = "da|[YZEPTGMkhdcmunpfazy]";
const METRIC =
  "m|s|g|rad|K|C|cd|mol|sr|Hz|N|Pa|J|W|A|V|F|Ohm|S|Wb|T|H|Cel|bar|Gal|L|l|B|By|bit|Bd|lm|lx|Bq|Gy|Sv|eV|t|G|Np|dyn|erg";
const UNPREFIXED = String.raw`%|deg|min|h|d|wk|mo|a|atm|'|''|10[*^]|\[(?:g|pi|ppm|ppb|degF|psi|in_i|ft_i)\]`;
const ANNOTATION = String.raw`\{[!-z|~]*\}`;
const TERM = String.raw`(?:(?:${PREFIX})?(?:${METRIC})|${UNPREFIXED})(?:[+-]?\d+)?(?:${ANNOTATION})?|\d+(?:${ANNOTATION})?|${ANNOTATION}`;
/** One term with the brackets that open before it and close after it, and the operator that joins the next. */
const LINK = new RegExp(String.raw`(\(*)(?:${TERM})(\)*)(?:[./](?!$)|$)`, "y");

/** Whether text is a valid unit in UCUM's case-sensitive form, such as "m/s2". It is checked offline. */
export function vucum(units: string): boolean {
  let depth = 0;
  LINK.lastIndex = units.startsWith("/") ? 1 : 0;
  do {
    const link = LINK.exec(units);
    if (!link) return false;
    depth += link[1]!.length - link[2]!.length;
    if (depth < 0) return false;
  } while (LINK.lastIndex < units.length);
  return depth === 0;
}
