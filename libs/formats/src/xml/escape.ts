const ESCAPES: Readonly<Record<string, string>> = { "&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "apos" };
const PREDEFINED = new Map(Object.entries(ESCAPES).map(([character, name]) => [name, character]));

/** Makes any text safe as content or as an attribute's value. Characters that XML cannot hold become U+FFFD. */
export function escapeXml(text: string): string {
  return text
    .replace(/[&<>"'\t\n\r]/g, (character) => `&${ESCAPES[character] ?? `#${character.charCodeAt(0)}`};`)
    .replace(/[^\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd");
}

/** Resolves XML's five entities and character references, in one pass. Any other entity stays as it is written. */
export function unescapeXml(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(/&(#x[\da-fA-F]{1,8}|#\d{1,8}|[a-z]{2,4});/g, (written, name: string) => {
    if (!name.startsWith("#")) return PREDEFINED.get(name) ?? written;
    const code = Number(`0${name.slice(1)}`);
    return code <= 0x10ffff ? String.fromCodePoint(code) : written;
  });
}
