import { eventKey, recordProvenance } from "@seisq/archive";
import {
  ALL_TIME,
  EventChannel,
  EventTraceData,
  idMatcher,
  isDataLoss,
  PhaseCat,
  SECOND_US,
  SeisEvent,
  SeisPha,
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
import { reasonOf, WINDOWS_KEY, type Outcome } from "../stages/outcome.js";
import type { Origin } from "../stages/read.js";
import {
  coveredBy,
  errorsOf,
  lossSince,
  remarksOn,
  shrunkOutcome,
  SOURCE_HAS_LESS,
  standingOf,
} from "../stages/standing.js";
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

/** The rows of an event's windows, and the channels that have samples. */
function gatherWindows(
  part: EventPart,
  cuts: readonly Cut[],
  windows: PerWindow<Filtered>["windows"],
  hdr: SeisHdr,
): { channels: EventChannel[]; rows: Outcome[] } {
  const [channels, rows] = [[] as EventChannel[], [] as Outcome[]];
  for (const [index, filtered] of windows.entries()) {
    const [cut, window] = [cuts[index]!, part.windows[index]!];
    for (const id of window.outputs) {
      const own = typeof filtered === "string" ? [] : filtered.channels.filter((channel) => channel.id === id);
      if (typeof filtered !== "string" && own.length > 0) {
        const { quality, cover, ...standing } = standingOf(cut, filtered, own);
        rows.push({ id, ...standing });
        channels.push(...own.map((channel) => labelled(channel, window, hdr)));
        continue;
      }
      const errors = typeof filtered === "string" ? [filtered] : errorsOf(remarksOn(cut, filtered, id));
      rows.push({
        id,
        state: errors.length > 0 ? "failed" : "absent",
        coverage: 0,
        reason: reasonOf(errors) || "the source has no samples in the window",
        errors,
      });
    }
  }
  return { channels, rows };
}

function meanCoverage({ stored }: EventPart): number {
  const shares = Object.values(stored?.coverage ?? {});
  return Number((shares.reduce((sum, share) => sum + share, 0) / Math.max(1, shares.length)).toFixed(6));
}

/** Says what an event's file held that a new one would lack. */
async function lossOf(
  { order, channels: patterns }: EventTask,
  part: EventPart,
  cuts: readonly Cut[],
  { covered, rows }: { covered: Origin["covered"]; rows: readonly Outcome[] },
): Promise<string | undefined> {
  /** Where an id was looked for. Undefined if the job no longer wants it, which another job's file does not excuse. */
  const readSpan = (id: string): Span | undefined => {
    if (part.isOthers) return ALL_TIME;
    const cut = cuts.find(({ ids, route }) => ids.includes(id) || route.outputs.includes(id));
    if (cut) return widened(cut.span, cut.marginUs);
    // A window that has moved to where the source has nothing must not cost the samples that it had before.
    return !part.unwanted.includes(id) && idMatcher(patterns)(id) ? ALL_TIME : undefined;
  };
  const current = part.succession.replaces.at(-1);
  const made = current === undefined ? undefined : await archiveOf(order).provenance(current);
  if (made) return lossSince(made, covered, readSpan);
  // The file is lost or damaged, but an exported copy of it may be left.
  const hasLess = Object.entries(part.stored?.coverage ?? {}).some(
    ([id, before]) => id === "" || (readSpan(id) && (rows.find((row) => row.id === id)?.coverage ?? 0) < before),
  );
  return hasLess ? SOURCE_HAS_LESS : undefined;
}

/** Commits an event's file, unless that would lose samples unasked. */
export async function writeEvent(
  task: EventTask,
  part: EventPart,
  cuts: readonly Cut[],
  { windows, fingerprint }: PerWindow<Filtered>,
): Promise<Outcome[]> {
  const { order } = task;
  const archive = archiveOf(order);
  const [hdr, source] = decodeSeis(Buffer.from(part.headers, "base64"), { file: part.id }).objects as [
    SeisHdr,
    SeisSrc,
  ];
  const done = windows.filter((window) => typeof window !== "string");
  const findings = done.flatMap((window) => window.findings);
  const origin = {
    files: [...new Set(done.flatMap((window) => window.origin.files))],
    covered: Object.assign({}, ...done.map((window) => window.origin.covered)) as Origin["covered"],
  };
  const { channels, rows } = gatherWindows(part, cuts, windows, hdr);
  const isProtected = !part.mayPrune || done.length < windows.length || done.some((window) => window.origin.inDoubt);
  const loss = isProtected ? await lossOf(task, part, cuts, { covered: origin.covered, rows }) : undefined;
  if (loss) return [{ id: "", coverage: meanCoverage(part), ...shrunkOutcome(loss, findings), fingerprint }];

  if (channels.length === 0) {
    const failure = rows.find(({ state }) => state === "failed");
    const isWithdrawn =
      order.mayWithdraw &&
      done.length === windows.length &&
      !findings.some(isDataLoss) &&
      done.every(({ failures }) => failures.every(({ code }) => code === "no-metadata"));
    const whole = { state: failure ? "failed" : "absent", reason: failure?.reason ?? "no window has samples" } as const;
    return [
      { id: "", ...whole, coverage: 0, fingerprint, isVoid: !part.isOthers && (!failure || isWithdrawn) },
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
    source: part.source,
    inputs: origin.files,
    epochs,
    covered: coveredBy(origin),
    outcome,
  });
  hdr.misc.set(
    WINDOWS_KEY,
    JSON.stringify(
      rows.map(({ id, state, coverage: own, reason, hasErrors }) => ({ id, state, coverage: own, reason, hasErrors })),
    ),
  );
  const event = new SeisEvent({ hdr, source, data: new EventTraceData(channels) });
  await archive.commit(eventKey(part.id, hdr.ot, part.succession.generation, fingerprint), event, hdr, part.succession);
  return [{ id: "", ...outcome, fingerprint }, ...rows];
}
