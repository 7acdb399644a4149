import {
  formatSpan,
  isEnvironmentFault,
  LOWEST_RATE_KEY,
  messageOf,
  segmentSpan,
  SeisChannel,
  SeisqError,
  sensorOf,
  withSegments,
  type ErrorCode,
  type Report,
  type Span,
} from "@seisq/core";
import type { PassBand } from "@seisq/dsp";
import { PendingPasses } from "@seisq/kernels";
import { withNewScale } from "./new-scale.js";
import { appliesTo, isRaised, isSensorStep, raisedRateMessage, type BoundStep } from "./route.js";
import type { SensorStep, Step, StepContext, Trace } from "./step.js";

/** Samples that a step failed on. */
export interface SpanFailure extends Span {
  readonly id: string;
  readonly code: ErrorCode;
  readonly message: string;
}

export interface StepsContext {
  readonly report: Report;
  readonly modules: StepContext["modules"];
  readonly takeRows?: StepContext["takeRows"];
  /** Why a channel without an epoch has none. */
  readonly whyNoEpoch: (channel: SeisChannel) => string;
  /** Takes the passes that the last steps have put off, which the caller must then finish. By default none are left. */
  readonly pending?: PendingPasses | undefined;
}

export const spanOfChannel = ({ segments, fs }: SeisChannel): Span => ({
  startUs: segments[0]!.startUs,
  endUs: segmentSpan(segments.at(-1)!, fs).endUs,
});

/** A rate that a step raises brings no higher frequencies, so the rate before is kept with the samples. */
function noteRaisedRate(step: Step, before: SeisChannel, after: SeisChannel, report: Report): void {
  if (!isRaised(before.fs, after.fs)) return;
  after.misc.set(LOWEST_RATE_KEY, lowestRateOf(before));
  report({
    kind: "filled",
    id: after.id,
    message: `${after.id}: ${raisedRateMessage(step.name, before.fs, after.fs)}`,
  });
}

const lowestRateOf = ({ fs, misc }: SeisChannel): number => Math.min(fs, Number(misc.get(LOWEST_RATE_KEY) ?? fs));

/** A step judges its corners by the present rate. This judges them by the lowest that the samples have had. */
function checkCorner(step: Step, options: unknown, channel: SeisChannel): void {
  const lowestHz = lowestRateOf(channel);
  const cornerHz = step.highestCornerHz?.(options) ?? 0;
  if (lowestHz === channel.fs || !isRaised(lowestHz, 2 * cornerHz)) return;
  const reason = `the samples were recorded or resampled at ${lowestHz} Hz, and hold nothing above it`;
  throw new SeisqError(
    "processing",
    `the corner at ${cornerHz} Hz is above the Nyquist frequency of ${lowestHz / 2} Hz: ${reason}`,
  );
}

function passBandFor(trace: Trace, next: BoundStep | undefined): PassBand | undefined {
  if (!next || isSensorStep(next.step) || !appliesTo(next, trace)) return undefined;
  return next.step.passBand?.(next.given.options);
}

async function together(
  step: SensorStep<unknown>,
  options: unknown,
  traces: readonly Trace[],
  context: StepContext,
): Promise<Trace[]> {
  try {
    const results = await step.together(traces, options, context);
    return results.map((trace) => ({ sourceRateHz: traces[0]!.sourceRateHz, ...trace, known: undefined }));
  } catch (error) {
    for (const trace of traces) context.fail(trace, error);
    return [];
  }
}

/** Takes traces through steps. A trace that a step fails on is left out and listed; the others go on. */
export async function applySteps(
  input: readonly Trace[],
  steps: readonly BoundStep[],
  { report, modules, takeRows, whyNoEpoch, pending: leftOver }: StepsContext,
): Promise<{ traces: Trace[]; failures: SpanFailure[] }> {
  const failures: SpanFailure[] = [];
  let traces = input.map((trace): Trace => ({ ...trace, sourceRateHz: trace.channel.fs }));
  for (const [position, bound] of steps.entries()) {
    const { step, given } = bound;
    const fail = ({ channel }: Trace, error: unknown): void => {
      if (isEnvironmentFault(error)) throw error;
      if (channel.segments.length === 0) return;
      const span = spanOfChannel(channel);
      const cause = messageOf(error).replace(`${channel.id}: `, "");
      const message = `${channel.id}, ${formatSpan(span)}: ${step.name} failed: ${cause}`;
      failures.push({
        ...span,
        id: channel.id,
        code: error instanceof SeisqError ? error.code : "processing",
        message,
      });
    };
    const context = { report, modules, takeRows, fail };
    const next = traces.filter((trace) => !appliesTo(bound, trace));
    const sensors = new Map<string, Trace[]>();
    for (const trace of traces.filter((each) => appliesTo(bound, each))) {
      const { channel, epoch, pending = new PendingPasses() } = trace;
      if (isSensorStep(step) || !step.worksInTiles) pending.finish();
      if (isSensorStep(step)) sensors.set(sensorOf(channel.id), [...(sensors.get(sensorOf(channel.id)) ?? []), trace]);
      else if (step.needsMetadata && !epoch) fail(trace, new SeisqError("no-metadata", whyNoEpoch(channel)));
      else {
        const before = withSegments(channel, channel.segments);
        try {
          checkCorner(step, given.options, channel);
          const nextPassBand = passBandFor(trace, steps[position + 1]);
          const made = await step.each({ ...trace, pending }, given.options, { ...context, nextPassBand });
          const { channel: after, known } = made instanceof SeisChannel ? { channel: made, known: undefined } : made;
          const result = withNewScale(epoch, before, after);
          noteRaisedRate(step, before, result.channel, report);
          next.push({ ...result, known, pending, timedAs: trace.timedAs, sourceRateHz: trace.sourceRateHz });
        } catch (error) {
          fail({ channel: before }, error);
        }
      }
    }
    if (isSensorStep(step))
      for (const sensor of sensors.values()) next.push(...(await together(step, given.options, sensor, context)));
    traces = next.filter(({ channel }) => channel.segments.length > 0);
  }
  for (const { pending } of traces) {
    if (leftOver && pending) leftOver.include(pending);
    else pending?.finish();
  }
  return { traces, failures };
}
