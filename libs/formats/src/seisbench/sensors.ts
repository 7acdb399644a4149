// Sorts an event's channels into sensors, and checks that each fits the dataset's rows.
import { compareText, EventChannel, formatTime, sameValue, SECOND_US, type Span } from "@seisq/core";

/** The rate and length that every row has. */
export interface Shape {
  readonly rateHz: number;
  readonly samples: number;
}

/** The channels of one row, in the order Z, N, E. */
export interface Sensor {
  /** NET.STA.LOC.CH: a channel id without its last letter. */
  readonly id: string;
  readonly components: readonly (EventChannel | undefined)[];
  /** The first component that is present. The row's time grid, position and distance come from it. */
  readonly lead: EventChannel;
}

export type Reject = (id: string, reason: string) => void;

const HORIZONTALS = ["NE", "12", "RT"];
/** Times are rounded to the microsecond, so two of them may be off by this much. */
export const ROUNDING_US = 1;
/** How far, in samples over a whole row, a rate may drift from the dataset's. */
const MAX_DRIFT = 0.01;

/**
 * Rejoins the parts of a channel that was split at an epoch change, if they have the same rate, gain, units and
 * position.
 */
function rejoined(pieces: readonly EventChannel[], reject: Reject): EventChannel[] {
  const columnsOf = ({ fs, gain, units, loc }: EventChannel): unknown => [fs, gain, units, loc];
  const channels = new Map<string, EventChannel>();
  for (const piece of pieces) {
    const first = channels.get(piece.id);
    if (!first) channels.set(piece.id, piece);
    else if (sameValue(columnsOf(first), columnsOf(piece)))
      channels.set(piece.id, new EventChannel({ ...first, segments: [...first.segments, ...piece.segments] }));
    else reject(piece.id, `from ${formatTime(piece.startUs)} on it has another rate, gain or placement`);
  }
  return [...channels.values()];
}

function sensorOf(id: string, pieces: EventChannel[], reject: Reject): Sensor | undefined {
  const channels = rejoined(pieces, reject);
  const withCode = (code: string) => channels.find((channel) => channel.id.endsWith(code));
  const pairs = HORIZONTALS.map((pair) => [...pair].map(withCode));
  const horizontals = pairs.sort((a, b) => b.filter(Boolean).length - a.filter(Boolean).length)[0]!;
  const components = [withCode("Z") ?? withCode("3"), ...horizontals];
  for (const channel of channels.filter((each) => !components.includes(each))) {
    const isKnown = /[Z3NE12RT]$/.test(channel.id);
    reject(
      channel.id,
      isKnown
        ? "another channel of its sensor is used for this component"
        : "its component is not one of ZNE, 312 or RT",
    );
  }
  const lead = components.find(Boolean);
  return lead && { id, components, lead };
}

/** The sensors that have samples, by id. */
export function sensorsOf(channels: Iterable<EventChannel>, reject: Reject): Sensor[] {
  const groups = new Map<string, EventChannel[]>();
  for (const channel of channels) {
    const id = channel.id.slice(0, -1);
    if (!channel.segments.some(({ samples }) => samples.length)) reject(channel.id, "it has no samples");
    else if (!(channel.fs > 0)) reject(channel.id, "it is not regularly sampled");
    else groups.set(id, [...(groups.get(id) ?? []), channel]);
  }
  return [...groups].sort(([a], [b]) => compareText(a, b)).flatMap(([id, group]) => sensorOf(id, group, reject) ?? []);
}

/** The window that was asked for, or else all that the channel has. */
export function channelWindow({ misc, segments, fs }: EventChannel): Span {
  const asked = misc.get("seisq.window");
  if (asked instanceof Float64Array && asked.length === 2) return { startUs: asked[0]!, endUs: asked[1]! };
  return {
    startUs: Math.min(...segments.map(({ startUs }) => startUs)),
    endUs: Math.max(...segments.map(({ startUs, samples }) => startUs + (samples.length * SECOND_US) / fs)),
  };
}

/** The number of samples that fit in a channel's window, for any alignment of the sample grid. */
function lengthOf(channel: EventChannel): number {
  const { startUs, endUs } = channelWindow(channel);
  return Math.floor(((endUs - startUs + ROUNDING_US) * channel.fs) / SECOND_US + MAX_DRIFT);
}

export const shapeOf = ({ lead }: Sensor): Shape => ({ rateHz: lead.fs, samples: lengthOf(lead) });

/** Why a sensor cannot have a row of this shape; undefined if it can. */
export function shapeMismatchOf({ components, lead }: Sensor, { rateHz, samples }: Shape): string | undefined {
  for (const channel of components) {
    if (!channel) continue;
    if (Math.abs(channel.fs / rateHz - 1) * samples > MAX_DRIFT)
      return `${channel.id} is sampled at ${channel.fs} Hz and the dataset at ${rateHz} Hz; add a resample step`;
    if (!channel.misc.has("seisq.window")) continue;
    if (lengthOf(channel) !== samples)
      return `the window of ${channel.id} has ${lengthOf(channel)} samples and the dataset's rows have ${samples}`;
    if (Math.abs(channelWindow(channel).startUs - channelWindow(lead).startUs) * rateHz > SECOND_US)
      return `${channel.id} and ${lead.id} were cut with different windows`;
  }
  return undefined;
}

/** Whether some value would change in Float32. */
export const needsFloat64 = ({ components }: Sensor): boolean =>
  components.some((channel) =>
    channel?.segments.some(
      ({ samples }) =>
        samples instanceof Float64Array && samples.some((value) => !Object.is(Math.fround(value), value)),
    ),
  );
