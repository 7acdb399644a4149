import {
  daySpan,
  overlaps,
  SECOND_US,
  segmentSpan,
  uniteSpans,
  type Finding,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import type { Input } from "../catalog/file-index.js";
import { readInputs, type Read, type ReadRequest } from "../sources/read.js";
import { widened, type Cut } from "./cut.js";
import { archiveOf } from "./order.js";

/** What is known of a cut's source. It goes with the samples from stage to stage. */
export interface Origin {
  /** The files that gave samples. */
  readonly files: readonly string[];
  /** By id, where the source has samples, margins included, and half its sample interval. */
  readonly covered: Readonly<Record<string, { readonly spans: readonly Span[]; readonly slackUs: number }>>;
  /** A part of the source could not be read, so it may have more than was seen. */
  readonly inDoubt: boolean;
  /** The ids that were read from an archive that has this very span as complete. */
  readonly completeIds: readonly string[];
}

export interface ReadSamples {
  /** Not merged. */
  readonly channels: SeisChannel[];
  readonly origin: Origin;
  readonly findings: Finding[];
}

export const halfIntervalUs = (rateHz: number): number => (rateHz > 0 ? SECOND_US / rateHz / 2 : 0);

/** The time that some channels cover. Jitter of up to half an interval is no gap. */
export function coverOf(channels: readonly SeisChannel[]): Span[] {
  const slackUs = Math.max(0, ...channels.map(({ fs }) => halfIntervalUs(fs)));
  return uniteSpans(
    channels.flatMap(({ segments, fs }) => segments.map((segment) => segmentSpan(segment, fs))),
    slackUs,
  );
}

/** The part of what was read that belongs to one cut. */
export function samplesOf({ ids, span, marginUs }: Cut, read: Omit<Read, "inputs">): ReadSamples {
  const whole = widened(span, marginUs);
  const channels = read.channels
    .flatMap((channel) => (ids.includes(channel.id) ? channel.cut(whole) : []))
    .filter(({ segments }) => segments.length > 0);
  const covered = ids.map((id) => {
    const own = channels.filter((channel) => channel.id === id);
    return [id, { spans: coverOf(own), slackUs: Math.max(1, ...own.map(({ fs }) => halfIntervalUs(fs))) }] as const;
  });
  const findings = read.findings.filter(
    ({ id, startUs = -Infinity, endUs = Infinity }) =>
      (id === undefined || ids.includes(id)) && overlaps({ startUs, endUs }, whole),
  );
  const inDoubt = read.missedFile || findings.some(({ kind }) => kind === "damaged");
  const completeIds = read.completeDays
    .filter(({ day }) => daySpan(day).startUs === span.startUs && daySpan(day).endUs === span.endUs)
    .map(({ id }) => id);
  return {
    channels,
    findings,
    origin: {
      files: [...new Set(channels.map(({ src }) => src))],
      covered: Object.fromEntries(covered),
      inDoubt,
      completeIds,
    },
  };
}

/** Also gives the inputs as they really were. */
export async function readStage(
  cut: Cut,
  request: Pick<ReadRequest, "roots" | "inputs" | "wholeFiles"> & { reach: Span },
): Promise<{ read: ReadSamples; inputs: Input[] }> {
  const { ids, span, marginUs, order } = cut;
  const found = await readInputs(
    { ...request, ids, spans: [widened(span, marginUs)], shelf: archiveOf(order).epochs },
    request.reach,
  );
  return { read: samplesOf(cut, found), inputs: found.inputs };
}
