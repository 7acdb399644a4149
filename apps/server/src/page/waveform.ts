import {
  counted,
  DAY_US,
  dayOf,
  formatDay,
  formatDuration,
  formatTime,
  parseTime,
  SECOND_US,
  tryParseTime,
  type Span,
} from "@seisq/core";
import type UPlot from "uplot";
import type { ReportRow, Waveform } from "../api/shapes.js";
import { bar, button, choice, dateField, element, heading, hint, link, notice, table, type Child } from "./dom.js";
import { formatNumber, LINE_COLOUR, plot, timeAxis, valueAxis, zoomOnSelect } from "./plot.js";
import { addressOf, channelOf, navigate, rowText, tryApi, type Parameters, type Screen } from "./state.js";

const SHORTEST_US = 1000;
const LONGEST_US = 7 * DAY_US;
const MAX_SPANS_LISTED = 200;
const GAP_COLOUR = "#f6d3c9";
const FILLED_COLOUR = "#fbe8a6";

/** A window of about this length around a time, within the limits. */
function windowAround(middleUs: number, lengthUs: number): Span {
  const halfUs = Math.min(LONGEST_US, Math.max(SHORTEST_US, lengthUs)) / 2;
  const startUs = Math.round(middleUs - halfUs);
  return { startUs, endUs: startUs + Math.round(2 * halfUs) };
}

const parametersOf = (id: string, { startUs, endUs }: Span): Parameters => ({
  id,
  start: formatTime(startUs),
  end: formatTime(endUs),
});

/** From the first day on which a channel has samples to the last. */
function extentOf(rows: readonly ReportRow[]): Span | undefined {
  const days = rows.filter(({ coverage }) => coverage > 0).map(({ day }) => parseTime(day));
  return days.length > 0 ? { startUs: days[0]!, endUs: days.at(-1)! + DAY_US } : undefined;
}

/** Three times as long, about the same middle. It is moved and cut to stay within the channel's days. */
function zoomedOut({ startUs, endUs }: Span, extent: Span | undefined): Span {
  const wider = windowAround((startUs + endUs) / 2, 3 * (endUs - startUs));
  if (!extent) return wider;
  const lengthUs = Math.min(wider.endUs - wider.startUs, extent.endUs - extent.startUs);
  const fromUs = Math.max(extent.startUs, Math.min(wider.startUs, extent.endUs - lengthUs));
  return { startUs: fromUs, endUs: fromUs + lengthUs };
}

function shade({ ctx, bbox, valToPos }: UPlot, spans: Waveform["gaps"], colour: string): void {
  ctx.fillStyle = colour;
  for (const span of spans) {
    const [from, to] = span.map((timeUs) => valToPos(timeUs / SECOND_US, "x", true)) as [number, number];
    ctx.fillRect(from, bbox.top, Math.max(devicePixelRatio, to - from), bbox.height);
  }
}

/** A list of spans with their times, and a link to each. */
function spanList(id: string, title: string, spans: Waveform["gaps"], count: number): Child[] {
  if (count === 0) return [];
  const rows = spans
    .slice(0, MAX_SPANS_LISTED)
    .map(([fromUs, toUs]) => [
      link(
        addressOf(
          "waveform",
          parametersOf(id, windowAround((fromUs + toUs) / 2, Math.max(3 * (toUs - fromUs), 10 * SECOND_US))),
        ),
        "Show",
      ),
      formatTime(Math.round(fromUs)),
      formatTime(Math.round(toUs)),
      toUs - fromUs < SECOND_US ? `${(toUs - fromUs) / 1000} ms` : formatDuration((toUs - fromUs) / SECOND_US),
    ]);
  return [
    heading(title),
    table(["", "from", "to", "length"], rows),
    count > rows.length && hint(`These are the first ${rows.length} of ${count}. Zoom in to see the others.`),
  ];
}

function plotWaveform(container: HTMLElement, signal: AbortSignal, id: string, span: Span, data: Waveform): void {
  const zoom = zoomOnSelect((from, to) =>
    navigate("waveform", parametersOf(id, windowAround((SECOND_US * (from + to)) / 2, SECOND_US * (to - from)))),
  );
  const shadeSpans = (chart: UPlot): void => {
    shade(chart, data.gaps, GAP_COLOUR);
    shade(chart, data.filled, FILLED_COLOUR);
  };
  plot(
    container,
    signal,
    {
      height: 380,
      scales: { x: { range: [span.startUs / SECOND_US, span.endUs / SECOND_US] } },
      cursor: { drag: { setScale: false } },
      axes: [timeAxis, valueAxis(data.units)],
      series: [
        { label: "UTC", value: (_, seconds) => (seconds === null ? "–" : formatTime(Math.round(seconds * SECOND_US))) },
        {
          label: id,
          stroke: LINE_COLOUR,
          width: 1,
          points: { show: data.isExact && data.values.length < 300, size: 5, fill: LINE_COLOUR },
          value: (_, value) => formatNumber(value),
        },
      ],
      hooks: { drawAxes: [shadeSpans], setSelect: [zoom] },
    },
    [data.timesUs.map((timeUs) => timeUs / SECOND_US), data.values],
  );
}

function summaryOf({ startUs, endUs }: Span, { isExact, values, gapCount }: Waveform): string {
  const samples = isExact
    ? counted(values.filter((value) => value !== null).length, "sample")
    : "the extremes of each column";
  return `${formatDuration((endUs - startUs) / SECOND_US)}, ${samples}, ${counted(gapCount, "gap")}. Drag to zoom in.`;
}

const originOf = ({ key, notes, inputs }: Waveform["files"][number]): Child[] => [
  heading("What made this file"),
  element(
    "ul",
    { className: "notes" },
    ...[key, ...inputs.map((input) => `read ${input}`), ...notes].map((line) => element("li", {}, line)),
  ),
];

export async function waveformView(screen: Screen): Promise<void> {
  const { params, overview, signal, show, remember } = screen;
  const { id, rows, day } = await channelOf(screen);
  const startUs = tryParseTime(params.get("start") ?? "") ?? parseTime(day);
  const span = { startUs, endUs: tryParseTime(params.get("end") ?? "") ?? startUs + DAY_US };
  const lengthUs = span.endUs - startUs;
  const middleUs = startUs + lengthUs / 2;
  const shownDay = formatDay(dayOf(middleUs));
  const { value: data, fault } = await tryApi<Waveform>("waveform", { id, start: startUs, end: span.endUs });
  const go = (to: Span, channel = id): void => navigate("waveform", parametersOf(channel, to));
  const extent = extentOf(rows);
  const wider = zoomedOut(span, extent);
  const controls = bar(
    choice("Channel", [...new Set([...overview.ids, id])], id, (other) => go(span, other)),
    dateField("Day", shownDay, (other) => navigate("waveform", { id, day: other })),
    button("← Earlier", () => go(windowAround(middleUs - lengthUs, lengthUs))),
    button("Later →", () => go(windowAround(middleUs + lengthUs, lengthUs))),
    button("Zoom in", () => go(windowAround(middleUs, lengthUs / 3))),
    button("Zoom out", () => go(wider), wider.startUs === startUs && wider.endUs === span.endUs),
    button("Whole day", () => navigate("waveform", { id, day: shownDay })),
    data && hint(summaryOf(span, data)),
  );
  if (!data) return show(controls, notice(fault, true));
  remember(id, shownDay);

  const container = element("div", { id: "waveform" });
  const hasSamples = data.values.some((value) => value !== null);
  const faults = data.files.flatMap((file) => file.fault ?? []);
  const whereSamplesAre = extent
    ? ` The channel has some from ${formatDay(dayOf(extent.startUs))} to ${formatDay(dayOf(extent.endUs) - 1)}.`
    : "";
  const whyEmpty =
    data.files.length === 0 && rows.some((row) => row.day === shownDay && row.coverage > 0)
      ? 'The archive has no file of this day. A job with "store: false" keeps no waveforms.'
      : `There are no samples here.${whereSamplesAre}`;
  show(
    controls,
    ...faults.map((text) =>
      notice(
        `${text}. What could not be read is shown as a gap; "seisq verify --repair" has the file made anew.`,
        true,
      ),
    ),
    ...rows
      .filter((row) => parseTime(row.day) < span.endUs && parseTime(row.day) + DAY_US > startUs)
      .filter(({ state, reason }) => state !== "complete" || reason)
      .map((row) => notice(rowText(row), row.state === "failed" || row.state === "orphaned")),
    hasSamples ? container : faults.length === 0 && notice(whyEmpty),
    ...spanList(id, "Gaps, shaded red", data.gaps, hasSamples ? data.gapCount : 0),
    ...spanList(id, "Filled in by a step and not measured, shaded yellow", data.filled, data.filled.length),
    ...data.files.flatMap(originOf),
  );
  if (hasSamples && !signal.aborted) plotWaveform(container, signal, id, span, data);
}
