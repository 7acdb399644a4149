import { counted, DAY_US, formatDay, formatDuration, formatTime, parseTime, SECOND_US } from "@seisq/core";
import type UPlot from "uplot";
import type { Waveform } from "../api/shapes.js";
import { bar, choice, element, field, heading, hint, link, notice } from "./dom.js";
import { formatNumber, LINE_COLOUR, plot, timeAxis, valueAxis } from "./plot.js";
import { addressOf, fetchApi, channelOf, navigate, rowText, type Screen } from "./state.js";

const SHORTEST_US = 1000;
const LONGEST_US = 7 * DAY_US;

function shadeGaps({ ctx, bbox, valToPos }: UPlot, gaps: Waveform["gaps"]): void {
  ctx.fillStyle = "#f6d3c9";
  for (const gap of gaps) {
    const [from, to] = gap.map((timeUs) => valToPos(timeUs / SECOND_US, "x", true)) as [number, number];
    ctx.fillRect(from, bbox.top, Math.max(1, to - from), bbox.height);
  }
}

export async function waveformView(screen: Screen): Promise<void> {
  const { params: asked, overview, signal, show } = screen;
  const { id, rows, day } = await channelOf(screen);
  const startUs = parseTime(asked.get("start") ?? day);
  const endUs = asked.has("end") ? parseTime(asked.get("end")!) : startUs + DAY_US;
  const lengthUs = endUs - startUs;
  const data = await fetchApi<Waveform>("waveform", { id, start: startUs, end: endUs });
  const showWindow = (fromUs: number, spanUs: number, channel = id): void =>
    navigate("waveform", {
      id: channel,
      start: formatTime(fromUs),
      end: formatTime(fromUs + Math.min(LONGEST_US, Math.max(SHORTEST_US, spanUs))),
    });
  const button = (text: string, onclick: () => void): HTMLElement => element("button", { onclick }, text);
  const shownDay = formatDay(Math.floor((startUs + lengthUs / 2) / DAY_US));
  const shownRows = rows.filter((row) => parseTime(row.day) < endUs && parseTime(row.day) + DAY_US > startUs);
  const container = element("div", { id: "waveform" });
  const hasSamples = data.values.some((value) => value !== null);
  const samples = data.isExact
    ? counted(data.values.filter((value) => value !== null).length, "sample")
    : "the extremes of each column";
  show(
    bar(
      choice("Channel", overview.ids, id, (other) => showWindow(startUs, lengthUs, other)),
      field("Day", { type: "date", value: shownDay }, (other) => navigate("waveform", { id, day: other })),
      button("← Earlier", () => showWindow(startUs - lengthUs, lengthUs)),
      button("Later →", () => showWindow(endUs, lengthUs)),
      button("Zoom out", () => showWindow(startUs - lengthUs, 3 * lengthUs)),
      button("Whole day", () => navigate("waveform", { id, day: shownDay })),
      link(addressOf("quality", { id, day: shownDay }), "Quality"),
      hint(`${formatDuration(lengthUs / SECOND_US)}, ${samples}, ${counted(data.gapCount, "gap")}. Drag to zoom in.`),
    ),
    ...shownRows
      .filter(({ state, reason }) => state !== "complete" || reason)
      .map((row) => notice(rowText(row), row.state === "failed" || row.state === "orphaned")),
    hasSamples ? container : notice("There are no samples here. Zoom out, or pick a day on the availability map."),
    ...data.files.flatMap(({ key, notes, inputs }) => [
      heading("What made this file"),
      element(
        "ul",
        { className: "notes" },
        ...[key, ...inputs.map((input) => `read ${input}`), ...notes].map((line) => element("li", {}, line)),
      ),
    ]),
  );
  if (!hasSamples) return;
  const zoom = ({ select, posToVal }: UPlot): void => {
    const [fromUs, toUs] = [select.left, select.left + select.width].map((position) =>
      Math.round(posToVal(position, "x") * SECOND_US),
    ) as [number, number];
    if (select.width > 2) showWindow(fromUs, toUs - fromUs);
  };
  plot(
    container,
    signal,
    {
      height: 380,
      scales: { x: { range: [startUs / SECOND_US, endUs / SECOND_US] } },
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
      hooks: { drawAxes: [(made) => shadeGaps(made, data.gaps)], setSelect: [zoom] },
    },
    [data.timesUs.map((timeUs) => timeUs / SECOND_US), data.values],
  );
}
