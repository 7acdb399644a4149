import type { Generation } from "@seisq/build";
import {
  calendarTime,
  dayOf,
  escapeName,
  formatTime,
  getOrAdd,
  SECOND_US,
  tryParseTime,
  unescapeName,
} from "@seisq/core";
import { seisIdHash } from "@seisq/formats";
import { correlationDataset, CORRELATIONS, DATA, DVV, TABLE_EXTENSION, TABLES } from "./names.js";

/** A file under data/, as its key describes it. */
export interface DayFile extends Generation {
  readonly id: string;
  readonly day: number;
  /** The times of the first and the last sample. */
  readonly startUs: number;
  readonly lastUs: number;
}

/** Where the days of one dataset are stored: the waveforms, a table, or a stack of correlations. */
export interface DayLayout {
  /** The start of all of its keys. */
  readonly prefix: string;
  readonly extension: string;
}

export const WAVEFORM_LAYOUT: DayLayout = { prefix: "", extension: ".seis" };

/** The layout of the waveforms or, with a name, of a table or of a dataset of correlations. */
export function layoutOf(name: string | undefined): DayLayout {
  if (name === undefined) return WAVEFORM_LAYOUT;
  if (!name.startsWith(CORRELATIONS)) return { prefix: `${TABLES}${name}/`, extension: TABLE_EXTENSION };
  return {
    prefix: `${name}/`,
    extension: name === correlationDataset(DVV) ? TABLE_EXTENSION : WAVEFORM_LAYOUT.extension,
  };
}

/** A time without the characters that some file systems refuse, as in 20220102T000000.019538Z. */
export const keyTime = (timeUs: number): string => formatTime(timeUs).replace(/[-:]/g, "");

export const keyGeneration = (generation: number): string => String(generation).padStart(4, "0");

export const channelPrefix = (id: string, { prefix } = WAVEFORM_LAYOUT): string =>
  `${prefix}${DATA}${seisIdHash(id).toString(16).padStart(16, "0")}_${escapeName(id)}/`;

/** The id of a folder under data/, or undefined if it is not one of ours. */
export function idOfFolder(name: string): string | undefined {
  try {
    return /^[0-9a-f]{16}_/.test(name) ? unescapeName(name.slice(17)) : undefined;
  } catch {
    return undefined;
  }
}

export function dayKey(file: Omit<DayFile, "key" | "day">, layout = WAVEFORM_LAYOUT): string {
  const name = [keyTime(file.startUs), keyTime(file.lastUs), keyGeneration(file.generation), file.fingerprint].join(
    "_",
  );
  return `${channelPrefix(file.id, layout)}${calendarTime(file.startUs).year}/${name}${layout.extension}`;
}

const DAY_KEY =
  /^(?:(?:tables|correlations)\/\w+\/)?data\/([^/]+)\/\d+\/(\d{8}T\d{6}\.\d{6}Z)_(\d{8}T\d{6}\.\d{6}Z)_(\d+)_([0-9a-f]+)\.(?:seis|json\.gz)$/;

/** The times of the midnights that keys have named, by their eight digits. An archive has millions of keys. */
const midnightsUs = new Map<string, number | undefined>();

function timeOfKey(text: string): number | undefined {
  const date = text.slice(0, 8);
  const midnightUs = getOrAdd(midnightsUs, date, () => tryParseTime(`${date}T000000Z`));
  const clock = Number(text.slice(9, 15));
  const seconds = 3600 * Math.floor(clock / 10_000) + 60 * (Math.floor(clock / 100) % 100) + (clock % 100);
  if (midnightUs === undefined || seconds >= 86_400) return undefined;
  return midnightUs + seconds * SECOND_US + Number(text.slice(16, 22));
}

/** Undefined if the key is not that of a day's file. `knownId` is the id of its folder, if the caller knows it. */
export function parseDayKey(key: string, knownId?: string): DayFile | undefined {
  const match = DAY_KEY.exec(key);
  if (!match) return undefined;
  const id = knownId ?? idOfFolder(match[1]!);
  const startUs = timeOfKey(match[2]!);
  const lastUs = timeOfKey(match[3]!);
  if (id === undefined || startUs === undefined || lastUs === undefined) return undefined;
  return { key, id, day: dayOf(startUs), startUs, lastUs, generation: Number(match[4]), fingerprint: match[5]! };
}
