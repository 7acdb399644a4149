import { idMatcher, SeisqError, splitId } from "@seisq/core";

function newCodesOf(pattern: string, target: string): string[] {
  const codes = target.trim().split(".");
  const refuse = (reason: string): SeisqError =>
    new SeisqError("bad-argument", `cannot rename "${pattern}" to "${target}": ${reason}`);
  if (pattern.split(".").length > 4) throw refuse("an id has no more than four codes");
  if (codes.length !== 4) throw refuse('write all four codes, NET.STA.LOC.CHA, with * for one that stays ("XX.*.*.*")');
  if (codes.some((code) => code !== "*" && code.includes("*"))) throw refuse("a * must stand for a whole code");
  return codes.map((code) => (code === "--" ? "" : code));
}

const fill = (code: string, old: string): string =>
  code === "*" ? old : code.replace(/\?/g, (_, at: number) => old.charAt(at));

/**
 * Renames ids by a map from pattern to new id. The first pattern that matches counts. In the new id, `*` keeps a code
 * and `?` one character of it: `{ "*.*.*.EH?": "UW.*.*.HH?" }`. Throws at once if a rule is malformed.
 */
export function idRenamer(rules: Readonly<Record<string, string>> = {}): (id: string) => string {
  const compiled = Object.entries(rules).map(([pattern, target]) => ({
    matches: idMatcher([pattern]),
    codes: newCodesOf(pattern, target),
  }));
  return (id) => {
    const rule = compiled.find(({ matches }) => matches(id));
    if (!rule) return id;
    const { network, station, location, channel } = splitId(id);
    return [network, station, location, channel].map((old, index) => fill(rule.codes[index]!, old)).join(".");
  };
}
