// Channels as they go to Python, where each segment becomes an ObsPy Trace, and traces as they come back.
import { EventChannel, filledSpans, SCALED_KEY, type ChannelEpoch, type Samples, type SeisChannel } from "@seisq/core";
import { encodeStationXml } from "@seisq/formats";

/** A channel with the metadata that describes its samples. */
export interface DescribedChannel {
  readonly channel: SeisChannel;
  readonly epoch?: ChannelEpoch | undefined;
}

export interface SendOptions {
  /** Send each response too, which Python takes some milliseconds to parse. */
  readonly withResponses?: boolean;
  /** The origin time of the channels' event, from which their arrivals are counted. */
  readonly originUs?: number | undefined;
}

/** What Python says of a trace. Its samples are the frame's part of the same index. */
export interface TraceHeader {
  readonly id: string;
  readonly startUs: number;
  readonly rateHz: number;
  /** The bytes in a sample. */
  readonly width: 4 | 8;
  /** What was added to its `stats.processing`. */
  readonly notes: readonly string[];
  /** Each is given only if it has changed. */
  readonly gain?: number;
  readonly units?: string;
  /** The response was removed. */
  readonly isFlat?: boolean;
}

const stationXmls = new WeakMap<object, string>();

/** A document with nothing but a response. It is the same text each time, so Python parses it only once. */
function stationXmlOf({ response, rateHz }: ChannelEpoch): string | undefined {
  if (!response) return undefined;
  if (!stationXmls.has(response))
    stationXmls.set(response, encodeStationXml([{ id: "XX.X..XXX", latitude: 0, longitude: 0, rateHz, response }]));
  return stationXmls.get(response);
}

function pathOf(channel: SeisChannel, originUs: number | undefined): object | undefined {
  if (!(channel instanceof EventChannel)) return undefined;
  const arrivals =
    originUs === undefined ? [] : [...channel.pha].map(([phase, { tt }]) => [phase, originUs + Math.round(tt * 1e6)]);
  return { distanceDeg: channel.dist, backAzimuth: channel.baz, arrivals };
}

function headerOf({ channel, epoch }: DescribedChannel, { withResponses, originUs }: SendOptions): object {
  const { id, fs, gain, units, notes, misc, segments } = channel;
  const { latitude, longitude, elevationM, depthM, azimuth, dip } = epoch ?? {};
  return {
    id,
    rateHz: fs,
    gain,
    units,
    notes,
    isScaled: misc.has(SCALED_KEY),
    place: { latitude, longitude, elevationM, depthM, azimuth, dip },
    filled: filledSpans(channel).map(({ startUs, endUs }) => [startUs, endUs]),
    stationXml: withResponses && epoch ? stationXmlOf(epoch) : undefined,
    path: pathOf(channel, originUs),
    segments: segments.map(({ startUs, samples }) => [startUs, samples.BYTES_PER_ELEMENT]),
  };
}

/** The headers of regularly sampled channels, and a view of each of their segments' bytes. */
export function channelsToSend(
  described: readonly DescribedChannel[],
  options: SendOptions = {},
): { channels: object[]; parts: Uint8Array[] } {
  const parts = described.flatMap(({ channel }) =>
    channel.segments.map(({ samples }) => new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength)),
  );
  return { channels: described.map((each) => headerOf(each, options)), parts };
}

/** The samples of a trace that has come back, in the memory of its part. */
export const receivedSamples = ({ width }: TraceHeader, { buffer, byteOffset, length }: Uint8Array): Samples =>
  width === 4 ? new Float32Array(buffer, byteOffset, length / 4) : new Float64Array(buffer, byteOffset, length / 8);
