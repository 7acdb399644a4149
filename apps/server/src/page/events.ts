import { counted, formatTime } from "@seisq/core";
import type { EventEntry } from "../api/shapes.js";
import { colourOfState } from "../api/colours.js";
import { bar, element, field, fill, hint, link, notice, swatch, table } from "./dom.js";
import { formatNumber } from "./plot.js";
import { addressOf, fetchApi, navigate, type Screen } from "./state.js";

const PAGE_ROWS = 200;
const DATE_LENGTH = 10;

const rowOf = ({
  id,
  originUs,
  hasFile,
  magnitude,
  latitude,
  longitude,
  depthKm,
  channels,
  state,
  reason,
}: EventEntry): (Node | string)[] => [
  link(addressOf("section", { id }), id),
  formatTime(originUs).slice(0, hasFile ? undefined : DATE_LENGTH),
  ...[magnitude, latitude, longitude, depthKm, channels].map(formatNumber),
  element("span", {}, swatch(colourOfState(state)), reason ? `${state}: ${reason}` : state),
];

export async function eventsView({ params, show, follow }: Screen): Promise<void> {
  const find = params.get("find") ?? "";
  const from = Number(params.get("from")) || 0;
  const all = await fetchApi<EventEntry[]>("events");
  if (all.length === 0) {
    show(notice('This archive has no events. A job with an "events" key makes them.'));
    return follow();
  }
  const pages = element("span", { className: "bar" });
  const list = element("div");
  function draw(entries: readonly EventEntry[]): void {
    const events = entries.filter(
      ({ id, originUs, state }) => id.includes(find) || formatTime(originUs).startsWith(find) || state === find,
    );
    const page = (first: number, text: string): HTMLElement | false =>
      first >= 0 && first < events.length && link(addressOf("events", { find, from: first }), text);
    const withoutSamples = events.filter(({ hasFile }) => !hasFile).length;
    const count = counted(events.length, "event") + (withoutSamples > 0 ? `, ${withoutSamples} without samples` : "");
    fill(pages, hint(count), page(from - PAGE_ROWS, "← Newer"), page(from + PAGE_ROWS, "Older →"));
    const titles = ["event", "origin", "magnitude", "latitude", "longitude", "depth, in km", "channels", "state"];
    fill(list, table(titles, events.slice(from, from + PAGE_ROWS).map(rowOf)));
  }
  draw(all);
  show(
    bar(
      field("Id, date or state", { value: find, placeholder: "2024-03" }, (value) =>
        navigate("events", { find: value }),
      ),
      pages,
    ),
    list,
  );
  follow(async () => draw(await fetchApi<EventEntry[]>("events")));
}
