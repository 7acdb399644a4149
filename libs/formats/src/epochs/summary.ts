import {
  analoguePolesZeros,
  formatTime,
  inputUnitsOf,
  NO_ID,
  type ChannelEpoch,
  type Complex,
  type InstrumentResponse,
  type StationEpoch,
} from "@seisq/core";

/** A channel epoch as `seisq inspect --json` shows it. What the file does not state is null. */
export interface EpochSummary {
  readonly id: string | null;
  readonly start: string | null;
  readonly end: string | null;
  readonly fs: number | null;
  readonly lat: number | null;
  readonly lon: number | null;
  readonly ele: number | null;
  readonly dep: number | null;
  readonly az: number | null;
  readonly dip: number | null;
  readonly sensitivity: number | null;
  readonly sensitivityFrequency: number | null;
  readonly units: string | null;
  /** With `poles` and `zeros`: of the first analogue pole-zero stage, in rad/s. */
  readonly a0: number | null;
  /** Only of SACPZ. */
  readonly constant?: number;
  readonly poles: readonly Complex[] | null;
  readonly zeros: readonly Complex[] | null;
  readonly stages: number;
}

const timeOrNull = (timeUs: number | undefined): string | null => (timeUs === undefined ? null : formatTime(timeUs));

/** Whether the file states an A0. A SACPZ file without one stores its constant as `a0`, and has no gain. */
const statesA0 = (response: InstrumentResponse | undefined): boolean =>
  response?.constant === undefined || response.stages[0]?.gain !== undefined;

function summarize(epoch: ChannelEpoch): EpochSummary {
  const { response } = epoch;
  const sensor = analoguePolesZeros(response);
  return {
    id: epoch.id === NO_ID ? null : epoch.id,
    start: timeOrNull(epoch.startUs),
    end: timeOrNull(epoch.endUs),
    fs: epoch.rateHz ?? null,
    lat: epoch.latitude ?? null,
    lon: epoch.longitude ?? null,
    ele: epoch.elevationM ?? null,
    dep: epoch.depthM ?? null,
    az: epoch.azimuth ?? null,
    dip: epoch.dip ?? null,
    sensitivity: response?.sensitivity ?? null,
    sensitivityFrequency: response?.sensitivityFrequencyHz ?? null,
    units: (response?.constant === undefined ? inputUnitsOf(response) : response.inputUnits) ?? null,
    a0: sensor && statesA0(response) ? sensor.a0 : null,
    ...(response?.constant !== undefined && { constant: response.constant }),
    poles: sensor?.poles ?? null,
    zeros: sensor?.zeros ?? null,
    stages: response?.stages.length ?? 0,
  };
}

/** Describes each epoch in plain JSON, in the order given. */
export const summarizeEpochs = (epochs: readonly ChannelEpoch[]): EpochSummary[] => epochs.map(summarize);

/** A station without channels, as `seisq inspect --json` shows it. */
export type StationSummary = Pick<EpochSummary, "id" | "start" | "end" | "lat" | "lon" | "ele">;

export function summarizeStations(stations: readonly StationEpoch[]): StationSummary[] {
  return stations.map(summarize).map(({ id, start, end, lat, lon, ele }) => ({ id, start, end, lat, lon, ele }));
}
