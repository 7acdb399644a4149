import {
  clipSpans,
  eventFieldsOf,
  filledSpans,
  MADE_UP_STATION_KEY,
  overlaps,
  segmentLike,
  setEventFields,
  setFilledSpans,
  trimTimingSpans,
  type Finding,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import type { PendingPasses } from "@seisq/kernels";
import { applySteps, type SpanFailure, type Trace, type UserRow } from "@seisq/steps";
import { archiveOf } from "../shards/task-config.js";
import type { Cut } from "./cut.js";
import { Describer } from "./describe.js";
import type { Merged } from "./merge.js";
import { halfIntervalUs } from "./read.js";

/** A time that was computed from another may be off by rounding. */
const ROUNDING_US = 2;

export interface Filtered extends Merged {
  /** Without their margins, and ready to store. */
  readonly channels: SeisChannel[];
  readonly failures: SpanFailure[];
  /** The epochs that were used, in words. */
  readonly epochs: string[];
  /** Those within the span that a table's function has given, with the channel that it was called for. */
  readonly rows: { readonly id: string; readonly rows: readonly UserRow[] }[];
}

function withoutMargins({ span, route, marginUs }: Cut, { own }: Merged, trace: Trace): SeisChannel {
  const { channel, timedAs } = trace;
  const isRetimed = route.retimes(trace) && channel.fs > 0;
  if (!isRetimed && marginUs === 0) return channel;
  const { bounds, cover } = own[timedAs ?? channel.id] ?? Object.values(own)[0]!;
  const kept = channel.cut(
    isRetimed ? { startUs: span.startUs - ROUNDING_US, endUs: span.endUs - ROUNDING_US } : bounds,
  );
  const [first] = kept.segments;
  const exactUs = isRetimed ? span.startUs : cover[0]!.startUs;
  if (first && Math.abs(first.startUs - exactUs) <= ROUNDING_US)
    kept.segments[0] = segmentLike(first, first.samples, exactUs);
  // The grid of a sibling component may begin a little earlier.
  else if (first && first.startUs < span.startUs) return kept.cut({ startUs: span.startUs, endUs: Infinity });
  return kept;
}

const touches =
  (span: Span) =>
  ({ startUs = -Infinity, endUs = Infinity }: Partial<Span>): boolean =>
    overlaps({ startUs, endUs }, span);

/**
 * Runs the steps on the span and its margins, and cuts the margins off. If `pending` is given, the last steps may put their
 * work off and leave it there, and the caller must finish it before it reads the samples.
 */
export async function filterStage(cut: Cut, merged: Merged, pending?: PendingPasses): Promise<Filtered> {
  const { span, route, config, dataset } = cut;
  const findings = [...merged.findings];
  const report = (finding: Finding): void => void findings.push(finding);
  const describer = new Describer(cut.epochs, archiveOf(config, dataset).epochs, span, report);
  const traces: Trace[] = [];
  for (const channel of merged.channels) {
    const known = { moments: merged.own[channel.id]?.moments };
    for (const trace of await describer.traces(channel, route.seesMetadata)) traces.push({ ...trace, known });
  }
  const rows: Filtered["rows"] = [];
  const isInSpan = ({ timeUs }: UserRow): boolean => timeUs >= span.startUs && timeUs < span.endUs;
  const stepped = await applySteps(traces, route.steps, {
    report,
    modules: dataset.modules,
    takeRows: (id, all) => rows.push({ id, rows: all.filter(isInSpan) }),
    whyNoEpoch: describer.whyNoEpoch,
    pending,
  });
  const channels: SeisChannel[] = [];
  for (const trace of stepped.traces) {
    const kept = withoutMargins(cut, merged, trace);
    if (kept.segments.length === 0) continue;
    setFilledSpans(kept, clipSpans(filledSpans(kept), span));
    trimTimingSpans(kept, span);
    kept.misc.delete(MADE_UP_STATION_KEY); // The files of an archive are days of one channel, and must be joined.
    setEventFields(kept, eventFieldsOf(kept).filter(touches(span)));
    channels.push(...(await describer.channels({ channel: kept, epoch: trace.epoch })));
  }
  const failures = stepped.failures.filter((failure) => {
    // A span ends one interval after its last sample, which may lie in the margin all the same.
    const intervalUs = 2 * halfIntervalUs(merged.own[failure.id]?.rateHz ?? 0);
    return failure.startUs < span.endUs && failure.endUs - intervalUs >= span.startUs - ROUNDING_US;
  });
  channels.sort((a, b) => a.startUs - b.startUs);
  return { ...merged, channels, failures, rows, findings: findings.filter(touches(span)), epochs: [...describer.used] };
}
