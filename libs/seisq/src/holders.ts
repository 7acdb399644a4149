// Whatever holds channels, treated alike.
import { SeisChannel, SeisData, SeisEvent, SeisqError, type Report } from "@seisq/core";

/** A channel, a list of channels, or an event with its channels. */
export type Waveforms = SeisChannel | SeisData | SeisEvent;

/** Channels by their index from 0, or by a pattern of ids such as "UW.*..EH?". */
export type Chans = number | string | readonly (number | string)[];

export function channelsOf(holder: Waveforms): SeisChannel[] {
  if (holder instanceof SeisChannel) return [holder];
  if (holder instanceof SeisEvent) return holder.data.channels;
  if (holder instanceof SeisData) return holder.channels;
  throw new SeisqError("bad-argument", "expected a SeisChannel, a SeisData or a SeisEvent");
}

const shallow = <T extends object>(value: T): T =>
  Object.assign(Object.create(Object.getPrototypeOf(value) as object) as T, value);

/** The holder with other channels: itself, or else a new one of its kind. */
export function withChannels<T extends Waveforms>(holder: T, channels: SeisChannel[], inPlace = false): T {
  if (holder instanceof SeisChannel) return inPlace ? Object.assign(holder, channels[0]) : (channels[0] as T);
  const result = inPlace ? holder : shallow(holder);
  if (result instanceof SeisEvent) result.data = withChannels(result.data, channels, inPlace);
  else (result as SeisData).channels = channels;
  return result;
}

/** What has changed or lost a sample becomes a process warning, unless the caller takes it. */
export const warnProcess: Report = ({ kind, message }) => {
  if (!["skipped", "duplicate", "snapped", "filled"].includes(kind)) process.emitWarning(message, "SeisqWarning");
};

/** Without the keys whose value is undefined, so that they do not hide a default. */
export const defined = <T extends object>(options: T): T =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
