import { FormatError, tryParseTime, type ChannelEpoch, type Codes, type StationSite } from "@seisq/core";
import { EpochCollector } from "../epochs/collector.js";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { openXml, rootNameOf, type XmlElement, type XmlPart } from "../xml/index.js";
import { quoted } from "../xml/values.js";
import { ResponseReader } from "./read-response.js";

const ROOT = "FDSNStationXML";

/** The fields that a channel inherits from its station and network. */
interface Parent {
  readonly codes: Pick<Codes, "network" | "station">;
  readonly site: StationSite;
  readonly restricted: boolean | undefined;
}

function dateOf(element: XmlElement, name: string): number | undefined {
  const text = element.attribute(name);
  if (!text) return undefined;
  return tryParseTime(text) ?? element.fail(`${name} of <${element.name}> is ${quoted(text)}, not an ISO 8601 time`);
}

const codeOf = (element: XmlElement): string =>
  element.attribute("code") ?? element.fail(`<${element.name}> has no code`);

function restrictionOf(element: XmlElement): boolean | undefined {
  const status = element.attribute("restrictedStatus")?.toLowerCase();
  return status === "closed" ? true : status === "open" ? false : undefined;
}

function parentOf(network: XmlElement, station: XmlElement): Parent {
  return {
    codes: { network: codeOf(network), station: codeOf(station) },
    site: withoutUndefined({
      name: station.textAt("Site", "Name"),
      latitude: station.numberAt("Latitude"),
      longitude: station.numberAt("Longitude"),
      elevationM: station.numberAt("Elevation"),
      startUs: dateOf(station, "startDate"),
      endUs: dateOf(station, "endDate"),
      networkName: network.textAt("Description"),
    }),
    restricted: restrictionOf(station) ?? restrictionOf(network),
  };
}

function rateOf(channel: XmlElement): number | undefined {
  const samples = channel.numberAt("SampleRateRatio", "NumberSamples");
  const seconds = channel.numberAt("SampleRateRatio", "NumberSeconds");
  return channel.numberAt("SampleRate") ?? (samples && seconds ? samples / seconds : undefined);
}

function epochOf(part: XmlPart, { codes, site, restricted }: Parent, responses: ResponseReader): ChannelEpoch {
  const responseParts = part.children("Response");
  const channel = part.parse(responseParts);
  const sensor = channel.child("Sensor");
  return withoutUndefined({
    id: idOfCodes({ ...codes, location: channel.attribute("locationCode"), channel: codeOf(channel) }),
    startUs: dateOf(channel, "startDate"),
    endUs: dateOf(channel, "endDate"),
    rateHz: rateOf(channel),
    latitude: channel.numberAt("Latitude"),
    longitude: channel.numberAt("Longitude"),
    elevationM: channel.numberAt("Elevation"),
    depthM: channel.numberAt("Depth"),
    azimuth: channel.numberAt("Azimuth"),
    dip: channel.numberAt("Dip"),
    sensor: sensor?.textAt("Description") ?? sensor?.textAt("Type") ?? sensor?.textAt("Model"),
    restricted: restrictionOf(channel) ?? restricted,
    site,
    response: responseParts.map((response) => responses.read(response)).find(Boolean),
  });
}

/** Parses one channel epoch at a time, so that memory use depends on the result and not on the size of the XML. */
function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const root = openXml(bytes, { file });
  if (root.name !== ROOT) throw new FormatError("malformed", root.place, `expected <${ROOT}>, found <${root.name}>`);
  const collector = new EpochCollector();
  const responses = new ResponseReader();
  for (const networkPart of root.children("Network")) {
    const stationParts = networkPart.children("Station");
    const network = networkPart.parse(stationParts);
    for (const stationPart of stationParts) {
      const channelParts = stationPart.children("Channel");
      const parent = collector.attempt("the station", () => parentOf(network, stationPart.parse(channelParts)));
      if (!parent) continue;
      if (channelParts.length === 0) collector.addStation(parent.codes, parent.site);
      const what = `this channel of ${parent.codes.network}.${parent.codes.station}`;
      for (const part of channelParts) collector.attempt(what, () => collector.add(epochOf(part, parent, responses)));
    }
  }
  return collector.finish(file);
}

/** FDSN StationXML. */
export const stationXmlFormat: Format = {
  name: "stationxml",
  aliases: ["sxml"],
  description: "FDSN StationXML 1.0 to 1.2",
  holds: "metadata",
  detect: (head) => (rootNameOf(head) === ROOT ? {} : undefined),
  read,
};
