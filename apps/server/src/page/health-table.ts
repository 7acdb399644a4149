// The table of all channels on the first screen.
import type { ChannelHealth, QualityFigure } from "../api/shapes.js";
import { colourOfState, STATES_BY_GRAVITY } from "../api/colours.js";
import { element, hint, link, scrolling, swatch, type Child } from "./dom.js";
import { FIGURE_STYLES } from "./figures.js";
import { addressOf } from "./state.js";
import { amplitudeTrend, coverageTrend } from "./trend.js";

/** A browser takes about a second for a thousand rows, so those beyond the first follow in parts. */
const LEAST_FIRST_ROWS = 100;
const LATER_ROWS = 300;
const PAUSE_MS = 100;

type Alert = ChannelHealth["alerts"][number];

interface Column {
  readonly key: string;
  readonly title: string;
  /** A narrow screen leaves the minor columns out. */
  readonly className?: "figure" | "minor figure" | "minor";
  cellOf(channel: ChannelHealth): Child[];
  /** Sorting by the column puts the least of these first, and those without one last. */
  orderOf(channel: ChannelHealth, place: number): string | number | undefined;
}

export interface TableSettings {
  readonly lastDay: string;
  readonly hasQuality: boolean;
  /** A column's key. With a minus sign before it, its order is reversed. */
  readonly sort: string;
  readonly onSort: (sort: string) => void;
  /** How many rows must be there at once, so that the page stays where it is scrolled to. */
  readonly rowsInView: number;
}

/** Its first order is from bad to good. */
function figureColumn(
  figure: QualityFigure,
  className: Column["className"],
  trendOf?: (channel: ChannelHealth) => Child,
): Column {
  const { title, text, isLowBad } = FIGURE_STYLES[figure];
  return {
    key: figure,
    title,
    className,
    cellOf: (channel) => [
      channel.figures[figure] === undefined ? "–" : text(channel.figures[figure]),
      trendOf?.(channel),
    ],
    orderOf: ({ figures }) => (figures[figure] === undefined || isLowBad ? figures[figure] : -figures[figure]),
  };
}

/** The gravest alert is spelled out. The others mostly follow from it, and unfold on a click. */
function problemsOf({ alerts, reason }: ChannelHealth): Child[] {
  const [gravest, ...others] = alerts;
  if (!gravest) return [reason && hint(reason)];
  const badgeOf = ({ kind }: Alert): HTMLElement => element("b", { className: "badge" }, kind);
  const wordsOf = (alert: Alert): Child[] => [badgeOf(alert), ` ${alert.message}, `, hint(`since ${alert.since}`)];
  if (others.length === 0) return [element("div", { className: "problem" }, ...wordsOf(gravest))];
  const summary = element(
    "summary",
    {},
    ...wordsOf(gravest),
    hint(`; also ${others.map(({ kind }) => kind).join(", ")}`),
  );
  return [
    element(
      "details",
      { className: "problem" },
      summary,
      ...others.map((alert) => element("div", {}, ...wordsOf(alert))),
    ),
  ];
}

function columnsFor({ lastDay, hasQuality }: TableSettings): Column[] {
  const minorFigures: QualityFigure[] = hasQuality ? ["timingQuality", "spikes", "flatSeconds"] : ["gaps", "overlaps"];
  return [
    {
      key: "id",
      title: "Channel",
      cellOf: ({ id }) => [link(addressOf("quality", { id, day: lastDay }), id)],
      orderOf: ({ id }) => id,
    },
    { key: "worst", title: "Alerts and remarks", cellOf: problemsOf, orderOf: (_, place) => place },
    {
      key: "state",
      title: "State",
      className: "minor",
      cellOf: ({ id, state }) =>
        state
          ? [swatch(colourOfState(state)), link(addressOf("waveform", { id, day: lastDay }), state)]
          : [hint("not due")],
      orderOf: ({ state }) => (state ? -STATES_BY_GRAVITY.indexOf(state) : undefined),
    },
    figureColumn("coverage", "figure", (channel) => coverageTrend(channel.coverageTrend)),
    figureColumn(hasQuality ? "hourlyStd" : "rms", "minor figure", (channel) => amplitudeTrend(channel.amplitudeTrend)),
    ...minorFigures.map((figure) => figureColumn(figure, "minor figure")),
  ];
}

function sorted(channels: readonly ChannelHealth[], column: Column, isReversed: boolean): ChannelHealth[] {
  const entries = channels.map((channel, place) => ({ channel, order: column.orderOf(channel, place) }));
  entries.sort(({ order: a }, { order: b }) => {
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
    return (isReversed ? -1 : 1) * (a < b ? -1 : a > b ? 1 : 0);
  });
  return entries.map(({ channel }) => channel);
}

/** `channels` have the worst first. */
export function healthTable(channels: readonly ChannelHealth[], settings: TableSettings): HTMLElement {
  const { sort, onSort } = settings;
  const columns = columnsFor(settings);
  const isReversed = sort.startsWith("-");
  const chosen = columns.find(({ key }) => key === sort.replace("-", "")) ?? columns[1]!;
  const titles = columns.map((column) => {
    const { key, title, className = "" } = column;
    const onclick = (): void => onSort(column === chosen && !isReversed ? `-${key}` : key);
    const ariaSort = column === chosen ? (isReversed ? "descending" : "ascending") : null;
    return element("th", { className, ariaSort }, element("button", { name: key, onclick }, title));
  });
  const rowOf = (channel: ChannelHealth): HTMLElement =>
    element(
      "tr",
      { className: channel.alerts.length > 0 ? "alerted" : "" },
      ...columns.map((column) => element("td", { className: column.className ?? "" }, ...column.cellOf(channel))),
    );
  const waiting = sorted(channels, chosen, isReversed);
  const body = element("tbody");
  const addRows = (count: number): void => {
    body.append(...waiting.splice(0, count).map(rowOf));
    if (waiting.length > 0) setTimeout(() => body.isConnected && addRows(LATER_ROWS), PAUSE_MS);
  };
  addRows(Math.max(LEAST_FIRST_ROWS, settings.rowsInView));
  return scrolling(element("table", { id: "health" }, element("thead", {}, element("tr", {}, ...titles)), body));
}
