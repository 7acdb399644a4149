// Helpers that wrap DSP operations as library functions: they check options, select channels, and copy or modify in
// place.
import { idMatcher, SeisChannel, SeisData, SeisqError, type Report } from "@seisq/core";
import type { OperationOptions } from "@seisq/dsp";
import { channelsOf, defined, warnProcess, withChannels, type Chans, type Waveforms } from "./common/waveforms.js";

/** Options that every processing function accepts. */
export interface ProcessOptions {
  /** Process only these channels. */
  readonly chans?: Chans;
  /** Modify the given object, as SeisIO's functions with a `!` do. If any channel fails, no channel is modified. */
  readonly inPlace?: boolean;
  /** Called when samples are dropped, shifted or rescaled. The default emits a process warning. */
  readonly report?: Report;
}

/** Rejects unknown options. A misspelt option, or the job file's name for it, would otherwise be silently ignored. */
export function checkOptions(name: string, options: object, own: readonly string[], common = ["chans"]): void {
  const known = [...own, ...common, "inPlace", "report"];
  const unknown = Object.keys(defined(options)).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new SeisqError("bad-argument", `${name} has no option "${unknown}"; there are ${known.join(", ")}`);
}

export function channelSelector(
  channels: readonly SeisChannel[],
  chans: Chans | undefined,
  byDefault: (channel: SeisChannel) => boolean,
): (channel: SeisChannel) => boolean {
  if (chans === undefined) return byDefault;
  const chosen = new Set(
    [chans]
      .flat()
      .flatMap((which) =>
        typeof which === "number"
          ? new SeisData(channels).get(which)
          : channels.filter(({ id }) => idMatcher([which])(id)),
      ),
  );
  return (channel) => chosen.has(channel);
}

/** Copies the result if necessary, so that it shares no sample buffer with the inputs. */
function copyIfShared(result: SeisChannel, given: readonly SeisChannel[]): SeisChannel {
  const buffers = new Set(given.flatMap(({ segments }) => segments.map(({ samples }) => samples.buffer)));
  return result.segments.some(({ samples }) => buffers.has(samples.buffer)) || given.includes(result)
    ? result.copy()
    : result;
}

export function applyToEachChannel<T extends Waveforms>(
  data: T,
  { chans, inPlace, report = warnProcess }: ProcessOptions,
  operate: (channel: SeisChannel, report: Report) => SeisChannel,
  byDefault = (_: SeisChannel) => true,
): T {
  const channels = channelsOf(data);
  const isChosen = channelSelector(channels, chans, data instanceof SeisChannel ? () => true : byDefault);
  const results = channels.map((channel) => (isChosen(channel) ? operate(channel, report) : channel));
  if (inPlace)
    return withChannels(
      data,
      channels.map((channel, index) => Object.assign(channel, results[index])),
      true,
    );
  return withChannels(
    data,
    results.map((result, index) => copyIfShared(result, [channels[index]!])),
  );
}

/** Binds options to an operation. `reuse` is always false, so the operation never overwrites the caller's samples. */
export const bindOptions =
  <O extends object>(operate: (channel: SeisChannel, options: O & OperationOptions) => SeisChannel, options: O) =>
  (channel: SeisChannel, report: Report): SeisChannel =>
    operate(channel, { ...defined(options), report, reuse: false });

export function applyToAllChannels<T extends Exclude<Waveforms, SeisChannel>>(
  data: T,
  { inPlace, report = warnProcess }: ProcessOptions,
  operate: (channels: SeisChannel[], report: Report) => SeisChannel[],
  others: readonly Waveforms[] = [],
): T {
  const channels = [data, ...others].flatMap(channelsOf);
  return withChannels(
    data,
    operate(channels, report).map((result) =>
      inPlace && others.length === 0 ? result : copyIfShared(result, channels),
    ),
    inPlace,
  );
}
