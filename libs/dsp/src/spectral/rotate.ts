import { anglesOf, EventChannel, SeisqError, type SeisChannel } from "@seisq/core";
import type { OperationOptions } from "../operation.js";
import {
  rotateComponents,
  zneAxes,
  zrtAxes,
  type Axis,
  type Component,
  type Orientation,
} from "./rotate-components.js";
import { releaseSamples } from "./runs.js";

/** Options of {@link rotateToZne}. */
export interface RotateToZneOptions {
  /** One for each channel. By default they are taken from `loc`. */
  readonly orientations?: readonly Orientation[];
}

/** Options of {@link rotateToRt}. */
export interface RotateToRtOptions {
  /** From the sensor to the event, in degrees. By default the `baz` of the first channel. */
  readonly backAzimuth?: number;
}

/** The `baz` of an event's channel, unless its distance and azimuths are all unset. */
export function backAzimuthOf(channel: SeisChannel): number | undefined {
  return channel instanceof EventChannel && (channel.baz || channel.az || channel.dist) ? channel.baz : undefined;
}

function rotateWhole<Channel extends SeisChannel>(
  components: readonly Component<Channel>[],
  axes: readonly Axis[],
  options: OperationOptions,
): Channel[] {
  const losses: string[] = [];
  // `reuse` is not passed on, because the inputs must stay intact if the rotation throws.
  const results = rotateComponents(components, axes, {
    report: options.report,
    unrotated(_, part, error, lacking) {
      if (!lacking) throw error;
      losses.push(error.message);
      options.report?.({ kind: "dropped", id: part.id, count: part.sampleCount, message: error.message });
    },
  });
  const channels = axes.map((axis) => {
    const channel = results.find((result) => result.axis === axis)?.channel;
    const ids = components.map(({ channel }) => channel.id).join(", ");
    if (!channel)
      throw new SeisqError("processing", `${ids}: the ${axis.code} component cannot be computed from them at any time`);
    for (const loss of losses) channel.note(loss, "processing");
    return channel;
  });
  if (options.reuse) for (const { channel } of components) releaseSamples(channel);
  return channels;
}

/**
 * Rotates three merged components to up, north and east. Each result has the gain of the component nearest to it.
 * Samples that lack a component to be combined with are dropped, and that is noted and reported.
 */
export function rotateToZne<Channel extends SeisChannel>(
  channels: readonly Channel[],
  options: RotateToZneOptions & OperationOptions = {},
): [z: Channel, n: Channel, e: Channel] {
  if (channels.length !== 3)
    throw new SeisqError("bad-argument", `rotation to ZNE takes 3 channels, not ${channels.length}`);
  const components = channels.map((channel, index) => ({
    channel,
    ...(options.orientations?.[index] ?? anglesOf(channel)),
  }));
  return rotateWhole(components, zneAxes(), options) as [Channel, Channel, Channel];
}

/**
 * Rotates two merged horizontal components to radial, which points away from the source, and transverse. Where `loc`
 * has no angles, a channel is taken to point north or east as its id says; without ids, north comes first.
 */
export function rotateToRt<Channel extends SeisChannel>(
  channels: readonly Channel[],
  options: RotateToRtOptions & OperationOptions = {},
): [r: Channel, t: Channel] {
  if (channels.length !== 2)
    throw new SeisqError("bad-argument", `rotation to RT takes 2 channels, not ${channels.length}`);
  const { backAzimuth = backAzimuthOf(channels[0]!) ?? NaN } = options;
  if (!Number.isFinite(backAzimuth))
    throw new SeisqError("no-metadata", `${channels[0]!.id}: the back azimuth is not known`);
  const components = channels.map((channel, index) => {
    const named = zneAxes().find(({ code }) => code === (channel.id.at(-1) ?? "NE"[index]));
    return { channel, ...named, ...anglesOf(channel) };
  });
  return rotateWhole(components, zrtAxes(backAzimuth).slice(1), options) as [Channel, Channel];
}
