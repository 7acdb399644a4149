import { channelOfCorrelation, correlationOf, readCorrelations } from "@seisq/archive";
import { epochOfChannel, parseSpan } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import { channelsToSend } from "@seisq/python";
import { archiveAt } from "./archives.js";
import type { Exchange } from "./exchange.js";

interface CorrelationsRequest {
  readonly location: string;
  readonly first?: readonly string[];
  readonly second?: readonly string[];
  readonly stack: string;
  readonly start?: string;
  readonly end?: string;
}

/** Each piece of the answer has the correlations of one file: as channels, and what else is known of each. */
export async function sendCorrelations(
  { location, start, end, ...selection }: CorrelationsRequest,
  { send, report, signal }: Exchange,
): Promise<void> {
  const files = readCorrelations(await archiveAt(location), { ...selection, span: parseSpan(start, end) });
  const sendNext = async (): Promise<boolean> => {
    signal.throwIfAborted();
    const next = await files.next();
    if (next.done) return false;
    const correlations = next.value.map(correlationOf).map(({ samples, ...about }) => about);
    for (const { first, second, day, state, reason } of correlations)
      if (state === "orphaned" || state === "failed")
        report({ kind: "warning", message: `${first} with ${second} on ${day} is ${state}: ${reason}` });
    const { channels, parts } = channelsToSend(
      next.value.map(channelOfCorrelation).map((channel) => ({ channel, epoch: epochOfChannel(channel) })),
    );
    await send({ channels, correlations }, parts);
    return true;
  };
  for (let hasMore = true; hasMore;) hasMore = await withScope(sendNext);
}
