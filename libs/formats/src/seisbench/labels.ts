// The columns of a row's picks and predicted arrivals.
import {
  arrivesAs,
  PICKS_ONLY_KEY,
  pickOfPhase,
  PREDICTED_SUFFIX,
  SECOND_US,
  WAVES,
  type PhasePick,
  type SeisHdr,
} from "@seisq/core";
import type { CsvValue } from "../common/csv.js";
import { ONSETS, POLARITIES, wordFor } from "../quakeml/vocabulary.js";
import type { Sensor, Shape } from "./sensors.js";

/** Whether a predicted arrival is the label of a wave that has no pick, or only picks are labels. */
export const LABELS = ["all", "picks"] as const;
export type Labels = (typeof LABELS)[number];

export type Cells = Record<string, CsvValue>;

export const rounded = (value: number, digits = 6): number => Number(value.toFixed(digits));

/** A pick or a predicted arrival. */
export interface Arrival {
  readonly phase: string;
  readonly travelSeconds: number;
  /** The nearest sample, if that is within the row. */
  readonly sample: number | undefined;
  /** Undefined for a prediction. */
  readonly pick: PhasePick | undefined;
}

/** The arrivals on all components, earliest first. If a name occurs more than once, the earliest is kept. */
export function arrivalsOf({ components }: Sensor, { ot }: SeisHdr, startUs: number, shape: Shape): Arrival[] {
  const all = components
    .flatMap((channel) => (channel ? [...channel.pha].map(([name, { tt }]) => ({ channel, name, tt })) : []))
    .filter(({ tt }) => Number.isFinite(tt))
    .sort((a, b) => a.tt - b.tt);
  return all
    .filter(({ name }, at) => all.findIndex((each) => each.name === name) === at)
    .map(({ channel, name, tt }) => {
      const sample = Math.round(((ot - startUs) / SECOND_US + tt) * shape.rateHz);
      const isPredicted = name.endsWith(PREDICTED_SUFFIX);
      return {
        phase: isPredicted ? name.slice(0, -PREDICTED_SUFFIX.length) : name,
        travelSeconds: tt,
        sample: sample >= 0 && sample < shape.samples ? sample : undefined,
        pick: isPredicted ? undefined : pickOfPhase(channel, name, ot),
      };
    });
}

function firstOf(arrivals: readonly Arrival[], wave: string): { picked?: Arrival; predicted?: Arrival } {
  const own = arrivals.filter(({ phase }) => arrivesAs(wave, phase));
  return { picked: own.find(({ pick }) => pick), predicted: own.find(({ pick }) => !pick) };
}

/** The sample of the P wave, or of the S wave if the row does not have that. A pick wins over a prediction. */
export function firstArrivalSample(arrivals: readonly Arrival[]): number | undefined {
  const samples = WAVES.map((wave) => firstOf(arrivals, wave)).map(
    ({ picked, predicted }) => (picked ?? predicted)?.sample,
  );
  return samples.find((sample) => sample !== undefined);
}

const statusOf = ({ pick }: Arrival): string => (pick ? (pick.mode ?? "picked") : "predicted");

function addPickCells(cells: Cells, name: string, pick: PhasePick | undefined): void {
  cells[`trace_${name}_weight`] = pick?.weight;
  cells[`trace_${name}_uncertainty_s`] = pick?.uncertaintySeconds;
  cells[`trace_${name}_onset`] = wordFor(ONSETS, pick?.quality);
  cells[`trace_${name}_polarity`] = wordFor(POLARITIES, pick?.polarity);
}

/** By default predictions are labels, unless the event was cut with `picksOnly`. */
export function labelCells(arrivals: readonly Arrival[], { misc }: SeisHdr, labels: Labels | undefined): Cells {
  const usesPredictions = labels === undefined ? !misc.has(PICKS_ONLY_KEY) : labels === "all";
  const cells: Cells = {};
  for (const wave of WAVES) {
    const name = wave.toLowerCase();
    const { picked, predicted } = firstOf(arrivals, wave);
    const label = picked ?? (usesPredictions ? predicted : undefined);
    cells[`trace_${name}_arrival_sample`] = label?.sample;
    cells[`trace_${name}_status`] = label?.sample === undefined ? undefined : statusOf(label);
    cells[`trace_${name}_phase`] = label?.phase;
    addPickCells(cells, name, picked?.pick);
    cells[`trace_${name}_predicted_sample`] = predicted?.sample;
    cells[`path_${name}_travel_s`] = label && rounded(label.travelSeconds);
    cells[`path_${name}_residual_s`] = picked?.pick!.residualSeconds;
  }
  cells.trace_polarity = cells.trace_p_polarity;
  for (const arrival of arrivals) {
    const { phase, sample, pick } = arrival;
    const name = phase.replace(/\W/g, "_");
    const column = `trace_${name}_${pick ? "arrival" : "predicted"}_sample`;
    if (sample === undefined || /^[ps]?$/i.test(phase) || column in cells) continue;
    cells[column] = sample;
    if (!pick) continue;
    cells[`trace_${name}_status`] = statusOf(arrival);
    addPickCells(cells, name, pick);
  }
  return cells;
}
