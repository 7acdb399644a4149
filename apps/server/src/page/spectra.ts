// Power spectra between Peterson's noise models: those of one day as lines, and those of many days as a density.
import { highNoiseDb, lowNoiseDb, medianOf, NOISE_MODEL_UNITS } from "@seisq/core";
import type UPlot from "uplot";
import type { SpectralDensity, Spectra } from "../api/shapes.js";
import { hint } from "./dom.js";
import { rampColour } from "./figures.js";
import { drawWithin, LINE_COLOUR, plot, valueAxis } from "./plot.js";

/** Ground motion always has this scale, so that channels and days can be compared at a glance. */
const MOTION_RANGE_DB: [number, number] = [-200, -50];
const MODEL_COLOUR = "#6b7684";
const MEDIAN_COLOUR = "#d5421f";
/** A level that this share of the windows has gets the darkest colour. */
const DARKEST_SHARE = 0.3;

type Draw = Parameters<typeof drawWithin>[1];

/** Any other unit gets a scale as tall, around its levels. */
function rangeOf(units: string, median: readonly (number | null)[]): [number, number] {
  if (units === NOISE_MODEL_UNITS) return MOTION_RANGE_DB;
  const middle = 50 * Math.round((medianOf(median.filter((level) => level !== null)) ?? 0) / 50);
  return [middle - 75, middle + 75];
}

function plotLevels(
  container: HTMLElement,
  signal: AbortSignal,
  { periodsSeconds, units }: Pick<Spectra, "periodsSeconds" | "units">,
  median: readonly (number | null)[],
  drawBeneath: Draw,
): void {
  const range = rangeOf(units, median);
  const value = (_: unknown, level: number | null): string => (level === null ? "–" : `${level.toFixed(1)} dB`);
  const line = (label: string, stroke: string, dash?: number[]): UPlot.Series => ({
    label,
    stroke,
    dash,
    value,
    width: 2,
    points: { show: false },
  });
  const models =
    units === NOISE_MODEL_UNITS
      ? ([
          ["High noise model", highNoiseDb],
          ["Low noise model", lowNoiseDb],
        ] as const)
      : [];
  const periodAxis: UPlot.Axis = {
    label: "Period, in s",
    filter: (_, splits) =>
      splits.map((period) => (Math.abs(Math.log10(period) - Math.round(Math.log10(period))) < 1e-6 ? period : null)),
  };
  plot(
    container,
    signal,
    {
      height: 340,
      cursor: { drag: { x: false } },
      scales: { x: { time: false, distr: 3, range: [periodsSeconds[0]!, periodsSeconds.at(-1)!] }, y: { range } },
      axes: [periodAxis, valueAxis(`dB re 1 (${units})²/Hz`)],
      series: [
        { label: "Period", value: (_, period) => (period === null ? "–" : `${Number(period.toPrecision(3))} s`) },
        line("Median", MEDIAN_COLOUR),
        ...models.map(([label]) => line(label, MODEL_COLOUR, [6, 4])),
      ],
      hooks: { drawAxes: [(chart) => drawWithin(chart, drawBeneath)] },
    },
    [[...periodsSeconds], [...median], ...models.map(([, levelOf]) => periodsSeconds.map(levelOf))],
  );
  if (median.some((level) => level !== null && (level < range[0] || level > range[1])))
    container.append(hint("A part of the median lies beyond the scale. Point at a period to read it."));
}

export function plotSpectra(container: HTMLElement, signal: AbortSignal, spectra: Spectra): void {
  const { periodsSeconds, decibels } = spectra;
  const median = periodsSeconds.map((_, period) =>
    medianOf(decibels.map((window) => window[period]!).filter(Number.isFinite)),
  );
  plotLevels(container, signal, spectra, median, (context, at) => {
    context.strokeStyle = `${LINE_COLOUR}40`;
    for (const window of decibels) {
      context.beginPath();
      window.forEach((level, period) => context.lineTo(...at(periodsSeconds[period]!, level)));
      context.stroke();
    }
  });
}

function medianOfHistogram([lowestDb, ...counts]: SpectralDensity["histograms"][number]): number | null {
  let left = counts.reduce((sum, count) => sum + count, 0) / 2;
  const step = counts.findIndex((count) => (left -= count) <= 0);
  return step < 0 ? null : lowestDb + step;
}

export function plotDensity(container: HTMLElement, signal: AbortSignal, density: SpectralDensity): void {
  const { periodsSeconds, histograms, windows } = density;
  const edgeBefore = (column: number): number =>
    Math.sqrt((periodsSeconds[column - 1] ?? periodsSeconds[0]!) * (periodsSeconds[column] ?? periodsSeconds.at(-1)!));
  plotLevels(container, signal, density, histograms.map(medianOfHistogram), (context, at) => {
    for (const [column, [lowestDb, ...counts]] of histograms.entries()) {
      for (const [step, count] of counts.entries()) {
        if (count === 0) continue;
        const [left, top] = at(edgeBefore(column), lowestDb + step + 0.5).map(Math.round) as [number, number];
        const [right, bottom] = at(edgeBefore(column + 1), lowestDb + step - 0.5).map(Math.round) as [number, number];
        context.fillStyle = `rgb(${rampColour(0.15 + 0.85 * Math.sqrt(count / windows / DARKEST_SHARE)).join()})`;
        context.fillRect(left, top, right - left, bottom - top);
      }
    }
  });
}
