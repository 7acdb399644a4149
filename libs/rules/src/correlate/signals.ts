// A signal is what one set of spectra is made of on a day: a channel or, where R or T is asked for, a whole sensor.
import { needsRotation, type CorrelateSettings, type Position } from "@seisq/archive";
import { digestOf } from "@seisq/build";
import { daySpan, groupBy, messageOf, possibleAngles, sensorOf, type ChannelEpoch } from "@seisq/core";
import { checkBand, designCorrelation } from "@seisq/dsp";
import type { Inventory } from "@seisq/sources";
import { isComponent } from "@seisq/steps";
import type { ChannelDay, Lack } from "../day/channel-days.js";
import { JOINT_COMPONENTS, spectraFingerprint, type SpectraReport } from "../day/spectra-maker.js";

/** What the tasks that correlate are told of a signal. */
export interface Signal {
  /** The channel's id or, for a sensor, the id with a ? for its last letter. */
  readonly id: string;
  /** Undefined after a failure that was temporary. */
  readonly fingerprint: string | undefined;
  /** Undefined if the source's index does not tell. */
  readonly rateHz?: number | undefined;
  readonly lack?: Lack | undefined;
  /** False if the job does not ask for it on this day, so that its pairs need no entry once they have no samples. */
  readonly isExpected: boolean;
  readonly mayPrune: boolean;
  /** Once its samples have been read. */
  readonly report?: SpectraReport | undefined;
  /** What failed in parts of its day. */
  readonly remark?: string;
}

export interface PlannedSignal extends Signal {
  readonly days: readonly ChannelDay[];
  /** The ids that it has in pairs. */
  readonly channelIds: readonly string[];
  /** As the job's metadata states it. */
  readonly position: Position | undefined;
}

export interface SignalContext {
  readonly settings: CorrelateSettings;
  readonly inventory: Inventory | undefined;
  /** The run may see only some of a sensor's components. */
  readonly isNarrowed: boolean;
}

export const isJoint = ({ id }: Pick<Signal, "id">): boolean => id.endsWith("?");

/** The signal of a channel that has stored pairs on a day, but that the job no longer has on that day. */
export const vanishedSignal = (id: string, mayPrune: boolean): Signal => ({
  id,
  fingerprint: "vanished",
  lack: { state: "absent", reason: "the source has no samples" },
  isExpected: false,
  mayPrune,
});

function epochsOf(inventory: Inventory | undefined, id: string, day: number): ChannelEpoch[] {
  return (
    inventory?.spans(id, daySpan(day)).flatMap(({ digest }) => (digest === undefined ? [] : inventory.epoch(digest))) ??
    []
  );
}

function positionOf(inventory: Inventory | undefined, days: readonly ChannelDay[]): Position | undefined {
  const ids = days.flatMap(({ id, build }) => [id, ...(build?.ids ?? []), `${sensorOf(id)}Z`]);
  for (const id of ids) {
    for (const { latitude, longitude, elevationM = 0 } of epochsOf(inventory, id, days[0]!.day))
      if (latitude !== undefined && longitude !== undefined && (latitude !== 0 || longitude !== 0))
        return [latitude, longitude, elevationM];
  }
  return undefined;
}

/** A component in the source whose metadata does not say which way it points. */
function withoutAngles(inventory: Inventory | undefined, days: readonly ChannelDay[]): string | undefined {
  const hasAngles = (epoch: ChannelEpoch): boolean => {
    const { azimuth, dip } = possibleAngles(epoch);
    return dip !== undefined && (azimuth !== undefined || Math.abs(dip) === 90);
  };
  return days
    .flatMap(({ build }) => build?.ids ?? [])
    .find((id) => !epochsOf(inventory, id, days[0]!.day).some(hasAngles));
}

/** Why the settings cannot be applied to samples that are there, with the remedy. */
function faultOf(
  { settings, inventory }: SignalContext,
  signal: Omit<PlannedSignal, "fingerprint">,
): string | undefined {
  const { days, position, rateHz } = signal;
  const needsPosition = isJoint(signal) ? "R and T need" : settings.distanceKm && "distanceKm needs";
  const remedy = "add that to the metadata, or exclude the sensor";
  if (needsPosition && !position) return `${needsPosition} its position; ${remedy}`;
  const unoriented = isJoint(signal) ? withoutAngles(inventory, days) : undefined;
  if (unoriented) return `R and T need the azimuth and dip of ${unoriented}; ${remedy}`;
  try {
    if (rateHz === undefined) return undefined;
    designCorrelation(settings.method, rateHz);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** Why dv/v cannot be measured at a signal's rate. Its correlations can be made all the same. */
export function dvvFaultOf({ dvv }: CorrelateSettings, { rateHz = Infinity }: Signal): string | undefined {
  try {
    return void checkBand("the band of dvv", dvv?.band, rateHz);
  } catch (error) {
    return messageOf(error);
  }
}

function lackOfSensor(all: readonly ChannelDay[], present: readonly ChannelDay[]): Lack | undefined {
  if (present.length >= JOINT_COMPONENTS.length) return undefined;
  const lacking = all.find(({ lack }) => lack?.state === "failed") ?? all.find(({ lack }) => lack);
  if (lacking) return { ...lacking.lack!, reason: `${lacking.id}: ${lacking.lack!.reason}` };
  return {
    state: "absent",
    reason: `R and T need three components, and it has only ${all.map(({ id }) => id).join(" and ")}`,
  };
}

function signalOf(
  context: SignalContext,
  id: string,
  channelIds: readonly string[],
  all: readonly ChannelDay[],
): PlannedSignal {
  const days = all.filter(({ lack }) => !lack);
  const ratesHz = [...new Set(days.flatMap((each) => each.ratesHz))];
  const signal = {
    id,
    days,
    channelIds,
    rateHz: ratesHz.length === 1 ? ratesHz[0] : undefined,
    position: positionOf(context.inventory, all),
    isExpected: true,
    mayPrune: all.every(({ mayPrune }) => mayPrune),
  };
  const missing = isJoint(signal) ? lackOfSensor(all, days) : all[0]!.lack;
  const fault = missing ? undefined : faultOf(context, signal);
  const lack: Lack | undefined = fault === undefined ? missing : { state: "failed", reason: fault };
  if (lack) return { ...signal, lack, fingerprint: digestOf(`${lack.state} ${lack.reason}`) };
  return {
    ...signal,
    fingerprint: spectraFingerprint(
      id,
      days.map(({ build }) => build?.fingerprint ?? "awaited"),
    ),
  };
}

/** The signals that one dataset has on one day. */
export function signalsOf(context: SignalContext, channelDays: readonly ChannelDay[]): PlannedSignal[] {
  const letters = [...new Set(context.settings.components.join(""))];
  const asked = channelDays.filter(({ isExpected, isOfOtherSource }) => isExpected && !isOfOtherSource);
  const alone = (own: ChannelDay): PlannedSignal[] =>
    letters.includes(own.id.at(-1)!) ? [signalOf(context, own.id, [own.id], [own])] : [];
  if (!needsRotation(context.settings)) return asked.flatMap(alone);

  const sensors = groupBy(
    asked.filter(({ id }) => isComponent(id)),
    ({ id }) => sensorOf(id),
  );
  return [...sensors].flatMap(([sensor, own]) => {
    if (context.isNarrowed && own.length < JOINT_COMPONENTS.length) return [];
    if (own.length === 1 && own[0]!.id.endsWith("Z")) return alone(own[0]!);
    return signalOf(
      context,
      `${sensor}?`,
      letters.map((letter) => sensor + letter),
      own,
    );
  });
}
