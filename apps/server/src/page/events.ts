import { counted, formatTime, PREDICTED_SUFFIX, SECOND_US } from "@seisq/core";
import type { EventEntry, Section } from "../api/shapes.js";
import { bar, element, field, hint, link, notice, table } from "./dom.js";
import { drawWithin, formatNumber, LINE_COLOUR, plot, valueAxis } from "./plot.js";
import { addressOf, fetchApi, navigate, type Screen } from "./state.js";

const PAGE_ROWS = 200;

export async function eventsView({ params: asked, show }: Screen): Promise<void> {
  const find = asked.get("find") ?? "";
  const from = Number(asked.get("from")) || 0;
  const all = await fetchApi<EventEntry[]>("events");
  if (all.length === 0) return show(notice('This archive has no events. A job with an "events" key makes them.'));
  const events = all.filter(({ id, originUs }) => id.includes(find) || formatTime(originUs).startsWith(find));
  const rows = events
    .slice(from, from + PAGE_ROWS)
    .map(({ id, originUs, magnitude, latitude, longitude, depthKm, channels }) => [
      link(addressOf("section", { id }), id),
      formatTime(originUs),
      ...[magnitude, latitude, longitude, depthKm, channels].map(formatNumber),
    ]);
  const page = (first: number, text: string): HTMLElement | false =>
    first >= 0 && first < events.length && link(addressOf("events", { find, from: first }), text);
  show(
    bar(
      field("Id or date", { value: find, placeholder: "2024-03" }, (value) => navigate("events", { find: value })),
      hint(counted(events.length, "event")),
      page(from - PAGE_ROWS, "← Newer"),
      page(from + PAGE_ROWS, "Older →"),
    ),
    table(["event", "origin", "magnitude", "latitude", "longitude", "depth, in km", "channels"], rows),
  );
}

export async function sectionView({ params: asked, signal, show }: Screen): Promise<void> {
  const id = asked.get("id") ?? "";
  const channels = asked.get("channels") ?? "*.*.*.*Z";
  const { originUs, channelCount, traces } = await fetchApi<Section>("section", { id, channels });
  const container = element("div", { id: "section" });
  const shown =
    channelCount > traces.length
      ? `The nearest ${traces.length} of ${channelCount} channels`
      : counted(channelCount, "channel");
  show(
    bar(
      element("b", {}, `${id}, ${formatTime(originUs)}`),
      field("Channels", { value: channels }, (value) => navigate("section", { id, channels: value || "*" })),
      hint(`${shown}, each scaled to its peak. Picks are red, predictions grey.`),
    ),
    traces.length > 0 ? container : notice("No channel of this event matches. Enter * for all."),
  );
  if (traces.length === 0) return;
  const hasDistances = traces.every(({ distance }) => distance !== null);
  const levels = traces.map(({ distance }, index) => (hasDistances ? distance! : index));
  const traceHeight = (levels.at(-1)! - levels[0]! || 1) / Math.min(25, 2 * traces.length);
  const lines = traces.map(({ timesUs, values }, index) => {
    const numbers = values.filter((value) => value !== null);
    const mean = numbers.reduce((sum, value) => sum + value, 0) / numbers.length;
    const peak = numbers.reduce((most, value) => Math.max(most, Math.abs(value - mean)), 0) || 1;
    return [
      timesUs.map((timeUs) => (timeUs - originUs) / SECOND_US),
      values.map((value) => (value === null ? null : levels[index]! + (traceHeight * (value - mean)) / peak)),
    ] as const;
  });
  // Draws the traces directly on the canvas, because uPlot's series must share one time axis and these do not.
  const draw: Parameters<typeof drawWithin>[1] = (ctx, at) => {
    Object.assign(ctx, {
      font: `${11 * devicePixelRatio}px monospace`,
      textAlign: "left",
      textBaseline: "bottom",
    });
    lines.forEach(([seconds, values], index) => {
      const level = levels[index]!;
      const { id: name, phases } = traces[index]!;
      ctx.strokeStyle = LINE_COLOUR;
      ctx.beginPath();
      values.forEach(
        (value, point) =>
          value !== null && ctx[values[point - 1] === null ? "moveTo" : "lineTo"](...at(seconds[point]!, value)),
      );
      ctx.stroke();
      ctx.fillStyle = "#1d2733";
      ctx.fillText(name, ...at(seconds[0]!, level + traceHeight / 5));
      for (const [phase, time] of Object.entries(phases)) {
        const [x, top] = at(time, level + traceHeight);
        const [, bottom] = at(time, level - traceHeight);
        ctx.fillStyle = phase.endsWith(PREDICTED_SUFFIX) ? "#5a6776" : "#d5421f";
        ctx.fillRect(x, top, devicePixelRatio, bottom - top);
        ctx.fillText(phase.replace(PREDICTED_SUFFIX, ""), x + 3, top + 12 * devicePixelRatio);
      }
    });
  };
  const ends = [
    Math.min(...lines.map(([seconds]) => seconds[0]!)),
    Math.max(...lines.map(([seconds]) => seconds.at(-1)!)),
  ];
  plot(
    container,
    signal,
    {
      height: Math.max(420, innerHeight - 140),
      legend: { show: false },
      scales: {
        x: { time: false },
        y: { range: [levels[0]! - 1.2 * traceHeight, levels.at(-1)! + 1.2 * traceHeight] },
      },
      axes: [{ label: "Seconds after the origin" }, valueAxis(hasDistances ? "Distance, in degrees" : "Channel")],
      series: [{}, { points: { show: false }, width: 0 }],
      hooks: { draw: [(chart) => drawWithin(chart, draw)] },
    },
    [ends, [levels[0]!, levels[0]!]],
  );
}
