import { possibleAngles, splitId, type ChannelEpoch, type InstrumentResponse } from "@seisq/core";
import { completeResponse } from "../epochs/complete.js";
import { inventoryOf, plainTime, type NetworkGroup, type StationGroup } from "../epochs/inventory.js";
import { documentPieces } from "../xml/written.js";
import { block, leaf, row, type Markup } from "./markup.js";
import { responseMarkup } from "./write-response.js";

/** The level of detail of station metadata, as in the FDSN station service. */
export type StationLevel = "network" | "station" | "channel" | "response";

/** Options of {@link encodeStationXml}. */
export interface StationXmlOptions {
  /** "response" by default. */
  readonly level?: StationLevel;
  /** Who the metadata comes from. */
  readonly source?: string;
  /** The document's creation time; now by default. */
  readonly createdUs?: number;
}

const dateTime = (timeUs: number | undefined): string | undefined =>
  timeUs === undefined ? undefined : `${plainTime(timeUs)}Z`;

const dates = ({ startUs, endUs }: Pick<ChannelEpoch, "startUs" | "endUs">): Record<string, string | undefined> => ({
  startDate: dateTime(startUs),
  endDate: dateTime(endUs),
});

/** The schema requires a position, so an unknown one is written as 0 with a comment that says so. */
function position({ latitude, longitude, elevationM }: StationGroup | ChannelEpoch): Markup {
  const unknown = latitude === undefined || longitude === undefined;
  const east = longitude ?? 0;
  return [
    unknown && row("Comment", [leaf("Value", "The position is not known; 0 stands in for it.")]),
    leaf("Latitude", latitude === 90 ? 90 - 1e-12 : (latitude ?? 0)), // The schema leaves out the North Pole itself.
    leaf("Longitude", Math.abs(east) > 180 ? east - 360 * Math.round(east / 360) : east),
    leaf("Elevation", elevationM ?? 0),
  ];
}

/** The schema's azimuth runs from 0 up to, but not including, 360. An impossible angle is left out. */
function orientation(epoch: ChannelEpoch): Markup {
  const { azimuth, dip } = possibleAngles(epoch);
  const isInRange = azimuth === undefined || (azimuth >= 0 && azimuth < 360);
  return [leaf("Azimuth", isInRange ? azimuth : (azimuth + 360) % 360), leaf("Dip", dip)];
}

function channelMarkup(epoch: ChannelEpoch, response: Markup): Markup {
  const { location, channel } = splitId(epoch.id);
  const restrictedStatus = epoch.restricted === undefined ? undefined : epoch.restricted ? "closed" : "open";
  return block(
    "Channel",
    [
      position(epoch),
      leaf("Depth", epoch.depthM ?? 0),
      orientation(epoch),
      leaf("SampleRate", epoch.rateHz),
      epoch.sensor && row("Sensor", [leaf("Description", epoch.sensor)]),
      response,
    ],
    { code: channel, locationCode: location, ...dates(epoch), restrictedStatus },
  );
}

/** Writes channel epochs as FDSN StationXML 1.2, grouped by network and station. At least one epoch is needed for it to be valid. */
export function encodeStationXml(epochs: readonly ChannelEpoch[], options: StationXmlOptions = {}): string {
  const { level = "response", source = "seisq", createdUs = Date.now() * 1000 } = options;
  const written = new Map<InstrumentResponse, string>();
  const responseOf = ({ response, rateHz }: ChannelEpoch): Markup => {
    if (response && !written.has(response))
      written.set(response, responseMarkup(completeResponse(response, rateHz), level === "response"));
    return response && written.get(response);
  };
  const stationMarkup = (station: StationGroup): Markup =>
    block(
      "Station",
      [
        position(station),
        row("Site", [leaf("Name", station.name ?? station.code)]),
        level !== "station" && station.channels.map((epoch) => channelMarkup(epoch, responseOf(epoch))),
      ],
      { code: station.code, ...dates(station) },
    );
  const networkMarkup = (network: NetworkGroup): Markup =>
    block(
      "Network",
      [
        leaf("Description", network.name),
        leaf("SelectedNumberStations", network.stationCount),
        level !== "network" && network.stations.map(stationMarkup),
      ],
      { code: network.code, ...dates(network) },
    );
  const root = block(
    "FDSNStationXML",
    [
      leaf("Source", source),
      leaf("Module", "seisq"),
      leaf("Created", dateTime(createdUs)),
      inventoryOf(epochs).map(networkMarkup),
    ],
    { xmlns: "http://www.fdsn.org/xml/station/1", schemaVersion: "1.2" },
  );
  return [...documentPieces([`${root}\n`])].join("");
}
