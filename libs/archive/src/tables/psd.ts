// The table `psd`. A day's file holds the spectrum of each window, and the table's rows are their medians.
import type { ShardState } from "@seisq/build";
import { formatDay, getOrAdd, hasCode, medianOf, SeisqError } from "@seisq/core";
import type { Psds } from "@seisq/dsp";
import type { DayFile } from "../layout/day-keys.js";
import type { Selection } from "../layout/names.js";
import { spectraOf } from "../layout/spectra.js";
import type { Archive } from "../stored/archive.js";

export const PSD = "psd";

/** A set of spectra in a table's file. `decibels` is base64 of little-endian Float32, by window and then by period. */
type StoredSpectra = Omit<Psds, "decibels"> & { readonly decibels: string };

/** One row of the table `psd`. */
export interface PsdRow {
  readonly id: string;
  /** As in 2022-01-02. */
  readonly day: string;
  readonly periodSeconds: number;
  /** The median over the day's windows, relative to 1 `units`²/Hz. Null if no window has a value. */
  readonly medianDb: number | null;
  readonly units: string;
  /** The number of windows that have a value. */
  readonly windows: number;
  /** "orphaned" or "failed" if the spectra no longer follow from the source. */
  readonly state: ShardState;
}

/** The spectra of one channel on one day. There is a set for each rate and response that it had. */
export interface DaySpectra {
  readonly id: string;
  readonly day: number;
  readonly state: ShardState;
  readonly sets: Psds[];
}

export const encodeSpectra = (sets: readonly Psds[]): StoredSpectra[] =>
  sets.map(({ decibels, ...set }) => {
    const rows = decibels.map(({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength));
    return { ...set, decibels: Buffer.concat(rows).toString("base64") };
  });

function decodeSpectra({ decibels, ...set }: StoredSpectra): Psds {
  const values = new Float32Array(new Uint8Array(Buffer.from(decibels, "base64")).buffer);
  const width = set.periodsSeconds.length;
  return { ...set, decibels: set.startsUs.map((_, row) => values.subarray(row * width, (row + 1) * width)) };
}

async function readSpectra(
  archive: Archive,
  file: DayFile,
  isInTable: boolean,
  onFault?: (error: SeisqError) => void,
): Promise<Psds[]> {
  try {
    if (isInTable) return (await archive.tableFile<StoredSpectra[]>(file.key)).content.map(decodeSpectra);
    return spectraOf((await archive.header(file.key)).header.channels[0]!.channel.misc);
  } catch (error) {
    // A file that is gone has just been replaced or removed by a run.
    if (hasCode(error, "not-found")) return [];
    if (!onFault || !(error instanceof SeisqError)) throw error;
    onFault(error);
    return [];
  }
}

/**
 * The spectra within a selection, by channel and day. Where the table has none, a waveform file of format 1 may. With
 * `onFault`, a file that cannot be read is passed over.
 */
export async function* spectraIn(
  archive: Archive,
  { channels, span }: Selection = {},
  onFault?: (error: SeisqError) => void,
): AsyncGenerator<DaySpectra> {
  const table = archive.dataset(PSD);
  const tableReader = table.account.openPartitioned();
  const waveformReader = await archive.days.account.open();
  const ids = new Set([...(await table.ids(channels)), ...(await archive.ids(channels))]);
  for (const id of [...ids].sort()) {
    const tableRows = (await tableReader.ofChannel(id, span)).rows(id);
    const waveformRows = (await waveformReader.ofChannel(id, span)).rows(id);
    const states = new Map([...waveformRows, ...tableRows].map(({ day, state }) => [day, state]));
    const inTable = await table.filesOf(id, span);
    const tableDays = new Set([...inTable, ...tableRows].map(({ day }) => day));
    const inWaveforms = (await archive.filesOf(id, span)).filter(({ day }) => !tableDays.has(day));
    for (const file of [...inTable, ...inWaveforms].sort((a, b) => a.day - b.day)) {
      const sets = await readSpectra(archive, file, tableDays.has(file.day), onFault);
      if (sets.length > 0) yield { id, day: file.day, state: states.get(file.day) ?? "complete", sets };
    }
  }
}

export function psdRowsOf({ id, day, state, sets }: DaySpectra): PsdRow[] {
  const bins = new Map<string, { periodSeconds: number; units: string; values: number[] }>();
  for (const { periodsSeconds, decibels, units } of sets) {
    for (const [column, periodSeconds] of periodsSeconds.entries()) {
      const { values } = getOrAdd(bins, `${periodSeconds} ${units}`, () => ({ periodSeconds, units, values: [] }));
      for (const window of decibels) if (Number.isFinite(window[column])) values.push(window[column]!);
    }
  }
  const date = formatDay(day);
  return [...bins.values()]
    .sort((a, b) => a.periodSeconds - b.periodSeconds)
    .map(({ periodSeconds, units, values }) => ({
      id,
      day: date,
      periodSeconds,
      medianDb: medianOf(values),
      units,
      windows: values.length,
      state,
    }));
}
