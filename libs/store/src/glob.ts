// A glob that is made into one regular expression can take minutes for one name, since each star multiplies the ways
// to fail. So stars are matched here, in time that is at worst the product of the lengths, and picomatch does the rest.
import { SeisqError } from "@seisq/core";
import { createRequire } from "node:module";
import type Picomatch from "picomatch";

/** The package loads on first use, since most sources are named without a glob. */
const picomatch = (): typeof Picomatch => createRequire(import.meta.url)("picomatch") as typeof Picomatch;

const MAX_ALTERNATIVES = 10_000;
const MAX_PATTERN_LENGTH = 4096;
/** A name with an extended group, such as `@(BHZ|HHZ)`, is matched by picomatch alone. */
const MAX_STARS_BESIDE_GROUPS = 3;

/** A test of one item, or "any" for any number of items. */
type Token = ((item: string) => boolean) | "any";

function matchesTokens(tokens: readonly Token[], items: readonly string[]): boolean {
  let next = 0;
  let lastAny = -1;
  let resumeAt = 0;
  for (let at = 0; at < items.length;) {
    const token = tokens[next];
    if (token === "any") {
      lastAny = next++;
      resumeAt = at;
    } else if (token?.(items[at]!)) {
      next++;
      at++;
    } else if (lastAny >= 0) {
      next = lastAny + 1;
      at = ++resumeAt;
    } else return false;
  }
  return tokens.slice(next).every((token) => token === "any");
}

const refuse = (pattern: string, reason: string): SeisqError =>
  new SeisqError("limit", `the glob ${pattern.slice(0, 100)} ${reason}`);

/** What `1..12`, `001..365` or `a..f` stands for, up to one more than the limit. Undefined for any other text. */
function rangeOf(text: string): string[] | undefined {
  const [, from, to] = /^(\d+)\.\.(\d+)$/.exec(text) ?? /^([a-z])\.\.([a-z])$/i.exec(text) ?? [];
  if (from === undefined || to === undefined) return undefined;
  const isNumeric = /\d/.test(from);
  const ends = [from, to].map((end) => (isNumeric ? Number(end) : end.charCodeAt(0)));
  const first = Math.min(...ends);
  const length = Math.min(Math.max(...ends) - first, MAX_ALTERNATIVES) + 1;
  return Array.from({ length }, (_, step) =>
    isNumeric
      ? String(first + step).padStart(Math.min(from.length, to.length), "0")
      : String.fromCharCode(first + step),
  );
}

/** The patterns without braces that a pattern stands for. */
function withoutBraces(pattern: string): string[] {
  const plain = new Set<string>();
  const pending = new Set([pattern]);
  for (const each of pending) {
    const innermost = [...each.matchAll(/(?<!\\)\{([^{}]*)\}/g)].find(
      ([, inner]) => inner!.includes(",") || rangeOf(inner!),
    );
    if (!innermost) plain.add(each);
    else {
      const before = each.slice(0, innermost.index);
      const after = each.slice(innermost.index + innermost[0].length);
      for (const choice of rangeOf(innermost[1]!) ?? innermost[1]!.split(",")) pending.add(before + choice + after);
    }
    if (pending.size > MAX_ALTERNATIVES) throw refuse(pattern, `stands for over ${MAX_ALTERNATIVES} names`);
  }
  return [...plain];
}

const CHARACTER_PATTERN = /\\.|\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|./gsu;

function characterToken(piece: string): Token {
  if (piece === "*") return "any";
  if (piece === "?") return () => true;
  if (piece.startsWith("[") && piece.length > 1) {
    const expression = picomatch().makeRe(`x${piece.replace(/^\[!/, "[^")}`);
    return (character) => expression.test(`x${character}`);
  }
  const literal = piece.replace(/^\\(?=.)/su, "");
  return (character) => character === literal;
}

/** The token for one name of a path. */
function nameToken(part: string): Token {
  if (part === "**") return "any";
  if (/\(.*\)/.test(part)) {
    const repeats = part.match(/\*|[+!]\(|\)\+/g)?.length ?? 0;
    const repeatsWithinRepeat = /[*+!]\([^)]*[*+]|[*+][^(]*\)[+]/.test(part);
    if (repeats > MAX_STARS_BESIDE_GROUPS || repeatsWithinRepeat)
      throw refuse(
        part,
        `has a group in parentheses with over ${MAX_STARS_BESIDE_GROUPS} stars, or one star within another`,
      );
    const matches = picomatch()(part, { dot: true });
    return (name) => matches(name);
  }
  const tokens = (part.match(CHARACTER_PATTERN) ?? []).map(characterToken);
  return (name) => name === part || matchesTokens(tokens, [...name]);
}

/** A test of whether a key matches a glob, or lies in a folder that does. A leading `!` gives all other keys. */
export function globMatcher(pattern: string): (key: string) => boolean {
  if (pattern.length > MAX_PATTERN_LENGTH) throw refuse(pattern, `is longer than ${MAX_PATTERN_LENGTH} characters`);
  const isNegated = /^!(?!\()/.test(pattern);
  const alternatives = withoutBraces(pattern.slice(Number(isNegated))).map((plain): Token[] => [
    ...plain.split("/").map(nameToken),
    "any",
  ]);
  return (key) => {
    const names = key.split("/");
    return alternatives.some((tokens) => matchesTokens(tokens, names)) !== isNegated;
  };
}
