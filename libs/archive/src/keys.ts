import { calendarTime, compareText, dayOf, escapeName, formatTime, tryParseTime, unescapeName } from "@seisq/core";
import { seisIdHash } from "@seisq/formats";

/** One version of a shard's file. */
export interface Generation {
  readonly key: string;
  readonly generation: number;
  readonly fingerprint: string;
}

/** A file under data/, as its key describes it. */
export interface DayFile extends Generation {
  readonly id: string;
  readonly day: number;
  /** The times of the first and the last sample. */
  readonly startUs: number;
  readonly lastUs: number;
}

export const DATA = "data/";

/** A time without the characters that some file systems refuse, as in 20220102T000000.019538Z. */
export const keyTime = (timeUs: number): string => formatTime(timeUs).replace(/[-:]/g, "");

export const keyGeneration = (generation: number): string => String(generation).padStart(4, "0");

export const channelPrefix = (id: string): string =>
  `${DATA}${seisIdHash(id).toString(16).padStart(16, "0")}_${escapeName(id)}/`;

/** The id of a folder under data/, or undefined if it is not one of ours. */
export function idOfFolder(name: string): string | undefined {
  try {
    return /^[0-9a-f]{16}_/.test(name) ? unescapeName(name.slice(17)) : undefined;
  } catch {
    return undefined;
  }
}

export function dayKey(file: Omit<DayFile, "key" | "day">): string {
  const name = [keyTime(file.startUs), keyTime(file.lastUs), keyGeneration(file.generation), file.fingerprint].join(
    "_",
  );
  return `${channelPrefix(file.id)}${calendarTime(file.startUs).year}/${name}.seis`;
}

const DAY_KEY = /^data\/([^/]+)\/\d+\/([\dT.]+Z)_([\dT.]+Z)_(\d+)_([0-9a-f]+)\.seis$/;

/** Undefined if the key is not that of a day's file. */
export function parseDayKey(key: string): DayFile | undefined {
  const match = DAY_KEY.exec(key);
  if (!match) return undefined;
  const [id, startUs, lastUs] = [idOfFolder(match[1]!), tryParseTime(match[2]!), tryParseTime(match[3]!)];
  if (id === undefined || startUs === undefined || lastUs === undefined) return undefined;
  return { key, id, day: dayOf(startUs), startUs, lastUs, generation: Number(match[4]), fingerprint: match[5]! };
}

/** The file that readers take among those of one shard: the highest generation, and then the highest key. */
export function currentOf<F extends Generation>(files: readonly F[]): F | undefined {
  const isNewer = (a: F, b: F): boolean => (a.generation - b.generation || compareText(a.key, b.key)) > 0;
  return files.reduce<F | undefined>((best, file) => (!best || isNewer(file, best) ? file : best), undefined);
}

/** What a commit needs to know of a shard's files. It is fixed at planning. */
export interface Succession {
  readonly generation: number;
  /** The keys that the commit removes, with the current file last. */
  readonly replaces: readonly string[];
}

/** A run gives its own number as the generation. */
export function successionOf(files: readonly Generation[], generation: number): Succession {
  const current = currentOf(files);
  if (!current) return { generation, replaces: [] };
  const older = files.filter((file) => file !== current).map(({ key }) => key);
  return { generation, replaces: [...older, current.key] };
}
