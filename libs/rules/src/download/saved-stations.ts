// The StationXML that is kept beside the raw tree for --offline. An answer holds only the epochs of the time that was
// asked about, so it is named after that time, and a run over other days leaves it be.
import { canonicalJson, digestOf } from "@seisq/build";
import { ALL_TIME, groupBy, overlaps, subtractSpans, type Span } from "@seisq/core";
import type { FdsnSource } from "@seisq/job";
import type { Store } from "@seisq/store";
import type { Run } from "../run/run.js";

export const STATIONS = "stations/";
/** A job with relative times asks about another span every day. */
const MAX_EARLIER_ANSWERS = 32;

interface Answer extends Span {
  readonly keys: string[];
}

/** The saved StationXML of a job begins with this. */
export const stationsPrefix = ({ job }: Run, { centres, region }: FdsnSource): string =>
  `${STATIONS}${digestOf(canonicalJson([centres, job.channels, region]), 12)}.`;

const isCovered = (span: Span, cover: readonly Span[]): boolean => subtractSpans([span], cover).length === 0;

/** Shortest first. An answer that lies within another is the newer of the two, or it would have been replaced. */
function answersAmong(keys: readonly string[]): Answer[] {
  return [...groupBy(keys, (key) => key.replace(/\d+\.xml$/, ""))]
    .map(([name, own]) => {
      const times = /\.(-?\d+)_(-?\d+)\.$/.exec(name);
      return { ...(times ? { startUs: Number(times[1]), endUs: Number(times[2]) } : ALL_TIME), keys: own };
    })
    .sort((a, b) => a.endUs - a.startUs - (b.endUs - b.startUs) || b.startUs - a.startUs);
}

/** The documents that a job needs for a span, best first. A job that has saved none gets those of all jobs. */
export async function savedStations(raw: Store, prefix: string, span: Span): Promise<string[]> {
  const saved = (await raw.keys(STATIONS)).filter((key) => key.endsWith(".xml"));
  const own = answersAmong(saved.filter((key) => key.startsWith(prefix)));
  if (own.length === 0) return saved;
  const near = own.filter((answer) => overlaps(answer, span));
  const needed = near.filter((_, index) => !isCovered(span, near.slice(0, index)));
  return (needed.length > 0 ? needed : own).flatMap(({ keys }) => keys);
}

/** Saves a job's answer about a span, in place of its earlier ones about any part of that. */
export async function saveStations(
  raw: Store,
  prefix: string,
  span: Span,
  documents: readonly Uint8Array[],
): Promise<void> {
  if (documents.length === 0) return;
  const name = `${prefix}${Math.floor(span.startUs)}_${Math.ceil(span.endUs)}.`;
  const keys = documents.map((_, index) => `${name}${String(index).padStart(4, "0")}.xml`);
  for (const [index, key] of keys.entries()) await raw.put(key, [documents[index]!]);
  const others = (await raw.keys(STATIONS)).filter((key) => key.startsWith(prefix) && !keys.includes(key));
  const kept = answersAmong(others.filter((key) => !key.startsWith(name)))
    .filter((answer) => !isCovered(answer, [span]))
    .sort((a, b) => b.endUs - b.startUs - (a.endUs - a.startUs))
    .slice(0, MAX_EARLIER_ANSWERS)
    .flatMap((answer) => answer.keys);
  for (const key of others) if (!kept.includes(key)) await raw.delete(key);
}
