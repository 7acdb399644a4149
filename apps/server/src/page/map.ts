import { DAY_US, dayOf, formatDay, idMatcher, tryParseTime } from "@seisq/core";
import type { AvailabilityMap, ReportRow } from "../api/shapes.js";
import { STATE_COLOURS } from "../colours.js";
import { bar, element, field, link, notice } from "./dom.js";
import { addressOf, fetchApi, navigate, rowText, type Screen } from "./state.js";

const RGBA = STATE_COLOURS.map((colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)).concat(255));
const MAX_DATES = 9;

function paint(lines: readonly string[], days: number): HTMLCanvasElement {
  const canvas = element("canvas", { width: days, height: lines.length });
  const image = new ImageData(days, lines.length);
  const pixels = new Uint32Array(image.data.buffer);
  const palette = new Uint32Array(Uint8Array.from(RGBA.flat()).buffer);
  lines.forEach((cells, row) => {
    for (let day = 0; day < cells.length; day++) pixels[row * days + day] = palette[cells.charCodeAt(day) - 48] ?? 0;
  });
  canvas.getContext("2d")!.putImageData(image, 0, 0);
  return canvas;
}

function legend({ states }: AvailabilityMap, lines: readonly string[]): HTMLElement[] {
  const counts = new Uint32Array(128);
  for (const cells of lines) for (let day = 0; day < cells.length; day++) counts[cells.charCodeAt(day)]!++;
  return states.map((state, number) => {
    const swatch = element("i", { className: "swatch" });
    swatch.style.background = STATE_COLOURS[number]!;
    return element("span", {}, swatch, `${counts[48 + number]!.toLocaleString("en")} ${state}`);
  });
}

function dates(firstDay: number, days: number): HTMLElement {
  const step = Math.ceil(days / MAX_DATES);
  const marks = Array.from({ length: Math.ceil(days / step) }, (_, index) => {
    const mark = element("span", {}, formatDay(firstDay + index * step));
    mark.style.left = `${(100 * index * step) / days}%`;
    return mark;
  });
  return element("div", { className: "dates" }, ...marks);
}

export async function mapView({ params: asked, overview, show }: Screen): Promise<void> {
  const map = await fetchApi<AvailabilityMap>("map");
  if (map.days === 0)
    return show(
      notice(
        overview.hasEvents
          ? "This archive holds events and no whole days; see Events."
          : "The account is empty. Fill it with: seisq run JOB",
      ),
    );
  const chosen = Object.fromEntries(asked);
  const dayIn = (name: string, otherwise: number): number =>
    dayOf(tryParseTime(chosen[name] ?? "") ?? otherwise * DAY_US);
  const first = Math.max(map.firstDay, dayIn("from", -Infinity));
  const last = Math.min(map.firstDay + map.days - 1, dayIn("to", Infinity));
  const isWanted = idMatcher(chosen.channels?.split(","));
  const channels = map.channels.filter(({ id }) => isWanted(id));
  const days = last + 1 - first;
  const lines = channels.map(({ cells }) => cells.slice(first - map.firstDay, last + 1 - map.firstDay));
  const change =
    (name: string) =>
    (value: string): void =>
      navigate("map", { ...chosen, [name]: value });
  const controls = bar(
    field("Channels", { value: chosen.channels ?? "", placeholder: "UW.*..EH?" }, change("channels")),
    field("From", { type: "date", value: formatDay(first) }, change("from")),
    field("To", { type: "date", value: formatDay(last) }, change("to")),
    ...legend(map, lines),
  );
  if (channels.length === 0 || days < 1)
    return show(controls, notice("Nothing matches. Clear the channels, or widen the days."));

  const statusLine = notice("Point at a day to see its state, and click to open its waveform.");
  statusLine.classList.add("reading");
  const cells = element("div", { className: "cells" }, paint(lines, days), element("div", { className: "lines" }));
  const cellAt = ({ clientX, clientY }: MouseEvent): { id: string; day: string } => {
    const { left, top, width, height } = cells.getBoundingClientRect();
    const within = (fraction: number, count: number): number =>
      Math.max(0, Math.min(count - 1, Math.floor(fraction * count)));
    return {
      id: channels[within((clientY - top) / height, channels.length)]!.id,
      day: formatDay(first + within((clientX - left) / width, days)),
    };
  };
  const rows = new Map<string, Promise<ReportRow[]>>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  cells.onmousemove = (pointer) => {
    const { id, day } = cellAt(pointer);
    const label = (statusLine.textContent = `${id}, ${day}`);
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (!rows.has(id)) rows.set(id, fetchApi("rows", { id }));
      const statusText = rows.get(id)!.then(
        (all) => all.filter((row) => row.day === day).map(rowText)[0] ?? `${label}: no job has asked for it`,
        ({ message }: Error) => message,
      );
      void statusText.then((text) => statusLine.textContent === label && (statusLine.textContent = text));
    }, 40);
  };
  cells.onclick = (pointer) => navigate("waveform", cellAt(pointer));
  const ids = element("div", { className: "ids" }, ...channels.map(({ id }) => link(addressOf("quality", { id }), id)));
  const grid = element("div", { className: "map" }, element("div"), dates(first, days), ids, cells);
  Object.entries({
    row: channels.length > 40 ? "14px" : "24px",
    column: `${100 / days}%`,
    seam: days > 150 ? "0px" : "1px",
  }).forEach(([name, value]) => grid.style.setProperty(`--${name}`, value));
  show(controls, statusLine, grid);
}
