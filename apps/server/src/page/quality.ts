import { dayOf, parseTime } from "@seisq/core";
import type { ReportRow, Spectra } from "../api/shapes.js";
import { bar, choice, element, field, heading, hint, link, notice } from "./dom.js";
import { formatNumber, LINE_COLOUR, plot, timeAxis, valueAxis } from "./plot.js";
import { addressOf, fetchApi, channelOf, navigate, type Screen } from "./state.js";

const PANELS: Readonly<Record<string, Readonly<Record<string, (row: ReportRow) => number | null | undefined>>>> = {
  "Coverage, in %": { coverage: ({ coverage }) => 100 * coverage },
  "Gaps and overlaps": { gaps: ({ gaps }) => gaps, overlaps: ({ overlaps }) => overlaps },
  "Mean and RMS, as read": { mean: ({ mean }) => mean, RMS: ({ rms }) => rms },
  "Extremes, as read": { least: ({ min }) => min, greatest: ({ max }) => max },
};
const COLOURS = [LINE_COLOUR, "#d5721f"];

function plotSpectra(container: HTMLElement, signal: AbortSignal, { periodsSeconds, decibels, units }: Spectra): void {
  const median = periodsSeconds.map(
    (_, period) => decibels.map((row) => row[period]!).sort((a, b) => a - b)[decibels.length >> 1]!,
  );
  plot(
    container,
    signal,
    {
      height: 320,
      legend: { show: false },
      cursor: { points: { show: false } },
      scales: { x: { time: false, distr: 3 } },
      axes: [{ label: "Period, in s" }, valueAxis(`dB re 1 (${units})²/Hz`)],
      series: [
        {},
        ...decibels.map(() => ({ stroke: "#17659e33", points: { show: false } })),
        { stroke: "#1d2733", width: 2, points: { show: false } },
      ],
    },
    [[...periodsSeconds], ...decibels.map((row) => [...row]), median],
  );
}

export async function qualityView(screen: Screen): Promise<void> {
  const { overview, signal, show } = screen;
  const { id, rows, day } = await channelOf(screen);
  const spectra = await fetchApi<Spectra[]>("spectra", { id, day: dayOf(parseTime(day)) });
  const panels = Object.entries(PANELS).map(([title, series]) => ({ title, series, container: element("div") }));
  const spectraContainers = spectra.map(() => element("div", { className: "spectra" }));
  show(
    bar(
      choice("Channel", overview.ids, id, (other) => navigate("quality", { id: other, day })),
      field("Spectra of", { type: "date", value: day }, (other) => navigate("quality", { id, day: other })),
      link(addressOf("waveform", { id, day }), "Waveform"),
    ),
    rows.length > 0
      ? element(
          "div",
          { className: "plots" },
          ...panels.map(({ title, container }) => element("div", {}, heading(title), container)),
        )
      : notice("The account has no rows of this channel. The next run restores them."),
    heading(`Power spectral densities of ${day}`),
    spectra.length > 0
      ? hint("One for each half hour, and their median.")
      : notice('This day has no spectra. Give the job "products: [psd]" and its metadata, and run it again.'),
    ...spectraContainers,
  );
  const times = rows.map((row) => parseTime(row.day) / 1e6);
  for (const { series, container } of rows.length > 0 ? panels : []) {
    const lines = Object.keys(series).map((label, index) => ({
      label,
      stroke: COLOURS[index]!,
      value: (_: unknown, value: number | null) => formatNumber(value),
    }));
    const scales = { x: { range: [times[0]! - 43_200, times.at(-1)! + 43_200] as [number, number] } };
    plot(
      container,
      signal,
      {
        height: 170,
        ...(rows.length < 10 && { scales }),
        axes: [timeAxis, valueAxis()],
        series: [{ label: "day", value: "{YYYY}-{MM}-{DD}" }, ...lines],
      },
      [times, ...Object.values(series).map((valueOf) => rows.map((row) => valueOf(row) ?? null))],
    );
  }
  spectra.forEach((set, index) => plotSpectra(spectraContainers[index]!, signal, set));
}
