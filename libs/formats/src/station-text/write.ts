import { inputUnitsOf, possibleAngles, settledResponse, splitId, type ChannelEpoch } from "@seisq/core";
import { completeResponse } from "../epochs/complete.js";
import { inventoryOf, plainTime, type NetworkGroup } from "../epochs/inventory.js";
import { COLUMNS } from "./columns.js";

type Row = (string | number | undefined)[];

const times = ({ startUs, endUs }: Pick<ChannelEpoch, "startUs" | "endUs">): Row =>
  [startUs, endUs].map((timeUs) => (timeUs === undefined ? undefined : plainTime(timeUs)));

function channelRow(epoch: ChannelEpoch): Row {
  const { network, station, location, channel } = splitId(epoch.id);
  const response = epoch.response && completeResponse(settledResponse(epoch.response), epoch.rateHz);
  const { azimuth, dip } = possibleAngles(epoch);
  const scaled = response?.sensitivity === undefined ? undefined : response;
  return [
    ...[network, station, location, channel],
    ...[epoch.latitude, epoch.longitude, epoch.elevationM, epoch.depthM, azimuth, dip],
    ...[epoch.sensor, scaled?.sensitivity, scaled?.sensitivityFrequencyHz, inputUnitsOf(response), epoch.rateHz],
    ...times(epoch),
  ];
}

const ROWS: Record<keyof typeof COLUMNS, (network: NetworkGroup) => Row[]> = {
  network: (network) => [[network.code, network.name, ...times(network), network.stationCount]],
  station: ({ code, stations }) =>
    stations.map((each) => [
      code,
      each.code,
      each.latitude,
      each.longitude,
      each.elevationM,
      each.name,
      ...times(each),
    ]),
  channel: ({ stations }) => stations.flatMap(({ channels }) => channels.map(channelRow)),
};

/** The format has no quoting, so "|" and line breaks in a field become spaces. */
const lineOf = (row: Row): string => `${row.map((cell) => String(cell ?? "").replace(/[|\p{Cc}]/gu, " ")).join("|")}\n`;

/** Writes channel epochs as the text table of the FDSN station service, by default at channel level. */
export function encodeStationText(
  epochs: readonly ChannelEpoch[],
  { level = "channel" }: { readonly level?: "network" | "station" | "channel" } = {},
): string {
  return `#${COLUMNS[level].join("|")}\n${inventoryOf(epochs).flatMap(ROWS[level]).map(lineOf).join("")}`;
}
