// An event's record section. Zooming asks the server again, so that what is drawn is always in the data.
import { counted, formatTime, KM_PER_DEGREE, PREDICTED_SUFFIX, SECOND_US } from "@seisq/core";
import type UPlot from "uplot";
import type { Section } from "../api/shapes.js";
import { bar, button, element, field, heading, hint, notice, table } from "./dom.js";
import { drawWithin, LINE_COLOUR, plot, zoomOnSelect } from "./plot.js";
import { navigate, tryApi, type Parameters, type Screen } from "./state.js";

type Trace = Section["traces"][number];
type At = (seconds: number, pixels: number) => [number, number];

/** The height that each trace has to itself. */
const LEAST_LANE_PIXELS = 34;
const MOST_LANE_PIXELS = 110;
const LABEL_PIXELS = 116;
const AXIS_PIXELS = 62;
const SHORTEST_SECONDS = 0.001;
const PICK_COLOUR = "#d5421f";
const PREDICTION_COLOUR = "#5a6776";

/** Where the middle of each trace lies, in pixels from the top. They go by distance, and are moved apart where they would overlap. */
function layOut(traces: readonly Trace[]): { lane: number; levels: number[] } {
  const room = Math.max(300, innerHeight - 260);
  const lane = Math.max(LEAST_LANE_PIXELS, Math.min(MOST_LANE_PIXELS, room / traces.length / 1.5));
  const distances = traces.map(({ distance }) => distance ?? NaN);
  const perDegree = (Math.max(room, lane * traces.length) - lane) / (distances.at(-1)! - distances[0]!);
  const levels: number[] = [];
  for (const distance of distances) {
    const byDistance = (distance - distances[0]!) * perDegree;
    levels.push(Math.max((levels.at(-1) ?? -lane / 2) + lane, Number.isFinite(byDistance) ? lane / 2 + byDistance : 0));
  }
  return { lane, levels };
}

/** Samples are joined by a line. Extremes are drawn as the band between them, since their order is not known. */
function drawTrace(
  context: CanvasRenderingContext2D,
  { timesUs, values, isExact }: Trace,
  originUs: number,
  reach: number,
  at: At,
): void {
  const numbers = values.filter((value) => value !== null);
  const mean = numbers.reduce((sum, value) => sum + value, 0) / numbers.length;
  const peak = numbers.reduce((most, value) => Math.max(most, Math.abs(value - mean)), 0) || 1;
  const pointOf = (index: number): [number, number] =>
    at((timesUs[index]! - originUs) / SECOND_US, (reach * (mean - values[index]!)) / peak);
  context.strokeStyle = context.fillStyle = LINE_COLOUR;
  for (let first = 0, end = 0; first < values.length; first = ++end) {
    while (end < values.length && values[end] !== null) end++;
    const indices = Array.from({ length: end - first }, (_, index) => first + index);
    const outline = isExact
      ? indices
      : [...indices.filter((index) => index % 2 === 0), ...indices.filter((index) => index % 2 === 1).reverse()];
    context.beginPath();
    for (const index of outline) context.lineTo(...pointOf(index));
    if (!isExact) context.fill();
    context.stroke();
  }
}

/** Picks are named at the top of the lane, and predictions at its foot. A name that has no room is left to the table. */
function drawArrivals(context: CanvasRenderingContext2D, { phases }: Trace, reach: number, at: At): void {
  const usedUpTo = { top: -Infinity, bottom: -Infinity };
  for (const [phase, seconds] of Object.entries(phases).sort(([, a], [, b]) => a - b)) {
    const isPredicted = phase.endsWith(PREDICTED_SUFFIX);
    const name = phase.replace(PREDICTED_SUFFIX, "");
    const side = isPredicted ? "bottom" : "top";
    const [x, top] = at(seconds, -reach);
    const [, bottom] = at(seconds, reach);
    context.fillStyle = isPredicted ? PREDICTION_COLOUR : PICK_COLOUR;
    context.fillRect(x, top, devicePixelRatio, bottom - top);
    const { width } = context.measureText(`${name} `);
    if (x - width < usedUpTo[side]) continue;
    context.textBaseline = side;
    context.fillText(`${name} `, x, isPredicted ? bottom : top);
    usedUpTo[side] = x;
  }
}

const kilometres = (degrees: number): string => (degrees * KM_PER_DEGREE).toFixed(1);

function labelOf({ id, distance }: Trace, level: number): HTMLElement {
  const label = element(
    "div",
    { className: "trace-label" },
    id,
    element("br"),
    distance !== null && hint(`${kilometres(distance)} km`),
  );
  label.style.top = `${level}px`;
  return label;
}

interface SectionPlot {
  readonly range: [from: number, to: number];
  readonly readout: HTMLElement;
  readonly onZoom: (from: number, to: number) => void;
}

function plotSection(
  container: HTMLElement,
  signal: AbortSignal,
  { originUs, traces }: Section,
  { range, readout, onZoom }: SectionPlot,
): void {
  const { lane, levels } = layOut(traces);
  const height = levels.at(-1)! + lane / 2;
  const draw = (chart: UPlot): void =>
    drawWithin(chart, (context, at) => {
      Object.assign(context, { font: `${11 * devicePixelRatio}px monospace`, textAlign: "right" });
      for (const [index, trace] of traces.entries()) {
        const inLane: At = (seconds, pixels) => at(seconds, -levels[index]! - pixels);
        drawTrace(context, trace, originUs, 0.45 * lane, inLane);
        drawArrivals(context, trace, 0.45 * lane, inLane);
      }
    });
  const showTime = ({ cursor, posToVal }: UPlot): void => {
    const seconds = posToVal(cursor.left ?? 0, "x");
    if (cursor.left! >= 0)
      readout.textContent = `${seconds.toFixed(3)} s after the origin, at ${formatTime(Math.round(originUs + seconds * SECOND_US))}`;
  };
  const chart = plot(
    container,
    signal,
    {
      height: height + AXIS_PIXELS,
      padding: [0, 16, 0, LABEL_PIXELS],
      legend: { show: false },
      cursor: { y: false, drag: { setScale: false }, points: { show: false } },
      scales: { x: { time: false, range }, y: { range: [-height, 0] } },
      axes: [{ label: "Seconds after the origin", size: AXIS_PIXELS - 24, labelSize: 24 }, { show: false }],
      series: [{}, { points: { show: false }, width: 0 }],
      hooks: { draw: [draw], setSelect: [zoomOnSelect(onZoom)], setCursor: [showTime] },
    },
    [range, [0, 0]],
  );
  chart.over.append(...traces.map((trace, index) => labelOf(trace, levels[index]!)));
}

function numbersOf(traces: readonly Trace[]): HTMLElement {
  const rows = traces.map(({ id, distance, azimuth, window, phases }) => [
    id,
    distance?.toFixed(3) ?? "–",
    distance === null ? "–" : kilometres(distance),
    azimuth?.toFixed(1) ?? "–",
    window.map((seconds) => seconds.toFixed(2)).join(" to "),
    Object.entries(phases)
      .map(([phase, seconds]) => `${phase.replace(PREDICTED_SUFFIX, " predicted")} ${seconds.toFixed(3)}`)
      .join(", "),
  ]);
  return table(["channel", "degrees", "km", "azimuth", "window, in s", "arrivals, in s after the origin"], rows);
}

export async function sectionView({ params, signal, show }: Screen): Promise<void> {
  const id = params.get("id") ?? "";
  const channels = params.get("channels") ?? "*.*.*.*Z";
  const [from, to] = ["from", "to"].map((name) => Number(params.get(name) || NaN)) as [number, number];
  const zoom = from < to ? { from, to } : {};
  const go = (changes: Parameters): void => navigate("section", { id, channels, ...zoom, ...changes });
  const columns = Math.round(innerWidth * devicePixelRatio);
  const { value: section, fault } = await tryApi<Section>("section", { id, channels, ...zoom, columns });
  const controls = bar(
    element("b", {}, section?.channelCount ? `${id}, ${formatTime(section.originUs)}` : id),
    field("Channels", { value: channels }, (value) => go({ channels: value || "*" })),
    button("Reset zoom", () => go({ from: undefined, to: undefined }), !(from < to)),
  );
  if (!section) return show(controls, notice(fault, true));

  const { state, reason, channelCount, traces, remarks } = section;
  const container = element("div", { id: "section" });
  const shown =
    channelCount > traces.length
      ? `The nearest ${traces.length} of ${channelCount} channels`
      : counted(channelCount, "channel");
  const readout = element("div", { className: "hint line" }, "Drag to zoom in. Picks are red, and predictions grey.");
  const isFlagged = state !== "complete" && state !== "partial";
  show(
    controls,
    isFlagged && notice(`This event is ${state}: ${reason}`, state === "failed" || state === "orphaned"),
    ...(traces.length > 0
      ? [
          hint(
            `${shown}, each scaled to its peak. They are spaced by distance, and moved apart where they would overlap.`,
          ),
          readout,
          container,
          numbersOf(traces),
        ]
      : [!isFlagged && notice("No channel of this event matches. Enter * for all.")]),
    remarks.length > 0 && heading("Windows that are not complete"),
    remarks.length > 0 &&
      table(
        ["channel", "state", "reason"],
        remarks.map((row) => [row.id, row.state, row.reason]),
      ),
  );
  if (traces.length === 0 || signal.aborted) return;
  const whole: [number, number] = [
    Math.min(...traces.map(({ window }) => window[0])),
    Math.max(...traces.map(({ window }) => window[1])),
  ];
  const onZoom = (start: number, end: number): void =>
    go({ from: start.toFixed(4), to: Math.max(end, start + SHORTEST_SECONDS).toFixed(4) });
  plotSection(container, signal, section, { range: from < to ? [from, to] : whole, readout, onZoom });
}
