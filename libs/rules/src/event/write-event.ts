import { eventKey, recordProvenance, WINDOWS_KEY } from "@seisq/archive";
import { currentOf, storedPartOf, successionOf, type StoredPart, failureOf, type CommitGroup } from "@seisq/build";
import {
  ALL_TIME,
  EventChannel,
  EventTraceData,
  idFilter,
  isDataLoss,
  PREDICTED_SUFFIX,
  SeisEvent,
  SeisPha,
  storePick,
  throwIfRetryable,
  VERSION,
  widened,
  type SeisChannel,
  type SeisHdr,
  type SeisSrc,
  type Span,
} from "@seisq/core";
import { decodeSeis } from "@seisq/formats";
import { gcdist } from "@seisq/quake";
import { placeOf } from "@seisq/sources";
import type { ShardOutcome } from "../shards/planned.js";
import { lossSince, SOURCE_HAS_LESS, type Covered } from "../shards/shrinkage.js";
import { archiveOf, type DatasetConfig, type TaskConfig } from "../shards/task-config.js";
import type { Traits } from "../shards/units.js";
import { coverageOf, coveredBy, errorsOf, reasonOf, remarksOn, shrunkOutcome } from "../stages/coverage.js";
import type { Cut } from "../stages/cut.js";
import type { Filtered } from "../stages/filter.js";
import { WHOLE_EVENT, type EventBuild, type EventWindow } from "./event-work.js";

/** One event in one output, as a task holds it. */
interface EventJob {
  readonly config: TaskConfig;
  readonly dataset: DatasetConfig;
  readonly build: EventBuild;
  readonly cuts: readonly Cut[];
}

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
  const result = Object.assign(new EventChannel(channel), known);
  result.pha.clear();
  result.misc.set("seisq.window", Float64Array.of(span.startUs, span.endUs));
  for (const pick of picks) storePick(result, pick, ot);
  for (const [name, { time, rayParam, takeoff, incidence }] of Object.entries(predicted)) {
    result.pha.set(
      name + PREDICTED_SUFFIX,
      new SeisPha({ tt: time, d: known.dist, rp: rayParam, ta: takeoff, ia: incidence }),
    );
  }
  return result;
}

/** The rows of an event's windows, and the channels that have samples. */
function gatherWindows(
  { build, cuts }: EventJob,
  windows: readonly (Filtered | string)[],
  hdr: SeisHdr,
): { channels: EventChannel[]; rows: ShardOutcome[] } {
  const channels: EventChannel[] = [];
  const rows: ShardOutcome[] = [];
  for (const [index, filtered] of windows.entries()) {
    const cut = cuts[index]!;
    const window = build.windows[index]!;
    for (const id of window.outputs) {
      const own = typeof filtered === "string" ? [] : filtered.channels.filter((channel) => channel.id === id);
      if (typeof filtered !== "string" && own.length > 0) {
        const { quality, cover, ...covered } = coverageOf(cut, filtered, own);
        rows.push({ id, ...covered });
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

function meanCoverage(stored: StoredPart | undefined): number {
  const shares = Object.values(stored?.coverage ?? {});
  return Number((shares.reduce((sum, share) => sum + share, 0) / Math.max(1, shares.length)).toFixed(6));
}

/** Says what an event's file held that a new one would lack. */
async function lossOf(
  { config, dataset, build, cuts }: EventJob,
  covered: Covered,
  rows: readonly ShardOutcome[],
): Promise<string | undefined> {
  const [shard] = build.shards;
  const isInJob = (id: string): boolean =>
    !build.unwanted.includes(id) && dataset.filters.every((filter) => idFilter(filter)(id));
  /** Where an id was looked for. Undefined if the job no longer wants it, which does not excuse another job's file. */
  const readSpan = (id: string): Span | undefined => {
    if (shard.claim.otherSource !== undefined) return ALL_TIME;
    const cut = cuts.find(({ ids, route }) => ids.includes(id) || route.outputs.includes(id));
    if (cut) return widened(cut.span, cut.marginUs);
    // A window that has moved to where the source has nothing must not cost the samples that it had before.
    return isInJob(id) ? ALL_TIME : undefined;
  };
  const file = currentOf(shard.files);
  const made = file && (await archiveOf(config, dataset).provenance(file.key));
  if (made) return lossSince(made, covered, readSpan);
  // The file is lost or damaged, but an exported copy of it may be left.
  const hasLess = ([id, before]: [string, number]): boolean =>
    id === WHOLE_EVENT || (!!readSpan(id) && (rows.find((row) => row.id === id)?.coverage ?? 0) < before);
  return Object.entries(storedPartOf(shard.rows)?.coverage ?? {}).some(hasLess) ? SOURCE_HAS_LESS : undefined;
}

/** The outcome of an event none of whose windows has samples. `done` are the windows that went through all stages. */
function outcomeWithoutSamples(
  { config, build }: EventJob,
  done: readonly Filtered[],
  rows: readonly ShardOutcome[],
): ShardOutcome {
  const failure = rows.find(({ state }) => state === "failed");
  // A file whose metadata has been withdrawn must go too. After any other failure the old one is better than none.
  const isWithdrawn =
    config.mayWithdraw &&
    done.length === build.windows.length &&
    done.every(
      ({ findings, failures }) => !findings.some(isDataLoss) && failures.every(({ code }) => code === "no-metadata"),
    );
  const removesFile = build.shards[0].claim.otherSource === undefined && (!failure || isWithdrawn);
  const reason = failure?.reason ?? "no window has samples";
  return { id: WHOLE_EVENT, state: failure ? "failed" : "absent", reason, coverage: 0, removesFile };
}

/** Commits an event's file, unless that would lose samples unasked. The outcomes are final once `commits` has finished. */
export async function writeEvent(
  job: EventJob,
  windows: readonly (Filtered | string)[],
  fingerprint: string,
  commits: CommitGroup,
): Promise<ShardOutcome[]> {
  const { config, dataset, build, cuts } = job;
  const [shard] = build.shards;
  const id = shard.place.event!;
  const [hdr, source] = decodeSeis(Buffer.from(build.headers, "base64"), { file: id }).objects as [SeisHdr, SeisSrc];
  const done = windows.filter((window) => typeof window !== "string");
  const covered = Object.assign({}, ...done.map(({ origin }) => origin.covered)) as Covered;
  const { channels, rows } = gatherWindows(job, windows, hdr);

  const isProtected =
    !shard.claim.mayPrune || done.length < windows.length || done.some(({ origin }) => origin.inDoubt);
  const loss = isProtected ? await lossOf(job, covered, rows) : undefined;
  if (loss) {
    const shrunk = shrunkOutcome(
      loss,
      done.flatMap(({ findings }) => findings),
    );
    return [{ id: WHOLE_EVENT, coverage: meanCoverage(storedPartOf(shard.rows)), ...shrunk, fingerprint }];
  }
  if (channels.length === 0) return [{ ...outcomeWithoutSamples(job, done, rows), fingerprint }, ...rows];

  const outcome = {
    state: rows.every(({ state }) => state === "complete") ? "complete" : "partial",
    coverage: Number((rows.reduce((sum, row) => sum + row.coverage, 0) / rows.length).toFixed(6)),
    reason: "",
  } as const;
  const whole = { id: WHOLE_EVENT, ...outcome, fingerprint };
  if (!dataset.storesFiles) return [{ ...whole, notStored: true }, ...rows.map((row) => ({ ...row, notStored: true }))];

  recordProvenance(hdr.misc, {
    version: VERSION,
    fingerprint,
    steps: dataset.steps,
    source: shard.claim.source,
    traits: Object.assign({}, ...cuts.map(({ traits }) => traits)) as Traits,
    inputs: [...new Set(done.flatMap(({ origin }) => origin.files))],
    epochs: [...new Set(done.flatMap(({ epochs }) => epochs))],
    covered: coveredBy({ covered }),
    outcome,
  });
  const storedRows = rows.map((row) => ({
    id: row.id,
    state: row.state,
    coverage: row.coverage,
    reason: row.reason,
    hasErrors: row.hasErrors,
  }));
  hdr.misc.set(WINDOWS_KEY, JSON.stringify(storedRows));
  const event = new SeisEvent({ hdr, source, data: new EventTraceData(channels) });
  const succession = successionOf(shard.files, dataset.runNumber);
  const outcomes: ShardOutcome[] = [whole, ...rows];
  const commit = commits.committer((error) => {
    throwIfRetryable(error);
    outcomes.splice(0, Infinity, failureOf(WHOLE_EVENT, fingerprint, error));
  });
  const key = eventKey(id, hdr.ot, succession.generation, fingerprint);
  await archiveOf(config, dataset).commit(key, event, hdr, succession, commit);
  return outcomes;
}
