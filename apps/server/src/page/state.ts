// The address says all that a view shows, so that it can be shared: #/waveform?id=...&start=...
import type { Overview, ReportRow } from "../api/shapes.js";

export type Parameters = Record<string, string | number | undefined>;

export interface Screen {
  readonly overview: Overview;
  readonly asked: URLSearchParams;
  /** Fires when another view takes its place. */
  readonly signal: AbortSignal;
  /** Puts the view on the page. Plots can be made once it is. */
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

export function go(view: string, parameters: Parameters): void {
  location.hash = addressOf(view, parameters);
}

export async function ask<T>(route: string, parameters: Parameters = {}): Promise<T> {
  const reply = await fetch(`api/${route}?${queryOf(parameters)}`).catch(() =>
    Promise.reject(new Error("The server does not answer. Is seisq serve still running?")),
  );
  if (reply.ok) return (await reply.json()) as T;
  throw new Error((await reply.text()).split("\n\n")[1] ?? reply.statusText);
}

export const rowText = ({ id, day, state, coverage, reason }: ReportRow): string =>
  `${id}, ${day}: ${state}${coverage > 0 && coverage < 1 ? `, ${(Math.floor(coverage * 10_000) / 100).toFixed(2)}% covered` : ""}${reason && `. ${reason}`}`;

/** The channel that a view is asked for, or the first; its rows; and the day that is asked for, or its last with samples. */
export async function channelOf({ asked, overview }: Screen): Promise<{ id: string; rows: ReportRow[]; day: string }> {
  const id = asked.get("id") ?? overview.ids[0];
  if (id === undefined)
    throw new Error(
      overview.hasEvents
        ? "This archive holds events and no whole days; see Events."
        : "This archive is empty. Fill it with: seisq run JOB",
    );
  const rows = await ask<ReportRow[]>("rows", { id });
  return {
    id,
    rows,
    day: asked.get("day") ?? (rows.findLast(({ coverage }) => coverage > 0) ?? rows[0])?.day ?? "1970-01-01",
  };
}
