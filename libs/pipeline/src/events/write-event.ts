import { eventKey, provenanceOf, recordProvenance, type Archive } from "@seisq/archive";
import {
  ALL_TIME,
  EventChannel,
  EventTraceData,
  idMatcher,
  PhaseCat,
  SECOND_US,
  SeisEvent,
  SeisPha,
  SeisqError,
  VERSION,
  type SeisChannel,
  type SeisHdr,
  type SeisSrc,
  type Span,
} from "@seisq/core";
import { decodeSeis } from "@seisq/formats";
import { gcdist } from "@seisq/quake";
import { placeOf } from "../catalog/extents.js";
import { widened, type Cut } from "../stages/cut.js";
import type { Filtered } from "../stages/filter.js";
import { archiveOf } from "../stages/order.js";
import { reasonOf, type Outcome } from "../stages/outcome.js";
import type { Origin } from "../stages/read.js";
import { coveredBy, lossSince, remarksOn, standingOf } from "../stages/standing.js";
import type { EventPart, EventTask, EventWindow, PerWindow } from "./event-task.js";

/** A pick goes by its phase's name, and a prediction by that name and " predicted". */
function labelled(
  channel: SeisChannel,
  { span, path, picks, predicted }: EventWindow,
  { ot, loc }: SeisHdr,
): EventChannel {
  const place = placeOf(channel.loc);
  const known =
    path ??
    (place && Number.isFinite(loc.lat + loc.lon)
      ? gcdist([loc.lat, loc.lon], place)
      : { dist: NaN, az: NaN, baz: NaN });
  const result = new EventChannel({ ...channel, ...known, pha: new PhaseCat() });
  result.misc.set("seisq.window", Float64Array.of(span.startUs, span.endUs));
  for (const { id, phase, timeUs, uncertaintySeconds, residualSeconds, polarity, quality, mode } of picks) {
    result.pha.set(
      phase,
      new SeisPha({
        tt: (timeUs - ot) / SECOND_US,
        d: known.dist,
        unc: uncertaintySeconds,
        res: residualSeconds,
        pol: polarity?.[0],
        qual: quality?.[0],
      }),
    );
    result.misc.set(`seisq.pick.${phase}`, id);
    if (mode) result.misc.set(`seisq.mode.${phase}`, mode);
  }
  for (const [name, { time, rayParam, takeoff, incidence }] of Object.entries(predicted)) {
    result.pha.set(
      `${name} predicted`,
      new SeisPha({ tt: time, d: known.dist, rp: rayParam, ta: takeoff, ia: incidence }),
    );
  }
  return result;
}

/** Commits an event's file, unless that would lose samples unasked. */
export async function writeEvent(
  { order, channels: patterns }: EventTask,
  part: EventPart,
  cuts: readonly Cut[],
  { windows, fingerprint }: PerWindow<Filtered>,
): Promise<Outcome[]> {
  const archive = archiveOf(order);
  const [hdr, source] = decodeSeis(Buffer.from(part.headers, "base64"), { file: part.id }).objects as [
    SeisHdr,
    SeisSrc,
  ];
  const done = windows.filter((window) => typeof window !== "string");
  const origin: Origin = {
    files: [...new Set(done.flatMap((window) => window.origin.files))],
    covered: Object.assign({}, ...done.map((window) => window.origin.covered)) as Origin["covered"],
    inDoubt: done.some((window) => window.origin.inDoubt),
  };
  const current = part.succession.replaces.at(-1);
  const isProtected = current !== undefined && (!order.prune || origin.inDoubt);
  const held = isProtected ? (await archive.intactHeader(current))?.object : undefined;
  const made = held instanceof SeisEvent ? provenanceOf(held.hdr) : undefined;
  const readSpan = (id: string): Span | undefined => {
    const cut = cuts.find(({ ids }) => ids.includes(id));
    return cut
      ? widened(cut.span, cut.marginUs)
      : id in part.asked
        ? (part.asked[id] ?? undefined)
        : idMatcher(patterns)(id)
          ? ALL_TIME
          : undefined;
  };
  const loss = made && lossSince(made, origin.covered, readSpan);
  if (loss) return [{ id: "", state: "orphaned", coverage: made.outcome.coverage, reason: loss, fingerprint }];

  const [channels, rows] = [[] as EventChannel[], [] as Outcome[]];
  for (const [index, filtered] of windows.entries()) {
    const [cut, window] = [cuts[index]!, part.windows[index]!];
    for (const id of window.outputs) {
      const own = typeof filtered === "string" ? [] : filtered.channels.filter((channel) => channel.id === id);
      if (typeof filtered !== "string" && own.length > 0) {
        const { quality, ...standing } = standingOf(cut, filtered, own);
        rows.push({ id, ...standing });
        channels.push(...own.map((channel) => labelled(channel, window, hdr)));
        continue;
      }
      const errors =
        typeof filtered === "string" ? [filtered] : remarksOn(cut, filtered, id).failures.map(({ message }) => message);
      rows.push({
        id,
        state: errors.length > 0 ? "failed" : "absent",
        coverage: 0,
        reason: reasonOf(errors) || "the source has no samples in the window",
        errors,
      });
    }
  }

  const failure = rows.find(({ state }) => state === "failed");
  if (channels.length === 0) {
    const isVoid =
      !failure ||
      (order.mayWithdraw &&
        done.length === windows.length &&
        done.every(({ failures }) => failures.every(({ code }) => code === "no-metadata")));
    if (isVoid) await archive.remove(part.succession.replaces);
    return [
      {
        id: "",
        state: failure ? "failed" : "absent",
        coverage: 0,
        reason: failure?.reason ?? "no window has samples",
        fingerprint,
        removed: isVoid && current !== undefined,
      },
      ...rows,
    ];
  }
  const coverage = Number((rows.reduce((sum, row) => sum + row.coverage, 0) / rows.length).toFixed(6));
  const outcome = {
    state: rows.every(({ state }) => state === "complete") ? "complete" : "partial",
    coverage,
    reason: "",
  } as const;
  const epochs = [...new Set(done.flatMap((window) => window.epochs))];
  recordProvenance(hdr.misc, {
    version: VERSION,
    fingerprint,
    steps: order.steps,
    inputs: origin.files,
    epochs,
    covered: coveredBy(origin),
    outcome,
  });
  hdr.misc.set(
    WINDOWS_KEY,
    JSON.stringify(rows.map(({ id, state, coverage: own, reason }) => ({ id, state, coverage: own, reason }))),
  );
  const event = new SeisEvent({ hdr, source, data: new EventTraceData(channels) });
  await archive.commit(eventKey(part.id, hdr.ot, part.succession.generation, fingerprint), event, hdr, part.succession);
  return [{ id: "", ...outcome, fingerprint }, ...rows];
}

/** In an event's header: its rows of the account, so that lost ones can be restored. */
const WINDOWS_KEY = "seisq.windows";

export async function rowsOfEventFile(archive: Archive, key: string): Promise<Outcome[]> {
  const { object } = (await archive.header(key)).header;
  const rows = object instanceof SeisEvent && object.hdr.misc.get(WINDOWS_KEY);
  if (typeof rows !== "string")
    throw new SeisqError("malformed", `${key} does not say what made it; see seisq verify --repair`);
  return JSON.parse(rows) as Outcome[];
}
