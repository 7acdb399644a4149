// One channel: its figures over time, and its power spectra.
import { counted, DAY_US, dayOf, isFlatSpectrum, parseTime, SECOND_US } from "@seisq/core";
import type { QualityFigure, QualityRow, SpectralDensity, Spectra } from "../api/shapes.js";
import { bar, choice, dateField, element, heading, hint, link, notice, type Child } from "./dom.js";
import { FIGURE_STYLES } from "./figures.js";
import { dayAxis, LINE_COLOUR, plot, valueAxis } from "./plot.js";
import { plotDensity, plotSpectra } from "./spectra.js";
import { addressOf, channelOf, navigate, tryApi, type Screen } from "./state.js";

const PANELS: Readonly<Record<string, readonly QualityFigure[]>> = {
  Coverage: ["coverage"],
  "Gaps and overlaps": ["gaps", "overlaps"],
  "Deviation from the mean, as read": ["std", "hourlyStd"],
  "Mean and RMS, as read": ["mean", "rms"],
  "Extremes, as read": ["min", "max"],
  "Spikes and clipped samples": ["spikes", "clippedSamples"],
  "Flat and clipped time, in s": ["flatSeconds", "clippedSeconds"],
  "Timing quality, in %": ["timingQuality"],
  "Noise, in dB": ["shortPeriodDb", "microseismDb", "longPeriodDb"],
  "Share of the spectrum beyond Peterson's models": ["aboveHighNoise", "belowLowNoise"],
};
const COLOURS = [LINE_COLOUR, "#d5721f", "#2b8a6e"];
const DENSITY_DAYS = ["7", "30", "90", "365"];
const HALF_DAY_SECONDS = DAY_US / SECOND_US / 2;

/** A part of the view, with what must be drawn once it is on the page. */
interface Part {
  readonly children: Child[];
  readonly draw?: () => void;
}

function figurePart(
  title: string,
  figures: readonly QualityFigure[],
  rows: readonly QualityRow[],
  signal: AbortSignal,
): Part {
  const container = element("div");
  const times = rows.map(({ day }) => parseTime(day) / SECOND_US);
  const { range } = FIGURE_STYLES[figures[0]!];
  const series = figures.map((figure, index) => {
    const { title: label, text } = FIGURE_STYLES[figure];
    return {
      label,
      stroke: COLOURS[index]!,
      value: (_: unknown, value: number | null) => (value === null ? "–" : text(value)),
    };
  });
  const options = {
    height: 170,
    scales: {
      x:
        rows.length < 10
          ? { range: [times[0]! - HALF_DAY_SECONDS, times.at(-1)! + HALF_DAY_SECONDS] as [number, number] }
          : {},
      y: range ? { range: [-0.04 * range[1], 1.04 * range[1]] as [number, number] } : {},
    },
    axes: [dayAxis, valueAxis()],
    series: [{ label: "Day", value: "{YYYY}-{MM}-{DD}" }, ...series],
  };
  const values = figures.map((figure) => rows.map((row) => row[figure]));
  return { children: [heading(title), container], draw: () => plot(container, signal, options, [times, ...values]) };
}

async function spectraPart(id: string, day: string, signal: AbortSignal): Promise<Part> {
  const asked = { id, day: dayOf(parseTime(day)) };
  const title = heading(`Power spectral densities of ${day}`);
  const { value: all, fault } = await tryApi<Spectra[]>("spectra", asked);
  if (!all) return { children: [title, notice(fault, true)] };
  if (all.length === 0) {
    const why = await tryApi<{ text: string }>("why-no-spectra", asked);
    return { children: [title, notice(why.value?.text ?? why.fault!)] };
  }
  const countOf = (sets: readonly Spectra[]): number => sets.reduce((sum, { decibels }) => sum + decibels.length, 0);
  const sets = all
    .map((set) => ({ ...set, decibels: set.decibels.filter((window) => !isFlatSpectrum(window)) }))
    .filter(({ decibels }) => decibels.length > 0);
  const flat = countOf(all) - countOf(sets);
  const containers = sets.map(() => element("div", { className: "spectra" }));
  return {
    children: [
      title,
      sets.length > 0 && hint("One for each half hour, and their median."),
      flat > 0 &&
        notice(
          `The samples are constant in ${flat} of ${counted(countOf(all), "window")}, which therefore have no spectrum.`,
        ),
      ...containers,
    ],
    draw: () => sets.forEach((set, index) => plotSpectra(containers[index]!, signal, set)),
  };
}

async function densityPart(id: string, day: string, days: string, signal: AbortSignal): Promise<Part | undefined> {
  const { value, fault } = await tryApi<{ density: SpectralDensity | null }>("density", {
    id,
    day: dayOf(parseTime(day)),
    days,
  });
  const title = heading(`Density of the ${days} days up to ${day}`);
  if (!value) return { children: [title, notice(fault, true)] };
  const { density } = value;
  if (!density) return undefined;
  const container = element("div", { id: "density" });
  const leftOut =
    density.leftOut > 0 ? ` It leaves out ${density.leftOut} that are flat, or of another rate or unit.` : "";
  const text = `${counted(density.windows, "window")} on ${counted(density.days, "day")}. The darker, the more often a level occurs.${leftOut}`;
  return { children: [title, hint(text), container], draw: () => plotDensity(container, signal, density) };
}

export async function qualityView(screen: Screen): Promise<void> {
  const { overview, params, signal, show, remember } = screen;
  const { id, day, fault } = await channelOf(screen);
  const days = DENSITY_DAYS.find((each) => each === params.get("days")) ?? "30";
  const go = (changes: object): void =>
    navigate("quality", { id, day, days: params.get("days") ?? undefined, ...changes });
  const controls = bar(
    choice("Channel", [...new Set([...overview.ids, id])], id, (other) => go({ id: other })),
    dateField("Spectra of", day, (other) => go({ day: other })),
    choice("Days of the density", DENSITY_DAYS, days, (other) => go({ days: other })),
    link(addressOf("waveform", { id, day }), "Waveform of this day"),
  );
  if (fault) return show(controls, notice(fault, true));
  remember(id, day);

  const [figures, ...ofSpectra] = await Promise.all([
    tryApi<QualityRow[]>("figures", { id }),
    spectraPart(id, day, signal),
    densityPart(id, day, days, signal),
  ]);
  const rows = figures.value ?? [];
  const ofFigures = Object.entries(PANELS).flatMap(([title, all]) => {
    const known = all.filter((figure) => rows.some((row) => row[figure] !== null));
    return known.length > 0 ? figurePart(title, known, rows, signal) : [];
  });
  const groups = [ofSpectra.filter((part) => !!part), ofFigures];
  show(
    controls,
    ...groups.map((parts) =>
      element("div", { className: "plots" }, ...parts.map(({ children }) => element("div", {}, ...children))),
    ),
    rows.length === 0 &&
      notice(figures.fault ?? "The account has no rows of this channel. The next run restores them.", !!figures.fault),
  );
  if (!signal.aborted) for (const { draw } of groups.flat()) draw?.();
}
