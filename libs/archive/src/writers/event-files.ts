// The files that one event is exported as, in a folder of many.
import { dayOf, groupBy, type CatalogEvent, type SeisEvent } from "@seisq/core";
import { encodeStationXml, quakeMlIdOf } from "@seisq/formats";
import { catalogEventOf, isNoise } from "../stored/read-event.js";
import type { EventContent, ExportFormat, OutputFile, WriteContext } from "./format.js";

/** The event under the id that QuakeML gives it, by which ASDF ties traces to it. A window of noise has none. */
export function quakeMlEventOf(event: SeisEvent): CatalogEvent | undefined {
  if (isNoise(event)) return undefined;
  const listed = catalogEventOf(event);
  return { ...listed, publicId: quakeMlIdOf(listed) };
}

/** Puts an event's files into a subfolder of its own, with the StationXML that describes them. */
export function inEventFolder({ event, name, epochs }: EventContent, files: readonly OutputFile[]): OutputFile[] {
  const all = [...files];
  if (epochs.length > 0) {
    // It is dated like its event, so that the same event always gives the same bytes.
    const stationXml = encodeStationXml(epochs, { createdUs: event.hdr.ot });
    all.push({ key: "stations.xml", parts: [Buffer.from(stationXml)] });
  }
  return all.map(({ key, parts }) => ({ key: `${name}/${key}`, parts }));
}

export async function filesOfEvent(
  format: ExportFormat,
  content: EventContent,
  context: WriteContext,
): Promise<OutputFile[]> {
  if (format.eventFiles) return format.eventFiles(content, context);
  const { event, epochs } = content;
  const files: OutputFile[] = [];
  for (const [id, channels] of groupBy(event.data.channels, (channel) => channel.id))
    files.push(...(await format.dayFiles({ id, day: dayOf(event.hdr.ot), channels, epochs }, context)));
  return inEventFolder(content, files);
}
