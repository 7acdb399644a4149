import { FormatError, type ChannelEpoch, type Codes, type StationSite } from "@seisq/core";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { decodeText } from "../common/text.js";
import { EpochCollector } from "../epochs/collector.js";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import { openXml, rootNameOf, type XmlElement, type XmlPart } from "../xml/index.js";
import { readScmlEvents } from "./events.js";
import { Instruments, rateOf } from "./instruments.js";

const ROOT = "seiscomp";

const codeOf = (element: XmlElement): string =>
  element.attribute("code") ?? element.fail(`<${element.name}> has no code`);

const datesOf = (element: XmlElement): Pick<ChannelEpoch, "startUs" | "endUs"> => ({
  startUs: element.timeAt("start"),
  endUs: element.timeAt("end"),
});

const positionOf = (element: XmlElement): Pick<ChannelEpoch, "latitude" | "longitude" | "elevationM"> => ({
  latitude: element.numberAt("latitude"),
  longitude: element.numberAt("longitude"),
  elevationM: element.numberAt("elevation"),
});

function restrictionOf(...innermostFirst: readonly XmlElement[]): boolean | undefined {
  const stated = innermostFirst.map((element) => element.textAt("restricted")).find(Boolean);
  return stated === undefined ? undefined : ["true", "1"].includes(stated.toLowerCase());
}

class InventoryReader {
  readonly #collector: EpochCollector;
  readonly #instruments: Instruments;

  constructor(inventory: XmlPart, collector: EpochCollector) {
    this.#collector = collector;
    this.#instruments = new Instruments(inventory);
  }

  #epochOf(
    stream: XmlElement,
    parents: readonly [location: XmlElement, ...XmlElement[]],
    codes: Partial<Codes>,
    site: StationSite,
  ): ChannelEpoch {
    const [location] = parents;
    const id = idOfCodes({ ...codes, location: location.attribute("code"), channel: codeOf(stream) });
    const { latitude, longitude, elevationM } = site;
    const response = this.#collector.attempt(`the response of ${id}`, () => this.#instruments.responseOf(stream));
    return withoutUndefined({
      id,
      ...datesOf(stream),
      rateHz: rateOf(stream),
      ...{ latitude, longitude, elevationM },
      ...withoutUndefined(positionOf(location)),
      depthM: stream.numberAt("depth"),
      azimuth: stream.numberAt("azimuth"),
      dip: stream.numberAt("dip"),
      sensor: this.#instruments.sensorNameOf(stream),
      restricted: restrictionOf(stream, ...parents),
      site,
      response: response ?? this.#instruments.overallOf(stream),
    });
  }

  addStation(network: XmlElement, station: XmlElement): void {
    const codes = { network: codeOf(network), station: codeOf(station) };
    const names = { name: station.textAt("description"), networkName: network.textAt("description") };
    const site = withoutUndefined({ ...names, ...positionOf(station), ...datesOf(station) });
    const locations = station.all("sensorLocation").filter((location) => location.child("stream"));
    if (locations.length === 0) this.#collector.addStation(codes, site);
    for (const location of locations) {
      for (const stream of location.all("stream")) {
        this.#collector.attempt(`this channel of ${codes.network}.${codes.station}`, () =>
          this.#collector.add(this.#epochOf(stream, [location, station, network], codes, site)),
        );
      }
    }
  }
}

function readInventories(inventories: readonly XmlPart[], file: string): Contents {
  const collector = new EpochCollector();
  for (const inventory of inventories) {
    const reader = new InventoryReader(inventory, collector);
    for (const networkPart of inventory.children("network")) {
      const stationParts = networkPart.children("station");
      const network = networkPart.parse(stationParts);
      for (const part of stationParts) collector.attempt("the station", () => reader.addStation(network, part.parse()));
    }
  }
  return collector.finish(file);
}

/** A document may have both an inventory and events. */
function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const root = openXml(bytes, { file });
  const inventories = root.children("Inventory");
  const eventParameters = root.children("EventParameters");
  if (root.name !== ROOT || inventories.length + eventParameters.length === 0)
    throw new FormatError("malformed", root.place, `expected <${ROOT}> with an <Inventory> or <EventParameters> in it`);
  const catalogue = readScmlEvents(
    eventParameters.flatMap((parameters) => parameters.children()),
    file,
  );
  if (inventories.length === 0) return catalogue;
  const metadata = readInventories(inventories, file);
  return { ...metadata, events: catalogue.events, findings: [...metadata.findings, ...catalogue.findings] };
}

const detectorOf =
  (element: RegExp): Format["detect"] =>
  (head) =>
    rootNameOf(head) === ROOT && element.test(decodeText(head)) ? {} : undefined;

/** The station metadata of SeisComP, in any version of its schema. */
export const scmlFormat: Format = {
  name: "scml",
  aliases: ["sc3ml", "seiscomp"],
  description: "SeisComP XML inventory",
  holds: "metadata",
  detect: detectorOf(/<(?:\w+:)?Inventory[\s>/]/),
  read,
};

/** The events of SeisComP, in any version of its schema. */
export const scmlEventsFormat: Format = {
  name: "scml-events",
  description: "SeisComP XML events",
  holds: "events",
  detect: detectorOf(/<(?:\w+:)?EventParameters[\s>/]/),
  read,
};
