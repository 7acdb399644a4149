// A day's power spectra, their density over many days, and why a day has none.
import { PSD, spectraIn, type Archive } from "@seisq/archive";
import { DAY_US, daySpan, getOrAdd, isFlatSpectrum, type SeisqError, type Span } from "@seisq/core";
import type { Psds } from "@seisq/dsp";
import { Refusal } from "../fdsn/errors.js";
import type { SpectralDensity, Spectra } from "./shapes.js";

const MAX_DENSITY_DAYS = 1100;

/** A day whose file is damaged is left out, and `onFault` is told. */
async function* daysOfSpectra(
  archive: Archive,
  id: string,
  span: Span,
  onFault?: (error: SeisqError) => void,
): AsyncGenerator<Psds[]> {
  for await (const found of spectraIn(archive, { channels: [id], span }, onFault))
    if (found.id === id && found.day * DAY_US >= span.startUs) yield found.sets;
}

export async function spectraOfDay(archive: Archive, id: string, day: number): Promise<Spectra[]> {
  const sets: Psds[] = [];
  for await (const own of daysOfSpectra(archive, id, daySpan(day))) sets.push(...own);
  return sets.map(({ periodsSeconds, decibels, units }) => ({
    periodsSeconds,
    units,
    decibels: decibels.map((row) => Array.from(row, (value) => Math.round(10 * value) / 10)),
  }));
}

/** What the account knows of a day that has no spectra, as a sentence with the remedy. */
export async function whyNoSpectra(archive: Archive, id: string, day: number): Promise<string> {
  const rowIn = async (table?: string) =>
    (await (await archive.dataset(table).account.open()).ofChannel(id, daySpan(day))).rows(id)[0];
  const ofWaveform = await rowIn();
  const ofTable = await rowIn(PSD);
  if (ofTable)
    return `This day has no spectra: ${ofTable.reason.replace(`${id}: no power spectra: `, "") || "their file is gone"}.`;
  if (!ofWaveform) return "This day has no spectra, because no job has asked for it.";
  if (ofWaveform.coverage === 0 && ofWaveform.state !== "failed")
    return `This day has no spectra: ${ofWaveform.reason}.`;
  if ((await archive.tableNames()).includes(PSD))
    return 'The runs with "products: [psd]" have not made spectra of this channel and day. Run that job over them.';
  return 'No job has made spectra. Give the job "products: [psd]" and its metadata, and run it again.';
}

/** The windows that have the same periods and unit. */
class Histograms {
  readonly set: Psds;
  windows = 0;
  readonly days = new Set<number>();
  /** By period, and then by level in whole dB. */
  readonly counts: Map<number, number>[];

  constructor(set: Psds) {
    this.set = set;
    this.counts = set.periodsSeconds.map(() => new Map<number, number>());
  }

  add(window: Float32Array): void {
    this.windows++;
    for (const [column, counts] of this.counts.entries()) {
      const level = Math.round(window[column]!);
      if (Math.abs(level) < 1000) counts.set(level, (counts.get(level) ?? 0) + 1);
    }
  }
}

function histogramOf(counts: ReadonlyMap<number, number>): SpectralDensity["histograms"][number] {
  if (counts.size === 0) return [0];
  const lowest = Math.min(...counts.keys());
  const length = Math.max(...counts.keys()) + 1 - lowest;
  return [lowest, ...Array.from({ length }, (_, step) => counts.get(lowest + step) ?? 0)];
}

/** Over some days that end with `lastDay`. If the rate or the unit changed within them, it is of the latest. */
export async function spectralDensity(
  archive: Archive,
  id: string,
  lastDay: number,
  days: number,
): Promise<SpectralDensity | null> {
  if (!(days >= 1 && days <= MAX_DENSITY_DAYS))
    throw new Refusal(400, `a density may span from 1 to ${MAX_DENSITY_DAYS} days`);
  const span = { startUs: (lastDay + 1 - days) * DAY_US, endUs: (lastDay + 1) * DAY_US };
  const byKind = new Map<string, Histograms>();
  let latest: Histograms | undefined;
  let windows = 0;
  let number = 0;
  for await (const sets of daysOfSpectra(archive, id, span, () => {})) {
    number++;
    for (const set of sets) {
      windows += set.decibels.length;
      for (const window of set.decibels.filter((levels) => !isFlatSpectrum(levels))) {
        latest = getOrAdd(
          byKind,
          `${set.units} ${set.periodsSeconds.length} ${set.periodsSeconds[0]}`,
          () => new Histograms(set),
        );
        latest.add(window);
        latest.days.add(number);
      }
    }
  }
  if (!latest) return null;
  const { periodsSeconds, units } = latest.set;
  const histograms = latest.counts.map(histogramOf);
  return {
    periodsSeconds,
    units,
    histograms,
    windows: latest.windows,
    days: latest.days.size,
    leftOut: windows - latest.windows,
  };
}
