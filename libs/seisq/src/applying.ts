// How an operation on channels becomes a function of the library: on which channels, in place or not, and with which options.
import { idMatcher, SeisChannel, SeisData, SeisqError, type Report } from "@seisq/core";
import type { OperationOptions } from "@seisq/dsp";
import { channelsOf, defined, warnProcess, withChannels, type Chans, type Waveforms } from "./holders.js";

/** What every processing function takes. */
export interface ProcessOptions {
  /** Only these channels. */
  readonly chans?: Chans;
  /** Change the object that is given, as SeisIO's functions with a `!` do. If a channel fails, none is changed. */
  readonly inPlace?: boolean;
  /** Is told of whatever dropped, shifted or rescaled a sample. By default that becomes a process warning. */
  readonly report?: Report;
}

/** A misspelt option, or a job file's name for it, would otherwise leave the default in force unnoticed. */
export function checkOptions(name: string, options: object, own: readonly string[], common = ["chans"]): void {
  const known = [...own, ...common, "inPlace", "report"];
  const unknown = Object.keys(defined(options)).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new SeisqError("bad-argument", `${name} has no option "${unknown}"; there are ${known.join(", ")}`);
}

export function chooser(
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

/** A result never shares samples with what it was made from. */
function apart(result: SeisChannel, given: readonly SeisChannel[]): SeisChannel {
  const buffers = new Set(given.flatMap(({ segments }) => segments.map(({ samples }) => samples.buffer)));
  return result.segments.some(({ samples }) => buffers.has(samples.buffer)) || given.includes(result)
    ? result.copy()
    : result;
}

export function each<T extends Waveforms>(
  data: T,
  { chans, inPlace, report = warnProcess }: ProcessOptions,
  operate: (channel: SeisChannel, report: Report) => SeisChannel,
  byDefault = (_: SeisChannel) => true,
): T {
  const channels = channelsOf(data);
  const isChosen = chooser(channels, chans, data instanceof SeisChannel ? () => true : byDefault);
  const results = channels.map((channel) => (isChosen(channel) ? operate(channel, report) : channel));
  if (inPlace)
    return withChannels(
      data,
      channels.map((channel, index) => Object.assign(channel, results[index])),
      true,
    );
  return withChannels(
    data,
    results.map((result, index) => apart(result, [channels[index]!])),
  );
}

/** Hands an operation its own options, and never `reuse`. */
export const simply =
  <O extends object>(operate: (channel: SeisChannel, options: O & OperationOptions) => SeisChannel, options: O) =>
  (channel: SeisChannel, report: Report): SeisChannel =>
    operate(channel, { ...defined(options), report, reuse: false });

export function whole<T extends Exclude<Waveforms, SeisChannel>>(
  data: T,
  { inPlace, report = warnProcess }: ProcessOptions,
  operate: (channels: SeisChannel[], report: Report) => SeisChannel[],
  others: readonly Waveforms[] = [],
): T {
  const channels = [data, ...others].flatMap(channelsOf);
  return withChannels(
    data,
    operate(channels, report).map((result) => (inPlace && others.length === 0 ? result : apart(result, channels))),
    inPlace,
  );
}
