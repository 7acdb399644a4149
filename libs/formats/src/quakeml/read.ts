import { FormatError } from "@seisq/core";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { EventCollector } from "../events/collector.js";
import { openXml, rootNameOf, type XmlPart } from "../xml/index.js";
import { parseUsed, readEvent, type Dialect } from "./event.js";
import type { EventElements } from "./preferred.js";

const QUAKEML: Dialect = {
  powerToKm: -3,
  magnitudeValue: "mag",
  originUncertainty: "originUncertainty",
  timeWeight: "timeWeight",
};

function elementsOf(part: XmlPart): EventElements {
  const event = parseUsed(part);
  return {
    event,
    origins: event.all("origin"),
    magnitudes: event.all("magnitude"),
    mechanisms: event.all("focalMechanism"),
    picks: event.all("pick"),
  };
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const root = openXml(bytes, context);
  if (root.name.toLowerCase() !== "quakeml")
    throw new FormatError("malformed", root.place, `expected <quakeml>, found <${root.name}>`);
  const collector = new EventCollector();
  for (const part of root.children("eventParameters").flatMap((parameters) => parameters.children())) {
    if (part.name === "event")
      collector.attempt("the event", () => collector.add(readEvent(part, elementsOf(part), QUAKEML, collector), part));
    else if (["origin", "magnitude", "pick", "focalMechanism"].includes(part.name))
      collector.noteOnce("warning", part.place, `<${part.name}> outside an event, as in QuakeML-RT, is not read`);
  }
  return collector.finish(context.file);
}

/** QuakeML 1.2. Events are parsed one at a time, so memory is little more than the file and the result. */
export const quakeMlFormat: Format = {
  name: "quakeml",
  aliases: ["qml"],
  description: "QuakeML",
  holds: "events",
  detect: (head) => (rootNameOf(head)?.toLowerCase() === "quakeml" ? {} : undefined),
  read,
};
