// Stacks by distance, one pair's days as an image, and changes of velocity over time.
import { counted, DAY_US, parseTime, SECOND_US } from "@seisq/core";
import type UPlot from "uplot";
import type { CorrelationLine, CorrelationSection, PairHistory, VelocityPoint } from "../api/shapes.js";
import { bar, choice, element, field, heading, hint, notice } from "./dom.js";
import { drawWithin, formatNumber, LINE_COLOUR, plot, timeAxis, valueAxis } from "./plot.js";
import { fetchApi, navigate, type Parameters, type Screen } from "./state.js";

const CHOSEN_COLOUR = "#d5421f";
const MEDIAN_COLOUR = "#1d2733";
const DAY_SECONDS = DAY_US / SECOND_US;
const LAG_AXIS: UPlot.Axis = { label: "Lag, in s" };
/** The colours of -1 and of 1. White stands for 0, and a day without a correlation stays grey. */
const NEGATIVE = [23, 101, 158];
const POSITIVE = [213, 66, 31];
const NO_DAY_COLOUR = "#d9dee5";

const nameOf = ({ first, second }: Pick<CorrelationLine, "first" | "second">): string => `${first} – ${second}`;
const secondsOf = (day: string): number => parseTime(day) / SECOND_US;
const lagAt = ({ maxLagSeconds, values }: CorrelationLine, index: number): number =>
  maxLagSeconds * ((2 * index) / (values.length - 1 || 1) - 1);
const greatestLag = (lines: readonly CorrelationLine[]): number =>
  Math.max(...lines.map(({ maxLagSeconds }) => maxLagSeconds));

/** Options of a plot whose content is drawn by hand. The lag is chosen in a field, so that the server can send more detail. */
const drawnPlot = (height: number, draw: (chart: UPlot) => void): Omit<UPlot.Options, "width"> => ({
  height,
  legend: { show: false },
  cursor: { drag: { x: false }, points: { show: false } },
  series: [{}, { points: { show: false }, width: 0 }],
  hooks: { draw: [draw] },
});

function plotSection(
  container: HTMLElement,
  signal: AbortSignal,
  lines: readonly CorrelationLine[],
  chosen: CorrelationLine,
  onChoose: (line: CorrelationLine) => void,
): void {
  const hasDistances =
    lines.every(({ distanceKm }) => distanceKm !== null) && lines[0]!.distanceKm !== lines.at(-1)!.distanceKm;
  const levels = lines.map(({ distanceKm }, index) => (hasDistances ? distanceKm! : index));
  const height = (levels.at(-1)! - levels[0]! || 1) / Math.min(25, 1.5 * lines.length);
  const draw = (chart: UPlot): void =>
    drawWithin(chart, (context, at) => {
      for (const [index, line] of lines.entries()) {
        context.strokeStyle = line === chosen ? CHOSEN_COLOUR : LINE_COLOUR;
        context.beginPath();
        line.values.forEach((value, point) =>
          context.lineTo(...at(lagAt(line, point), levels[index]! + height * value)),
        );
        context.stroke();
      }
    });
  const range: [number, number] = [levels[0]! - 1.2 * height, levels.at(-1)! + 1.2 * height];
  const axes = [LAG_AXIS, valueAxis(hasDistances ? "Distance, in km" : "Pair")];
  const lag = greatestLag(lines);
  const chart = plot(
    container,
    signal,
    { ...drawnPlot(460, draw), axes, scales: { x: { time: false }, y: { range } } },
    [[-lag, lag], range],
  );
  chart.over.style.cursor = "pointer";
  chart.over.addEventListener("click", ({ offsetY }) => {
    const distances = levels.map((level) => Math.abs(level - chart.posToVal(offsetY, "y")));
    onChoose(lines[distances.indexOf(Math.min(...distances))]!);
  });
}

function rowImageOf({ values }: CorrelationLine): HTMLCanvasElement {
  const image = new ImageData(values.length, 1);
  for (const [index, value] of values.entries()) {
    // The root brings out the coda beside the direct wave.
    const strength = Math.sqrt(Math.abs(value));
    image.data.set([...(value < 0 ? NEGATIVE : POSITIVE).map((full) => 255 + strength * (full - 255)), 255], 4 * index);
  }
  const canvas = element("canvas", { width: values.length, height: 1 });
  canvas.getContext("2d")!.putImageData(image, 0, 0);
  return canvas;
}

function plotDays(container: HTMLElement, signal: AbortSignal, days: readonly CorrelationLine[]): void {
  const rows = days.map(rowImageOf);
  const range: [number, number] = [secondsOf(days[0]!.day), secondsOf(days.at(-1)!.day) + DAY_SECONDS];
  const draw = (chart: UPlot): void =>
    drawWithin(chart, (context, at) => {
      context.fillStyle = NO_DAY_COLOUR;
      context.fillRect(0, 0, context.canvas.width, context.canvas.height);
      for (const [index, { day, maxLagSeconds }] of days.entries()) {
        const [left, top] = at(-maxLagSeconds, secondsOf(day) + DAY_SECONDS);
        const [right, bottom] = at(maxLagSeconds, secondsOf(day));
        context.drawImage(rows[index]!, left, Math.floor(top), right - left, Math.ceil(bottom) - Math.floor(top));
      }
    });
  const dayAxis: UPlot.Axis = {
    size: 90,
    incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500].map((count) => count * DAY_SECONDS),
    values: (_, splits) => splits.map((seconds) => new Date(1000 * seconds).toISOString().slice(0, 10)),
  };
  const lag = greatestLag(days);
  plot(
    container,
    signal,
    { ...drawnPlot(320, draw), axes: [LAG_AXIS, dayAxis], scales: { x: { time: false }, y: { range } } },
    [[-lag, lag], range],
  );
}

function plotChanges(
  container: HTMLElement,
  signal: AbortSignal,
  own: readonly VelocityPoint[],
  medians: readonly VelocityPoint[],
): void {
  const days = [...new Set([...own, ...medians].map(({ day }) => day))].sort();
  const valuesOf = (points: readonly VelocityPoint[], errors = 0): (number | null)[] => {
    const byDay = new Map(
      points.map(({ day, dvvPercent, errorPercent }) => [day, dvvPercent + errors * (errorPercent ?? 0)]),
    );
    return days.map((day) => byDay.get(day) ?? null);
  };
  const value = (_: unknown, percent: number | null): string =>
    formatNumber(percent === null ? null : Number(percent.toFixed(4)));
  const bound = (label: string): UPlot.Series => ({
    label,
    value,
    width: 0,
    stroke: CHOSEN_COLOUR,
    points: { show: false },
  });
  const series = [
    { label: "day", value: "{YYYY}-{MM}-{DD}" },
    { label: "this pair", stroke: CHOSEN_COLOUR, value },
    bound("plus its error"),
    bound("less its error"),
    { label: "median of the pairs", stroke: MEDIAN_COLOUR, width: 2, value },
  ];
  const options = {
    height: 320,
    series,
    axes: [timeAxis, valueAxis("dv/v, in %")],
    bands: [{ series: [2, 3] as [number, number], fill: `${CHOSEN_COLOUR}26` }],
  };
  plot(container, signal, options, [
    days.map(secondsOf),
    valuesOf(own),
    valuesOf(own, 1),
    valuesOf(own, -1),
    valuesOf(medians),
  ]);
}

export async function correlationsView({ params, signal, show }: Screen): Promise<void> {
  const asked: Parameters = Object.fromEntries(params);
  const go = (changes: Parameters): void => navigate("correlations", { ...asked, ...changes });
  const anyPair = { first: undefined, second: undefined };
  const { stacks, allComponents, stack, components, pairCount, lines } = await fetchApi<CorrelationSection>(
    "correlations",
    asked,
  );
  const controls = bar(
    choice("Stack", stacks, stack, (other) => go({ stack: other })),
    choice("Components", allComponents, components, (other) => go({ ...anyPair, components: other })),
    field("Channels", { value: params.get("channels") ?? "", placeholder: "UW.SEP" }, (channels) =>
      go({ ...anyPair, channels }),
    ),
    field("Greatest lag, in s", { type: "number", min: "0", value: params.get("lag") ?? "" }, (lag) => go({ lag })),
  );
  if (lines.length === 0)
    return show(
      controls,
      notice('No pair has such a stack. "seisq report --table correlations" says why a pair has no correlation.'),
    );

  const chosen =
    lines.find(({ first, second }) => first === asked.first && second === asked.second) ?? lines[lines.length >> 1]!;
  const choose = ({ first, second }: CorrelationLine): void => go({ first, second });
  const history = await fetchApi<PairHistory>("pair", { first: chosen.first, second: chosen.second, lag: asked.lag });
  const medians = history.dvv ? await fetchApi<VelocityPoint[]>("dvv", { components, channels: asked.channels }) : [];
  const section = element("div", { id: "stacks" });
  const image = element("div", { id: "days" });
  const changes = element("div", { id: "dvv" });
  const shown = pairCount > lines.length ? `${lines.length} of ${pairCount} pairs` : counted(pairCount, "pair");
  const noChanges = history.dvv
    ? 'No change could be measured. "seisq report --table dvv" says why.'
    : 'The job measures no changes of velocity. The key "dvv" under "correlate" does.';
  const distance = chosen.distanceKm === null ? "" : `${chosen.distanceKm.toFixed(1)} km apart, `;
  show(
    controls,
    heading(stack === "all" ? "Stacks of all days" : `Stacks of ${stack}, on the latest day`),
    hint(
      `${shown}, each scaled to its peak. A positive lag means that the second channel is later. Click one to see its days.`,
    ),
    section,
    bar(
      choice("Pair", lines.map(nameOf), nameOf(chosen), (name) => choose(lines.find((line) => nameOf(line) === name)!)),
      hint(`${distance}${counted(chosen.windows, "window")} on ${counted(chosen.days, "day")}, up to ${chosen.day}`),
    ),
    element(
      "div",
      { className: "plots" },
      element(
        "div",
        {},
        heading(`The pair's ${history.dayCount > history.days.length ? "latest " : ""}days, each scaled to its peak`),
        image,
      ),
      element("div", {}, heading("Change of velocity"), medians.length > 0 ? changes : notice(noChanges)),
    ),
  );
  plotSection(section, signal, lines, chosen, choose);
  if (history.days.length > 0) plotDays(image, signal, history.days);
  if (medians.length > 0) plotChanges(changes, signal, history.dvv!, medians);
}
