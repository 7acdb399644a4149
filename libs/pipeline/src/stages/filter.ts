import { clipSpans, overlaps, trimTimingSpans, type Finding, type SeisChannel, type Span } from "@seisq/core";
import { filledSpans, setFilledSpans, type Psds } from "@seisq/dsp";
import { Describer } from "../metadata/describe.js";
import { applySteps, type SpanFailure } from "../steps/apply.js";
import type { Trace } from "../steps/step.js";
import type { Cut } from "./cut.js";
import type { Merged } from "./merge.js";
import { archiveOf } from "./order.js";
import { psdProduct } from "./psd.js";
import { halfIntervalUs } from "./read.js";

/** A time that was computed from another may be off by rounding. */
const ROUNDING_US = 2;

export interface Filtered extends Merged {
  /** Without their margins, and ready to store. */
  readonly channels: SeisChannel[];
  readonly failures: SpanFailure[];
  /** The epochs that were used, in words. */
  readonly epochs: string[];
  readonly psds: Readonly<Record<string, Psds[]>>;
}

function withoutMargins({ span, route, marginUs }: Cut, { own }: Merged, { channel, timedAs }: Trace): SeisChannel {
  const isRetimed = route.retimes(channel.id) && channel.fs > 0;
  if (!isRetimed && marginUs === 0) return channel;
  const { bounds, cover } = own[timedAs ?? channel.id] ?? Object.values(own)[0]!;
  const kept = channel.cut(
    isRetimed ? { startUs: span.startUs - ROUNDING_US, endUs: span.endUs - ROUNDING_US } : bounds,
  );
  const [first] = kept.segments;
  const exactUs = isRetimed ? span.startUs : cover[0]!.startUs;
  if (first && Math.abs(first.startUs - exactUs) <= ROUNDING_US) kept.segments[0] = { ...first, startUs: exactUs };
  // The grid of a sibling component may begin a little earlier.
  else if (first && first.startUs < span.startUs) return kept.cut({ startUs: span.startUs, endUs: Infinity });
  return kept;
}

const touches =
  (span: Span) =>
  ({ startUs = -Infinity, endUs = Infinity }: Partial<Span>): boolean =>
    overlaps({ startUs, endUs }, span);

/** Runs the steps on the span and its margins, and cuts the margins off. */
export async function filterStage(cut: Cut, merged: Merged): Promise<Filtered> {
  const { span, route, order } = cut;
  const findings = [...merged.findings];
  const report = (finding: Finding): void => void findings.push(finding);
  const shelf = archiveOf(order).epochs;
  const describer = new Describer(cut.epochs, shelf, span, report);
  const [traces, psds] = [[] as Trace[], {} as Record<string, Psds[]>];
  for (const channel of merged.channels) {
    if (order.products.includes("psd")) {
      const counts = await new Describer(cut.epochs, shelf, span, () => {}).traces(
        channel.cut(merged.own[channel.id]!.bounds),
        true,
      );
      (psds[channel.id] ??= []).push(...counts.flatMap((trace) => psdProduct(trace, report) ?? []));
    }
    traces.push(...(await describer.traces(channel, route.seesMetadata)));
  }
  const stepped = await applySteps(traces, route.steps, {
    report,
    modules: order.modules,
    whyNoEpoch: describer.whyNoEpoch,
  });
  const channels: SeisChannel[] = [];
  for (const trace of stepped.traces) {
    const kept = withoutMargins(cut, merged, trace);
    if (kept.segments.length === 0) continue;
    setFilledSpans(kept, clipSpans(filledSpans(kept), span));
    trimTimingSpans(kept, span);
    channels.push(...(await describer.channels({ channel: kept, epoch: trace.epoch })));
  }
  const failures = stepped.failures.filter((failure) => {
    // A span ends one interval after its last sample, which may lie in the margin all the same.
    const intervalUs = 2 * halfIntervalUs(merged.own[failure.id]?.rateHz ?? 0);
    return failure.startUs < span.endUs && failure.endUs - intervalUs >= span.startUs - ROUNDING_US;
  });
  channels.sort((a, b) => a.startUs - b.startUs);
  return { ...merged, channels, failures, findings: findings.filter(touches(span)), epochs: [...describer.used], psds };
}
