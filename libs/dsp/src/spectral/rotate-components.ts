import {
  counted,
  formatTime,
  groupBy,
  sameValue,
  sampleTimeUs,
  SECOND_US,
  SeisqError,
  type FindingKind,
  type Loc,
  type Report,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { allocate, mixInto } from "@seisq/kernels";
import { weightsFor, type Orientation } from "./directions.js";
import type { OperationOptions } from "../operation.js";
import { releaseSamples } from "./runs.js";
import { sharedSpans, type Piece } from "./shared-spans.js";

export type { Orientation };

/** Merged samples of one component of a sensor, with as much of their orientation as is known. */
export interface Component<Channel extends SeisChannel = SeisChannel> extends Partial<Orientation> {
  readonly channel: Channel;
}

/** A direction to rotate to, and the last character of its id. */
export interface Axis extends Orientation {
  readonly code: string;
}

/** Motion along an axis. */
export interface Rotated<Channel extends SeisChannel = SeisChannel> {
  readonly channel: Channel;
  readonly axis: Axis;
  /**
   * The index of the component with the largest weight. The channel has that component's times, gain and other fields.
   */
  readonly source: number;
}

/**
 * Called with samples of the component at `source` that could not be rotated. `lacking` is true if the cause is a
 * missing component.
 */
export type Unrotated<Channel> = (source: number, part: Channel, error: SeisqError, lacking: boolean) => void;

/** Up, north and east. */
export const zneAxes = (): Axis[] => [
  { code: "Z", azimuth: 0, dip: -90 },
  { code: "N", azimuth: 0, dip: 0 },
  { code: "E", azimuth: 90, dip: 0 },
];

/** Vertical, radial (away from the source) and transverse (90° clockwise from radial). */
export const zrtAxes = (backAzimuth: number): Axis[] => [
  { code: "Z", azimuth: 0, dip: -90 },
  { code: "R", azimuth: ((backAzimuth % 360) + 540) % 360, dip: 0 },
  { code: "T", azimuth: ((backAzimuth % 360) + 630) % 360, dip: 0 },
];

const LACKING = "a component that it must be combined with is missing";

/** The weights for each axis, or why these components cannot be combined. */
function solve(present: readonly Component[], axes: readonly Axis[]): (number[] | undefined)[] | SeisqError {
  const ids = present.map(({ channel }) => channel.id).join(", ");
  const angles = present.map(({ dip = NaN, azimuth = Math.abs(dip) === 90 ? 0 : NaN }) => ({ azimuth, dip }));
  const unknown = present.find((_, index) => !Number.isFinite(angles[index]!.azimuth + angles[index]!.dip));
  if (unknown) return new SeisqError("no-metadata", `the azimuth or dip of ${unknown.channel.id} is not known`);
  if (present.some(({ channel }) => !channel.gain || !Number.isFinite(channel.gain)))
    return new SeisqError("no-metadata", `one of ${ids} has a gain that is 0 or not finite`);
  const stated = angles.map(({ azimuth, dip }) => `${azimuth}/${dip}`).join(", ");
  return (
    weightsFor(angles, axes) ??
    new SeisqError("no-metadata", `${ids} do not point in independent directions (azimuth/dip ${stated})`)
  );
}

/** Returns an error if these pieces cannot be added sample by sample. */
function mismatch(pieces: readonly Piece[], components: readonly Component[]): SeisqError | undefined {
  const channels = pieces.map(({ source }) => components[source]!.channel);
  const processingError = (why: string): SeisqError =>
    new SeisqError("processing", `${channels.map(({ id }) => id).join(", ")} ${why}`);
  const { fs, units } = channels[0]!;
  const { startUs, samples } = pieces[0]!.segment;
  if (channels.some((channel) => channel.units !== units)) return processingError("differ in their units");
  const aligned = ({ segment }: Piece, index: number): boolean =>
    segment.samples.length === samples.length &&
    Math.abs(((segment.startUs - startUs) * fs) / SECOND_US) +
      Math.abs(channels[index]!.fs / fs - 1) * samples.length <=
      0.5;
  return pieces.every(aligned) ? undefined : processingError("are not sampled at the same times; resample them first");
}

/** The inputs for one span of one output channel: simultaneous pieces and their weights, the largest weight first. */
interface Mixture {
  readonly axis: Axis;
  readonly pieces: readonly Piece[];
  readonly weights: readonly number[];
}

function withOrientation(loc: Loc, { azimuth, dip }: Axis): Loc {
  const Kind = loc.constructor as new (init: object) => Loc;
  return "inc" in loc ? new Kind({ ...loc, az: azimuth, inc: dip + 90 }) : loc;
}

/** Groups mixtures that follow each other without a gap. That happens where another component's gap caused a cut. */
function groupContiguous(
  mixtures: readonly Mixture[],
  rateHz: number,
): { first: Segment; length: number; parts: Mixture[] }[] {
  const runs: ReturnType<typeof groupContiguous> = [];
  for (const mixture of mixtures) {
    const { segment } = mixture.pieces[0]!;
    const run = runs.at(-1);
    if (run && Math.abs(sampleTimeUs(run.first, rateHz, run.length) - segment.startUs) <= 1) {
      run.parts.push(mixture);
      run.length += segment.samples.length;
    } else runs.push({ first: segment, length: segment.samples.length, parts: [mixture] });
  }
  return runs;
}

/** The result of mixtures that all have the same axis and sources. */
function mix<Channel extends SeisChannel>(
  mixtures: readonly Mixture[],
  components: readonly Component<Channel>[],
  report?: Report,
): Rotated<Channel> {
  const { axis, pieces, weights } = mixtures[0]!;
  const sources = pieces.map(({ source }) => components[source]!.channel);
  const lead = sources[0]!;
  const scaled = weights.map((weight, index) => (weight * lead.gain) / sources[index]!.gain);
  const wide = sources.some(({ segments }) => segments.some(({ samples }) => samples instanceof Float64Array));
  let unknown = 0;
  let movedUs = 0;
  const segments = groupContiguous(mixtures, lead.fs).map(({ first, length, parts }) => {
    const output = wide ? allocate(Float64Array, length) : allocate(Float32Array, length);
    let done = 0;
    for (const part of parts) {
      const inputs = part.pieces.map(({ segment }) => segment);
      const terms = inputs.map(
        ({ samples }, index) =>
          [scaled[index]!, wide && samples instanceof Float32Array ? new Float64Array(samples) : samples] as const,
      );
      unknown += mixInto(output.subarray(done, (done += inputs[0]!.samples.length)), terms);
      movedUs = Math.max(movedUs, ...inputs.map(({ startUs }) => Math.abs(startUs - inputs[0]!.startUs)));
    }
    return { ...first, samples: output };
  });

  const id = lead.id.slice(0, -1) + axis.code;
  const channel = lead.with({ id, segments, loc: withOrientation(lead.loc, axis) });
  const sum = sources.map((source, index) => `${Number(weights[index]!.toPrecision(7))} × ${source.id}`).join(" + ");
  channel.note(`rotate to azimuth ${axis.azimuth}, dip ${axis.dip}: ${sum}`, "processing");
  const noteAndReport = (kind: FindingKind, text: string): void => {
    channel.note(text, "processing");
    report?.({ kind, id, message: `${id}: ${text}` });
  };
  for (const other of sources.slice(1)) {
    if (other.gain !== lead.gain)
      noteAndReport("rescaled", `${other.id} was scaled from its gain of ${other.gain} to ${lead.gain} for rotation`);
    if (!sameValue(other.resp, lead.resp))
      noteAndReport("warning", `${other.id} and ${lead.id} differ in response; remove it before rotating`);
  }
  if (movedUs > 1)
    noteAndReport("snapped", `components were moved by up to ${movedUs} µs onto the times of ${lead.id} for rotation`);
  if (unknown > 0 && sources.length > 1)
    noteAndReport("dropped", `rotation left ${counted(unknown, "sample")} NaN, where one of the components was`);
  return { channel, axis, source: pieces[0]!.source };
}

/**
 * Rotates the components of one sensor. They need not be orthogonal, and each may have several epochs. An axis gets
 * samples wherever the available components determine it, so a true vertical continues through a gap in a horizontal.
 * There is one result for each axis and combination of epochs. Samples that cannot be rotated are passed to
 * `unrotated`.
 */
export function rotateComponents<Channel extends SeisChannel>(
  components: readonly Component<Channel>[],
  axes: readonly Axis[],
  { unrotated, reuse, report }: OperationOptions & { readonly unrotated: Unrotated<Channel> },
): Rotated<Channel>[] {
  const irregular = components.find(({ channel }) => !(channel.fs > 0));
  if (irregular) throw new SeisqError("processing", `${irregular.channel.id}: cannot rotate irregular samples`);
  const sourcesOf = (pieces: readonly Piece[]): string => pieces.map(({ source }) => source).join();
  const solutions = new Map<string, ReturnType<typeof solve>>();
  const mixtures: Mixture[] = [];
  const unused: (Piece & { error?: SeisqError })[] = [];
  for (const pieces of sharedSpans(components.map(({ channel }) => channel))) {
    const solution =
      solutions.get(sourcesOf(pieces)) ??
      solve(
        pieces.map(({ source }) => components[source]!),
        axes,
      );
    solutions.set(sourcesOf(pieces), solution);
    let error = solution instanceof SeisqError ? solution : undefined;
    const left = new Set(pieces);
    for (const [index, weights = []] of solution instanceof SeisqError ? [] : solution.entries()) {
      const order = [...weights.keys()].filter((at) => weights[at] !== 0);
      order.sort((a, b) => Math.abs(weights[b]!) - Math.abs(weights[a]!));
      if (order.length === 0) continue;
      const mixture = {
        axis: axes[index]!,
        pieces: order.map((at) => pieces[at]!),
        weights: order.map((at) => weights[at]!),
      };
      const fault = mismatch(mixture.pieces, components);
      if (fault) error = fault;
      else mixtures.push(mixture);
      for (const piece of fault ? [] : mixture.pieces) left.delete(piece);
    }
    for (const piece of left) unused.push({ ...piece, error });
  }

  for (const group of groupBy(unused, ({ source, error }) => `${source} ${error?.message}`).values()) {
    const { source, error } = group[0]!;
    const part = components[source]!.channel.with({ segments: group.map(({ segment }) => segment) });
    const what = `${counted(part.sampleCount, "sample")} from ${formatTime(part.startUs)} to ${formatTime(part.lastUs)}`;
    const message = `${part.id}: cannot rotate ${what}: ${error?.message ?? LACKING}`;
    unrotated(source, part, new SeisqError(error?.code ?? "processing", message), !error);
  }
  const results = [...groupBy(mixtures, ({ axis, pieces }) => `${axis.code} ${sourcesOf(pieces)}`).values()]
    .map((alike) => mix(alike, components, report))
    .sort((a, b) => axes.indexOf(a.axis) - axes.indexOf(b.axis));
  // The samples passed to `unrotated` are views of their component, so that component must not be released.
  const stillReferenced = new Set(unused.map(({ source }) => source));
  if (reuse) components.forEach(({ channel }, source) => stillReferenced.has(source) || releaseSamples(channel));
  return results;
}
