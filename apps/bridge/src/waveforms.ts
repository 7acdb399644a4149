// The requests for samples. Each piece of an answer has some channels, and a part for each of their segments.
import {
  checksumFault,
  hasChecksum,
  readEventById,
  reportStaleDays,
  storedEpochOf,
  type Archive,
} from "@seisq/archive";
import {
  epochOfChannel,
  FormatError,
  idMatcher,
  lastSampleUs,
  SECOND_US,
  SeisEvent,
  widened,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { decodeSeis, seisChannelsOf, type SeisHeader } from "@seisq/formats";
import { allocateBytes, withScope } from "@seisq/kernels";
import { channelsToSend, type DescribedChannel } from "@seisq/python";
import { mustGet, openStore } from "@seisq/store";
import { basename, dirname } from "node:path";
import { archiveAt } from "./archives.js";
import type { Exchange } from "./exchange.js";

/** Some channels from one time to another, both included. */
interface Window {
  readonly channels: readonly string[];
  readonly firstUs: number;
  readonly lastUs: number;
}

async function sendChannels(
  { send, report }: Exchange,
  channels: readonly SeisChannel[],
  { archive, originUs }: { archive?: Archive; originUs?: number | undefined },
): Promise<void> {
  const described: DescribedChannel[] = [];
  for (const channel of channels.filter(({ segments }) => segments.length > 0)) {
    const { id, fs } = channel;
    if (fs > 0)
      described.push({ channel, epoch: archive ? await storedEpochOf(archive, channel) : epochOfChannel(channel) });
    else
      report({
        kind: "warning",
        id,
        message: `${id} is left out, because an ObsPy Trace cannot hold irregular samples`,
      });
  }
  const sent = channelsToSend(described, { originUs });
  await send(sent.channels, sent.parts);
}

const intervalUsOf = ({ fs }: SeisChannel): number => (fs > 0 ? SECOND_US / fs : 0);

/** Cuts as ObsPy does: each segment that reaches into the window keeps the samples that are nearest to its ends, or the inner of two. */
function cutToNearest(channel: SeisChannel, { firstUs, lastUs }: Window): SeisChannel {
  const halfUs = Math.floor(intervalUsOf(channel) / 2);
  const segments = channel.segments.filter(
    (segment) => segment.startUs <= lastUs && lastSampleUs(segment, channel.fs) >= firstUs,
  );
  return channel
    .with({ segments })
    .cut({ startUs: Math.min(firstUs, firstUs - halfUs + 1), endUs: lastUs + Math.max(1, halfUs) });
}

/** Sends the samples in a window, day by day. */
export async function sendWaveforms(
  request: Window & { readonly location: string },
  exchange: Exchange,
): Promise<void> {
  const archive = await archiveAt(request.location);
  const selection = { channels: request.channels, span: { startUs: request.firstUs, endUs: request.lastUs + 1 } };
  const spanToRead = ({ channels }: SeisHeader): Span =>
    widened(selection.span, Math.ceil(Math.max(0, ...channels.map(({ channel }) => intervalUsOf(channel)))));
  for await (const file of archive.files(selection)) {
    exchange.signal.throwIfAborted();
    await withScope(async () => {
      const channels = await archive.readFile(file, spanToRead);
      await sendChannels(
        exchange,
        channels.map((channel) => cutToNearest(channel, request)),
        { archive },
      );
    });
  }
  await reportStaleDays(archive, selection, exchange.report);
}

export async function sendEventWaveforms(
  { location, id, channels }: { readonly location: string; readonly id: string; readonly channels?: readonly string[] },
  exchange: Exchange,
): Promise<void> {
  const archive = await archiveAt(location);
  const { hdr, data } = await readEventById(archive, id);
  const isWanted = idMatcher(channels);
  await sendChannels(
    exchange,
    data.channels.filter((channel) => isWanted(channel.id)),
    { archive, originUs: hdr.ot },
  );
}

/** Sends all channels of a native file. It is named by its path, or else it is the request's part. */
export async function sendFile({ path }: { readonly path?: string }, exchange: Exchange): Promise<void> {
  const file = path ?? "the given bytes";
  const bytes =
    path === undefined
      ? exchange.parts[0]!
      : (await mustGet(openStore(dirname(path)), basename(path), { into: allocateBytes })).bytes;
  const fault = hasChecksum(bytes) ? checksumFault(bytes) : undefined;
  if (fault) throw new FormatError("malformed", { file }, fault);
  for (const object of decodeSeis(bytes, { file }).objects)
    await sendChannels(exchange, seisChannelsOf(object), {
      originUs: object instanceof SeisEvent ? object.hdr.ot : undefined,
    });
}
