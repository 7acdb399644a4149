// The URL holds the whole state of a view, so that it can be shared: #/waveform?id=...&start=...
import type { Overview, ReportRow } from "../api/shapes.js";

export type Parameters = Record<string, string | number | undefined>;

export interface Screen {
  readonly overview: Overview;
  readonly params: URLSearchParams;
  /** Aborted when the user navigates to another view. */
  readonly signal: AbortSignal;
  /** Puts the view on the page. Call this before creating plots, which need their container's width. */
  show(...children: (Node | false | undefined)[]): void;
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

export async function fetchApi<T>(route: string, parameters: Parameters = {}): Promise<T> {
  const reply = await fetch(`api/${route}?${queryOf(parameters)}`).catch(() =>
    Promise.reject(new Error("The server does not answer. Is seisq serve still running?")),
  );
  if (reply.ok) return (await reply.json()) as T;
  throw new Error((await reply.text()).split("\n\n")[1] ?? reply.statusText);
}

export const rowText = ({ id, day, state, coverage, reason }: ReportRow): string =>
  `${id}, ${day}: ${state}${coverage > 0 && coverage < 1 ? `, ${(Math.floor(coverage * 10_000) / 100).toFixed(2)}% covered` : ""}${reason && `. ${reason}`}`;

/**
 * Returns the channel and day that the URL selects, with the channel's report rows. The defaults are the first channel
 * and its last day with samples.
 */
export async function channelOf({ params, overview }: Screen): Promise<{ id: string; rows: ReportRow[]; day: string }> {
  const id = params.get("id") ?? overview.ids[0];
  if (id === undefined)
    throw new Error(
      overview.hasEvents
        ? "This archive holds events and no whole days; see Events."
        : "This archive is empty. Fill it with: seisq run JOB",
    );
  const rows = await fetchApi<ReportRow[]>("rows", { id });
  return {
    id,
    rows,
    day: params.get("day") ?? (rows.findLast(({ coverage }) => coverage > 0) ?? rows[0])?.day ?? "1970-01-01",
  };
}
