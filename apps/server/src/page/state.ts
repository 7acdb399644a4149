// The URL holds the whole state of a view, so that it can be shared: #/waveform?id=...&start=...
import { formatDay, messageOf, tryParseTime, dayOf } from "@seisq/core";
import type { Overview, ReportRow } from "../api/shapes.js";
import type { Child } from "./dom.js";

export type Parameters = Record<string, string | number | undefined>;

export interface Screen {
  readonly overview: Overview;
  readonly params: URLSearchParams;
  /** Aborted when the user navigates to another view. */
  readonly signal: AbortSignal;
  /** Puts the view on the page. Call this before creating plots, which need their container's width. */
  readonly show: (...children: Child[]) => void;
  /** Has a function called whenever a run has changed the archive. Without one, the view is made anew. */
  readonly follow: (update?: () => Promise<void>) => void;
  /** Makes the tabs of the views that show one channel lead to this channel and day. */
  readonly remember: (id: string, day: string) => void;
}

const queryOf = (parameters: Parameters): string =>
  new URLSearchParams(
    Object.entries(parameters).flatMap(([name, value]) =>
      value === undefined || value === "" ? [] : [[name, String(value)]],
    ),
  ).toString();

export const addressOf = (view: string, parameters: Parameters = {}): string =>
  `#/${view}?${queryOf(parameters).replaceAll("%3A", ":")}`.replace(/\?$/, "");

export function navigate(view: string, parameters: Parameters): void {
  location.hash = addressOf(view, parameters);
}

/** Makes the handlers of a view's filters. Each keeps its value in `chosen` and in the address, and draws the view again. */
export const filterHandlers =
  (view: string, chosen: Parameters, draw: () => void) =>
  (name: string) =>
  (value: string): void => {
    chosen[name] = value;
    history.replaceState(null, "", addressOf(view, chosen));
    draw();
  };

export async function fetchApi<T>(route: string, parameters: Parameters = {}): Promise<T> {
  const reply = await fetch(`api/${route}?${queryOf(parameters)}`).catch(() =>
    Promise.reject(new Error("The server does not answer. Is seisq serve still running?")),
  );
  if (reply.ok) return (await reply.json()) as T;
  throw new Error((await reply.text()).split("\n\n")[1] ?? reply.statusText);
}

/** For a part of a view that may fail without taking the rest with it. */
export function tryApi<T>(
  route: string,
  parameters: Parameters,
): Promise<{ value: T; fault?: undefined } | { value?: undefined; fault: string }> {
  return fetchApi<T>(route, parameters).then(
    (value) => ({ value }),
    (error: unknown) => ({ fault: messageOf(error) }),
  );
}

/** A share as a percentage. It is rounded down, so that only the whole is 100%. */
export const percentText = (share: number): string =>
  `${share === 1 || share === 0 ? 100 * share : (Math.floor(share * 10_000) / 100).toFixed(2)}%`;

export function rowText({ id, day, state, coverage, reason }: ReportRow): string {
  const covered = coverage > 0 && coverage < 1 ? `, ${percentText(coverage)} covered` : "";
  return `${id}, ${day}: ${state}${covered}${reason && `. ${reason}`}`;
}

export const noDaysText = ({ hasEvents }: Overview): string =>
  hasEvents
    ? "This archive holds events and no whole days; see Events."
    : "This archive is empty. Fill it with: seisq run JOB";

/** The channel and day that the URL selects. */
export interface ChosenChannel {
  readonly id: string;
  /** Its rows of the account. */
  readonly rows: ReportRow[];
  readonly day: string;
  /** Why it has no rows, if they could not be had. */
  readonly fault?: string | undefined;
}

/** The defaults are the first channel, and its last day with samples. */
export async function channelOf({ params, overview }: Screen): Promise<ChosenChannel> {
  const id = params.get("id") ?? overview.ids[0];
  if (id === undefined) throw new Error(noDaysText(overview));
  const { value: rows = [], fault } = await tryApi<ReportRow[]>("rows", { id });
  const askedUs = tryParseTime(params.get("day") ?? "");
  const latest = rows.findLast(({ coverage }) => coverage > 0) ?? rows.at(-1);
  return { id, rows, fault, day: askedUs === undefined ? (latest?.day ?? "1970-01-01") : formatDay(dayOf(askedUs)) };
}
