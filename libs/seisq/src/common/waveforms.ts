// Gets and replaces the channels of a SeisChannel, SeisData or SeisEvent through one interface.
import { SeisChannel, SeisData, SeisEvent, SeisqError, type Report } from "@seisq/core";

/** A channel, a list of channels, or an event with its channels. */
export type Waveforms = SeisChannel | SeisData | SeisEvent;

/** Channels by their index from 0, or by a pattern of ids such as "UW.*..EH?". */
export type Chans = number | string | readonly (number | string)[];

export function channelsOf(container: Waveforms): SeisChannel[] {
  if (container instanceof SeisChannel) return [container];
  if (container instanceof SeisEvent) return container.data.channels;
  if (container instanceof SeisData) return container.channels;
  throw new SeisqError("bad-argument", "expected a SeisChannel, a SeisData or a SeisEvent");
}

const shallowCopy = <T extends object>(value: T): T =>
  Object.assign(Object.create(Object.getPrototypeOf(value) as object) as T, value);

/**
 * Replaces the channels of `container`. Returns the same object if `inPlace` is set, and otherwise a new one of the
 * same class.
 */
export function withChannels<T extends Waveforms>(container: T, channels: SeisChannel[], inPlace = false): T {
  if (container instanceof SeisChannel) return inPlace ? Object.assign(container, channels[0]) : (channels[0] as T);
  const result = inPlace ? container : shallowCopy(container);
  if (result instanceof SeisEvent) result.data = withChannels(result.data, channels, inPlace);
  else (result as SeisData).channels = channels;
  return result;
}

/** The default `report`: emits a process warning for findings that may have changed or lost samples. */
export const warnProcess: Report = ({ kind, message }) => {
  if (!["skipped", "duplicate", "snapped", "filled"].includes(kind)) process.emitWarning(message, "SeisqWarning");
};

/** Removes the keys whose value is undefined, so that they do not override a default when spread. */
export const defined = <T extends object>(options: T): T =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
