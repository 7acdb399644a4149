// The first screen: which channels need a visit.
import { counted, groupBy, idSearch, stationOf } from "@seisq/core";
import type { ChannelHealth, Health } from "../api/shapes.js";
import { colourOfState } from "../api/colours.js";
import { bar, channelSearch, choice, element, fill, hint, notice, refill, swatch, type Child } from "./dom.js";
import { healthTable } from "./health-table.js";
import { fetchApi, filterHandlers, navigate, noDaysText, type Screen } from "./state.js";
import { stationMap, type MapStation } from "./station-map.js";

const ALERT_COLOUR = "#b3261e";
const NOT_DUE_COLOUR = "#e3e8ee";
const LEAST_ROW_PIXELS = 20;

const SHOWN: Readonly<Record<string, readonly [title: string, test: (channel: ChannelHealth) => boolean]>> = {
  "": ["all channels", () => true],
  alerts: ["those with an alert", ({ alerts }) => alerts.length > 0],
  incomplete: ["those that are incomplete", ({ state }) => state !== null && state !== "complete"],
};

function headline({ lastDay, hasAlerts, channels }: Health): string {
  const alerted = channels.filter(({ alerts }) => alerts.length > 0).length;
  const incomplete = channels.filter(SHOWN.incomplete![1]).length;
  const all = counted(channels.length, "channel");
  if (!hasAlerts) return `${incomplete || "None"} of ${all} ${incomplete > 1 ? "are" : "is"} incomplete on ${lastDay}`;
  return alerted === 0
    ? `None of ${all} has an alert on ${lastDay}`
    : `${alerted} of ${all} ${alerted === 1 ? "has an alert" : "have alerts"} on ${lastDay}`;
}

/** A station takes the colour of its worst channel, which is the first. */
function mapOf({ stations }: Health, channels: readonly ChannelHealth[], onChoose: (station: string) => void): Child[] {
  const byStation = groupBy(channels, ({ id }) => stationOf(id));
  const marks = stations.flatMap((place): MapStation[] => {
    const own = byStation.get(place.id);
    if (!own) return [];
    const { state, alerts } = own[0]!;
    const kinds = [...new Set(own.flatMap((channel) => channel.alerts.map(({ kind }) => kind)))];
    const colour = alerts.length > 0 ? ALERT_COLOUR : state ? colourOfState(state) : NOT_DUE_COLOUR;
    return [
      {
        ...place,
        colour,
        hasAlert: alerts.length > 0,
        text: `${place.id}: ${kinds.join(", ") || (state ?? "not due")}`,
      },
    ];
  });
  if (marks.length === 0) return [hint("There is no map, because no metadata gives a position of these stations.")];
  const unplaced = byStation.size - marks.length;
  const key = (colour: string, text: string): HTMLElement => element("span", {}, swatch(colour), text);
  return [
    stationMap(marks, onChoose),
    bar(
      key(ALERT_COLOUR, "alert"),
      ...(["complete", "partial", "absent", "failed"] as const).map((state) => key(colourOfState(state), state)),
    ),
    hint(
      `Click a station to see only its channels.${unplaced > 0 ? ` No position is known of ${counted(unplaced, "other station")}.` : ""}`,
    ),
  ];
}

export async function healthView({ params, overview, show, follow }: Screen): Promise<void> {
  let health = await fetchApi<Health>("health");
  if (health.lastDay === null) {
    show(notice(noDaysText(overview)));
    return follow();
  }
  const chosen: Record<string, string | undefined> = Object.fromEntries(params);
  const summary = element("div");
  const list = element("div");
  const side = element("aside");

  function draw(): void {
    const isFound = idSearch(chosen.channels ?? "");
    const [, isShown] = (Object.hasOwn(SHOWN, chosen.show ?? "") && SHOWN[chosen.show ?? ""]) || SHOWN[""]!;
    const channels = health.channels.filter((channel) => isFound(channel.id) && isShown(channel));
    const advice = overview.hasQuality
      ? '"alerts: true" in the job raises alerts.'
      : '"alerts: true" in the job adds quality figures and alerts.';
    fill(
      summary,
      element("h1", {}, headline(health)),
      !health.hasAlerts && hint(advice),
      ...health.faults.slice(0, 3).map((fault) => notice(fault, true)),
    );
    const settings = {
      lastDay: health.lastDay!,
      hasQuality: overview.hasQuality,
      sort: chosen.sort ?? "worst",
      onSort: change("sort"),
      rowsInView: (scrollY + (list.firstElementChild?.scrollTop ?? 0) + innerHeight) / LEAST_ROW_PIXELS,
    };
    refill(list, channels.length > 0 ? healthTable(channels, settings) : notice("No channel matches."));
    fill(
      side,
      ...(channels.length > 0
        ? mapOf(health, channels, (station) => navigate("health", { ...chosen, channels: `${station}.*` }))
        : []),
    );
  }

  const change = filterHandlers("health", chosen, draw);
  const options = Object.entries(SHOWN).map(([value, [title]]) => [value, title] as const);
  draw();
  show(
    summary,
    bar(
      channelSearch(chosen.channels ?? "", change("channels")),
      choice("Show", options, chosen.show ?? "", change("show")),
      hint("The small lines are the last 30 days."),
    ),
    element("div", { className: "health" }, list, side),
  );
  follow(async () => {
    health = await fetchApi<Health>("health");
    draw();
  });
}
