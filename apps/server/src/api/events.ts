// The list of an archive's events, and the record section of one.
import { readEvent, type Account, type AccountRow } from "@seisq/archive";
import { DAY_US, idSearch, magnitudeOf, SECOND_US, widened, type EventChannel, type Span } from "@seisq/core";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "../fdsn/errors.js";
import { numberIn, type Asked } from "./asked.js";
import { CurveBuilder } from "./curve.js";
import type { EventEntry, EventState, Section } from "./shapes.js";

const MAX_TRACES = 120;
const USUAL_COLUMNS = 600;
const MAX_COLUMNS = 4000;
const UNREADABLE: EventState = { state: "failed", reason: 'its file is gone or damaged; see "seisq verify"' };

/** An event that has a file and no trouble has rows only for its windows. */
function stateOfEvent(rows: readonly AccountRow[]): EventState {
  const { state, reason } = rows.find(({ id }) => id === "") ?? rows.find((row) => row.state === "orphaned") ?? {};
  if (state) return { state, reason: reason ?? "" };
  const incomplete = rows.filter((row) => row.state !== "complete").length;
  if (incomplete === 0) return { state: "complete", reason: "" };
  return { state: "partial", reason: `${incomplete} of its ${rows.length} windows are not complete` };
}

function entryWithoutFile(account: Account, id: string): EventEntry[] {
  const rows = account.eventRows(id);
  if (rows.length === 0) return [];
  const stated = stateOfEvent(rows);
  const shouldHaveFile = stated.state === "complete" || stated.state === "partial";
  const unknown = { magnitude: null, latitude: null, longitude: null, depthKm: null };
  return [
    {
      id,
      originUs: rows[0]!.day * DAY_US,
      hasFile: false,
      ...unknown,
      channels: 0,
      ...(shouldHaveFile ? UNREADABLE : stated),
    },
  ];
}

/** The latest comes first. Windows of noise are left out. */
export async function eventList(view: ArchiveView): Promise<EventEntry[]> {
  const account = await view.account();
  const stored = await view.events();
  const entries = stored.flatMap(({ file, event, windows }): EventEntry[] => {
    if (!event) return [];
    const { loc, mag } = event.hdr;
    const place = { latitude: loc.lat, longitude: loc.lon, depthKm: loc.dep };
    const channels = new Set(windows.map(({ id }) => id)).size;
    const state = stateOfEvent(account.eventRows(file.event));
    return [
      {
        id: file.event,
        originUs: file.originUs,
        hasFile: true,
        magnitude: magnitudeOf({ mag }) ?? null,
        ...place,
        channels,
        ...state,
      },
    ];
  });
  const withFile = new Set(stored.map(({ file }) => file.event));
  const others = account.events().flatMap((id) => (withFile.has(id) ? [] : entryWithoutFile(account, id)));
  return [...entries, ...others].sort((a, b) => b.originUs - a.originUs);
}

function traceOf(channel: EventChannel, originUs: number, zoom: Span, columns: number): Section["traces"][number] {
  // A sample beyond each end carries the line to the edge of the plot.
  const reach = widened(zoom, channel.fs > 0 ? SECOND_US / channel.fs : 0);
  const span = { startUs: Math.max(channel.startUs, reach.startUs), endUs: Math.min(channel.lastUs + 1, reach.endUs) };
  const builder = new CurveBuilder(span, columns);
  return {
    ...(span.startUs < span.endUs ? builder.add(channel.cut(span)) : builder).finish(),
    id: channel.id,
    distance: channel.dist,
    azimuth: channel.az,
    window: [(channel.startUs - originUs) / SECOND_US, (channel.lastUs - originUs) / SECOND_US],
    phases: Object.fromEntries([...channel.pha].map(([name, { tt }]) => [name, tt])),
  };
}

/** `from` and `to` narrow it, in seconds after the origin. */
export async function recordSection(view: ArchiveView, asked: Asked): Promise<Section> {
  const id = asked.get("id") ?? "";
  const rows = (await view.account()).eventRows(id);
  const held = (await view.events()).find(({ file }) => file.event === id);
  if (!held && rows.length === 0) throw new Refusal(404, `the archive has no event ${id}`);
  const isWanted = idSearch(asked.get("channels") ?? "");
  const remarks = rows
    .filter((row) => row.id !== "" && row.state !== "complete" && isWanted(row.id))
    .map(({ id, state, reason }) => ({ id, state, reason }));
  if (!held) {
    const { originUs, state, reason } = entryWithoutFile(await view.account(), id)[0]!;
    return { originUs, state, reason, channelCount: 0, traces: [], remarks };
  }

  const { hdr, data } = await readEvent(view.archive, held.file.key);
  const timeIn = (name: string, byDefault: number): number => hdr.ot + SECOND_US * numberIn(asked, name, byDefault);
  const zoom = { startUs: Math.floor(timeIn("from", -Infinity)), endUs: Math.ceil(timeIn("to", Infinity)) };
  const columns = Math.min(MAX_COLUMNS, Math.max(1, Math.round(numberIn(asked, "columns", USUAL_COLUMNS))));
  const channels = data.channels.filter((channel) => isWanted(channel.id)).sort((a, b) => a.dist - b.dist);
  const traces = channels.slice(0, MAX_TRACES).map((channel) => traceOf(channel, hdr.ot, zoom, columns));
  return { originUs: hdr.ot, ...stateOfEvent(rows), channelCount: channels.length, traces, remarks };
}
