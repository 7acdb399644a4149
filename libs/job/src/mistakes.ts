import type * as z from "zod";

/** Keys and indices from the top of a job file. */
export type JobPath = readonly PropertyKey[];

export interface Mistake {
  readonly path: JobPath;
  readonly message: string;
  /** A number or a flag stands where text belongs, which in YAML may only be for want of quotes. */
  readonly wantsText?: boolean;
  readonly isMissingKey?: boolean;
}

/** Mistakes past this number are not looked at, so that a huge wrong file is refused quickly. */
export const MAX_MISTAKES = 200;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const next = [i];
    for (let j = 1; j <= b.length; j++)
      next[j] = Math.min(row[j]! + 1, next[j - 1]! + 1, row[j - 1]! + Number(a[i - 1] !== b[j - 1]));
    row = next;
  }
  return row[b.length]!;
}

/** Other tools' words for ours. */
const SYNONYMS: Readonly<Record<string, readonly string[]>> = {
  low: ["freqmin", "fl", "fmin"],
  high: ["freqmax", "fh", "fmax"],
  poles: ["corners", "order", "np"],
  rate: ["samplingrate", "fs"],
  filter: ["bandpass", "bandstop", "lowpass", "highpass", "filtfilt"],
  resample: ["decimate", "downsample"],
  metadata: ["inventory", "stationxml", "stations"],
  source: ["input"],
  files: ["path", "folder", "dir", "sds"],
  to: ["output", "out", "path"],
};

/** Advice on a word that is none of those known. */
export function suggest(word: string, known: readonly string[]): string {
  const plain = (name: string): string =>
    name
      .toLowerCase()
      .replace(/[\s_-]/g, "")
      .slice(0, 40);
  const given = plain(word);
  const distance = (name: string): number => {
    if (SYNONYMS[name]?.includes(given)) return 0;
    const sharesStart = given.length > 2 && (plain(name).startsWith(given) || given.startsWith(plain(name)));
    return Math.min(editDistance(given, plain(name)), sharesStart ? 2 : Infinity);
  };
  const distances = known.map(distance);
  const least = Math.min(...distances);
  if (least <= Math.min(2, given.length - 1)) return `did you mean "${known[distances.indexOf(least)]}"?`;
  return `known here: ${known.join(", ") || "none"}`;
}

const KINDS: Readonly<Record<string, string>> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "keys with values",
  record: "keys with values",
};

const shown = (value: unknown): string => (value === null ? "nothing" : JSON.stringify(value).slice(0, 60));

function wording(issue: z.core.$ZodRawIssue): string | undefined {
  const { input } = issue;
  if (issue.code === "unrecognized_keys") return Object.keys((issue.inst as z.ZodObject).shape).join();
  if (input === undefined && issue.code !== "custom") return "this key is missing";
  if (issue.code === "invalid_type")
    return `expected ${KINDS[issue.expected] ?? issue.expected}, found ${shown(input)}`;
  if (issue.code === "invalid_value")
    return `${shown(input)} is not allowed; ${suggest(String(input), issue.values.map(String))}`;
  if (issue.code === "too_small" && issue.minimum === 1 && issue.origin !== "number") return "this is empty";
  return undefined;
}

/** A value as a schema gives it, or undefined with its mistakes added to a list. */
export function checked<T>(schema: z.ZodType<T>, value: unknown, at: JobPath, mistakes: Mistake[]): T | undefined {
  const result = schema.safeParse(value, { error: wording, reportInput: true });
  for (const issue of result.error?.issues ?? []) {
    const path = [...at, ...issue.path];
    if (issue.code === "unrecognized_keys") {
      const known = issue.message.split(",").filter((key) => key && !key.startsWith("$"));
      for (const key of issue.keys)
        mistakes.push({ path: [...path, key], message: `unknown key; ${suggest(key, known)}` });
    } else {
      const isScalar = typeof issue.input === "number" || typeof issue.input === "boolean";
      const wantsText = issue.code === "invalid_type" && issue.expected === "string" && isScalar;
      const isMissingKey = issue.input === undefined && issue.code !== "custom";
      mistakes.push({ path, message: issue.message, wantsText, isMissingKey });
    }
  }
  return result.data;
}
