import {
  calendarTime,
  DAY_US,
  escapeName,
  formatSpan,
  groupBy,
  SECOND_US,
  SeisChannel,
  SeisData,
  SeisqError,
} from "@seisq/core";
import { channelFieldsOf, clipSpans, counted, subtractSpans, totalUs } from "@seisq/core";
import type { ChannelEpoch, Span } from "@seisq/core";
import { encodeStationXml } from "@seisq/formats";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fetchCovered, type Fetched } from "../fdsn/fetch-covered.js";
import { hasWildcard } from "../fdsn/selection.js";
import { readChannelIds, type ChannelSpec } from "./channels.js";
import { parametersOf, parseTimeWindow, searchOf, warnProcess, type SearchOptions, type TimeSpec } from "./keywords.js";
import { resolveCentreRequests, resolveWants } from "./locate.js";
import { decodeReceived, withMetadata, withoutGain } from "./received.js";

/** Options of {@link fdsnSta}. */
export interface FdsnStaOptions extends SearchOptions {
  /** The window's ends, in either order; by default the ten minutes before the current one. */
  readonly s?: TimeSpec;
  readonly t?: TimeSpec;
  /** Keep every stage of each response. */
  readonly msr?: boolean;
  /** A file to save the station metadata in, as StationXML. */
  readonly xf?: string;
}

/** Options of {@link getData}. */
export interface GetDataOptions extends FdsnStaOptions {
  /** Fill in station metadata. True by default. */
  readonly si?: boolean;
  /** Days of data in one request; 1 by default. */
  readonly nd?: number;
  /**
   * Also save the unmodified records, one file for each channel. `true` uses the current folder; a string names a
   * folder.
   */
  readonly w?: boolean | string;
  /** Has no effect: the transfer is always miniSEED. */
  readonly fmt?: string;
}

/** Describes in one sentence what a download is missing. Returns undefined if it is complete. */
export function shortfallOf({
  id,
  outcome,
  missing,
  error,
}: Pick<Fetched, "id" | "outcome" | "missing" | "error">): string | undefined {
  if (outcome === "complete") return undefined;
  if (error) return `${id}: ${outcome}: ${error.message}`;
  const hint = /^[^.]+\.[^.]+\.\./.test(id) ? " (an empty location is the blank one; * is any)" : "";
  if (outcome === "absent") return `${id}: no data${hint}`;
  return `${id}: ${totalUs(missing) / SECOND_US} s are missing in ${counted(missing.length, "gap")}, first ${formatSpan(missing[0]!)}`;
}

function rawFileName(id: string, timeUs: number): string {
  const { year, dayOfYear, hour, minute, second, microsecond } = calendarTime(timeUs);
  const pad = (value: number, width: number): string => String(value).padStart(width, "0");
  const clock = [hour, minute, second].map((value) => pad(value, 2)).join(".");
  return `${year}.${pad(dayOfYear, 3)}.${clock}.${pad(Math.floor(microsecond / 1000), 3)}.${escapeName(id)}.R.mseed`;
}

async function saveMetadata(file: string | undefined, epochs: readonly ChannelEpoch[]): Promise<void> {
  if (file && epochs.length > 0) await writeFile(file, encodeStationXml(epochs));
}

/**
 * Downloads waveforms, as one channel for each id, rate and metadata epoch, cut to the window and not merged. With
 * "FDSN" the samples are counts; with "IRIS" they are divided by the gain. If there are several centres, each is asked
 * only for what the earlier ones lacked. Missing data is reported and recorded in the notes. A refused or failed
 * request throws only if no data was received at all.
 */
export async function getData(method: string, channels: ChannelSpec, options: GetDataOptions = {}): Promise<SeisData> {
  const { si = true, nd = 1, msr = false, w, report = warnProcess, signal } = options;
  const isIris = method.toUpperCase() === "IRIS";
  if (!isIris && method.toUpperCase() !== "FDSN")
    throw new SeisqError("bad-argument", `unknown method "${method}"; there are FDSN and IRIS`);
  const span = parseTimeWindow(options.s, options.t);
  if (span.startUs === span.endUs) throw new SeisqError("bad-argument", "s and t are the same time");
  const selections = (await readChannelIds(channels)).map((id) => ({ id, ...span }));
  const query = { area: searchOf(options).area, level: si || isIris ? "response" : "channel", report, signal } as const;
  const download = { maxRequestSeconds: (nd * DAY_US) / SECOND_US, parameters: parametersOf(options.opts), signal };

  const epochs: ChannelEpoch[] = [];
  const attempts: (Fetched & { source: string })[] = [];
  const failures: SeisqError[] = [];
  for (const centreRequest of await resolveCentreRequests(selections, "dataselect", options)) {
    try {
      const resolved = await resolveWants(centreRequest, query);
      const earlier = groupBy(attempts, ({ id }) => id);
      const wants = resolved.wants.map((want) => {
        const received = earlier.get(want.id)?.flatMap((attempt) => attempt.received) ?? [];
        return { ...want, held: [...(want.held ?? []), ...received] };
      });
      const { fetched, findings } = await fetchCovered(centreRequest.client, wants, download);
      findings.forEach((finding) => report(finding));
      const source = `${centreRequest.client.centre.baseUrl}/fdsnws/dataselect/1/query`;
      const served = new Set(fetched.flatMap(({ id, records }) => (records.length > 0 ? id : [])));
      for (const epoch of resolved.epochs) if (served.has(epoch.id)) epochs.push(epoch);
      for (const each of fetched) attempts.push({ ...each, source });
    } catch (error) {
      if (!(error instanceof SeisqError) || error.code === "cancelled") throw error;
      failures.push(error);
    }
  }
  const firstError = failures[0] ?? attempts.find(({ error }) => error)?.error;
  if (firstError && attempts.every(({ records }) => records.length === 0)) throw firstError;
  for (const { message } of failures) report({ kind: "warning", code: "request-failed", message });
  await saveMetadata(options.xf, epochs);

  const data = new SeisData();
  const epochsById = groupBy(epochs, ({ id }) => id);
  for (const [id, own] of groupBy(attempts, (attempt) => attempt.id)) {
    const records = own.flatMap((attempt) => attempt.records);
    const result = combineResults(own, span);
    const shortfall = shortfallOf(result);
    if (shortfall) report({ kind: "warning", ...(result.error && { code: "request-failed" }), id, message: shortfall });
    if (records.length === 0 || hasWildcard(id)) continue;
    if (w) await writeFile(join(w === true ? "." : w, rawFileName(id, span.startUs)), records);
    const { source } = own.find((attempt) => attempt.records.length > 0)!;
    for (const channel of decodeReceived(records, span, source, report)) {
      if (shortfall) channel.note(shortfall, "warning");
      const parts = si || isIris ? withMetadata(channel, epochsById.get(id) ?? [], msr) : [{ channel }];
      for (const { lack } of parts) if (lack && !isIris) report({ kind: "warning", id, message: lack });
      for (const warning of parts.flatMap((part) => part.warnings ?? [])) report(warning);
      data.channels.push(...parts.map((part) => (isIris ? withoutGain(part) : part.channel)));
    }
  }
  return data;
}

/** Combines one channel's results from several centres into one outcome. */
function combineResults(attempts: readonly Fetched[], span: Span): Parameters<typeof shortfallOf>[0] {
  const { id } = attempts[0]!;
  const covered = attempts.flatMap(({ want, missing }) => subtractSpans([want], missing));
  const missing = clipSpans(
    subtractSpans(
      attempts.flatMap((attempt) => attempt.missing),
      covered,
    ),
    span,
  );
  if (missing.length === 0) return { id, missing, outcome: "complete" };
  const outcome = attempts.some(({ records }) => records.length > 0) ? "partial" : "absent";
  return attempts.find(({ error }) => error) ?? { id, missing, outcome };
}

/** A channel without samples. The epoch's dates are in `misc`, as `startDate` and `endDate` in microseconds. */
export function channelOfEpoch(epoch: ChannelEpoch, src: string, msr = false): SeisChannel {
  const channel = new SeisChannel({ id: epoch.id, fs: epoch.rateHz, src, ...channelFieldsOf(epoch, { msr }) });
  if (epoch.startUs !== undefined) channel.misc.set("startDate", epoch.startUs);
  if (epoch.endUs !== undefined) channel.misc.set("endDate", epoch.endUs);
  return channel.note(src, "+source");
}

/** Station metadata as channels without samples, one for each epoch in the window. */
export async function fdsnSta(channels: ChannelSpec = "*.*", options: FdsnStaOptions = {}): Promise<SeisData> {
  const { msr, report = warnProcess, signal } = options;
  const { startUs, endUs } = parseTimeWindow(options.s, options.t);
  const selections = (await readChannelIds(channels)).map((id) => ({
    id,
    startUs,
    endUs: Math.max(endUs, startUs + 1),
  }));
  const query = {
    level: "response",
    area: searchOf(options).area,
    parameters: parametersOf(options.opts),
    signal,
  } as const;
  const data = new SeisData();
  const all: ChannelEpoch[] = [];
  for (const { client, selections: own } of await resolveCentreRequests(selections, "station", options)) {
    const { epochs, findings } = await client.stations(own, query);
    findings.forEach((finding) => report(finding));
    const src = `${client.centre.baseUrl}/fdsnws/station/1/query`;
    for (const epoch of epochs) {
      data.channels.push(channelOfEpoch(epoch, src, msr));
      all.push(epoch);
    }
  }
  await saveMetadata(options.xf, all);
  return data;
}
