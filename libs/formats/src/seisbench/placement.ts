// Puts a sensor's samples on one grid. A row has its three traces end to end, and NaN marks a sample that it lacks.
import { filledSpans, SECOND_US, type EventChannel, type Samples, type Segment } from "@seisq/core";
import { firstNonFinite } from "@seisq/kernels";
import { channelWindow, ROUNDING_US, type Sensor, type Shape } from "./sensors.js";

/** What takes the place of the samples that a row lacks: 0, or the mean of the component's other samples. */
export const FILLS = ["zero", "mean"] as const;
export type Fill = (typeof FILLS)[number];

/** How a sensor's samples were placed in its row. */
export interface Placement {
  /** The time of the row's first sample. */
  readonly startUs: number;
  /** How many samples of each component were recorded. Those that a step has filled in do not count. */
  readonly counts: readonly number[];
  /** The furthest that a sample moved onto the row's grid; at most half an interval. */
  readonly shiftUs: number;
  /** How many samples lay outside the row. */
  readonly outside: number;
}

export const traceIn = (row: Samples, component: number, { samples }: Shape): Samples =>
  row.subarray(component * samples, (component + 1) * samples);

export const completenessOf = ({ counts }: Placement, { samples }: Shape): number =>
  counts.reduce((sum, count) => sum + count) / (counts.length * samples);

function countValues(trace: Samples): number {
  let count = trace.length;
  for (let index = firstNonFinite(trace); index < trace.length; index++) if (Number.isNaN(trace[index])) count--;
  return count;
}

/** The ranges of a trace's samples that a step has filled in. */
export function filledRanges(
  channel: EventChannel | undefined,
  startUs: number,
  { rateHz }: Shape,
): [first: number, end: number][] {
  const indexAt = (timeUs: number): number => Math.max(0, Math.round(((timeUs - startUs) * rateHz) / SECOND_US));
  return channel ? filledSpans(channel).map((span) => [indexAt(span.startUs), indexAt(span.endUs)]) : [];
}

const inOrder = (segments: readonly Segment[]): Segment[] =>
  segments.filter(({ samples }) => samples.length).sort((a, b) => a.startUs - b.startUs);

/** Overwrites `row` with a sensor's three traces, on the grid of the lead's earliest segment. */
export function placeSamples({ components, lead }: Sensor, shape: Shape, row: Samples): Placement {
  const intervalUs = SECOND_US / shape.rateHz;
  const gridUs = inOrder(lead.segments)[0]!.startUs;
  const before = Math.floor((gridUs - channelWindow(lead).startUs + ROUNDING_US / 2) / intervalUs);
  const startUs = Math.round(gridUs - before * intervalUs);
  let shiftUs = 0;
  let outside = 0;
  const counts = components.map((channel, component) => {
    const trace = traceIn(row, component, shape);
    let taken = 0;
    let values = 0;
    for (const segment of inOrder(channel?.segments ?? [])) {
      const at = Math.round((segment.startUs - startUs) / intervalUs);
      const first = Math.max(at, taken);
      const end = Math.min(at + segment.samples.length, shape.samples);
      outside += segment.samples.length - Math.max(0, end - first);
      if (end <= first) continue;
      const piece = segment.samples.subarray(first - at, end - at);
      trace.fill(NaN, taken, first).set(piece, first);
      values += countValues(piece);
      taken = end;
      const movedUs = Math.abs(segment.startUs - startUs - at * intervalUs);
      if (movedUs > ROUNDING_US) shiftUs = Math.max(shiftUs, Math.round(movedUs));
    }
    trace.fill(NaN, taken);
    const filled = filledRanges(channel, startUs, shape);
    return filled.reduce((count, range) => count - countValues(trace.subarray(...range)), values);
  });
  return { startUs, counts, shiftUs, outside };
}

function meanOfValues(trace: Samples): number {
  let sum = 0;
  for (const value of trace) if (!Number.isNaN(value)) sum += value;
  return sum / Math.max(1, countValues(trace));
}

/** Gives a value to each sample that a row lacks. A component without any samples is 0. */
export function fillRow(row: Samples, { counts }: Placement, shape: Shape, fill: Fill): void {
  counts.forEach((count, component) => {
    if (count === shape.samples) return;
    const trace = traceIn(row, component, shape);
    const value = fill === "mean" ? meanOfValues(trace) : 0;
    for (let index = 0; index < trace.length; index++) if (Number.isNaN(trace[index])) trace[index] = value;
  });
}
