// The files that one event is exported as, in a folder of many.
import { dayOf, EventChannel, PhaseCat, type CatalogEvent, type ChannelEpoch, type SeisEvent } from "@seisq/core";
import { arrivesAs, encodeSac, encodeSeis, encodeStationXml, quakeMlIdOf } from "@seisq/formats";
import { stepNamesOf, type ExportFormat, type OutputFile, type WriteContext } from "../export/format.js";
import type { EventFile } from "./keys.js";
import { catalogEventOf, isNoise } from "./read.js";

const PREDICTED = " predicted";

/** The event under the id that QuakeML gives it, by which ASDF ties traces to it. Noise is no event. */
export function quakeMlEventOf(event: SeisEvent): CatalogEvent | undefined {
  if (isNoise(event)) return undefined;
  const told = catalogEventOf(event);
  return { ...told, publicId: quakeMlIdOf(told) };
}

/** SAC takes the earliest P as its first arrival, so a prediction gives way to a pick. A label has eight letters. */
function withSacLabels(channel: EventChannel): EventChannel {
  const names = [...channel.pha.keys()];
  const labelled = [...channel.pha].flatMap(([name, phase]) => {
    if (!name.endsWith(PREDICTED)) return [[name, phase] as const];
    const bare = name.slice(0, -PREDICTED.length);
    return names.some((each) => arrivesAs(bare, each)) ? [] : [[`${bare} pred`, phase] as const];
  });
  return new EventChannel({ ...channel, pha: new PhaseCat(labelled) });
}

export async function filesOfEvent(
  { event, epochs }: { event: SeisEvent; epochs: readonly ChannelEpoch[] },
  { name, originUs }: EventFile,
  format: ExportFormat,
  context: WriteContext,
): Promise<OutputFile[]> {
  if (format.name === "seis") return [{ key: `${name}.seis`, parts: encodeSeis([event], { compress: true }) }];
  const [{ channels }, day] = [event.data, dayOf(originUs)];
  if (format.holds.includes("events")) {
    const described = { event: quakeMlEventOf(event), processed: stepNamesOf(event.hdr).length > 0 };
    const [file] = await format.dayFiles({ id: name, day, channels, epochs, ...described }, context);
    return [{ ...file!, key: name + format.extensions[0] }];
  }
  const outputs: OutputFile[] = [];
  if (format.name === "sac") {
    const options = { event: isNoise(event) ? undefined : event.hdr, report: context.report };
    for (const channel of channels)
      outputs.push(
        ...encodeSac(withSacLabels(channel), options).map((file) => ({ key: file.name, parts: [file.bytes] })),
      );
  } else {
    for (const id of new Set(channels.map((channel) => channel.id)))
      outputs.push(
        ...(await format.dayFiles(
          { id, day, channels: channels.filter((channel) => channel.id === id), epochs },
          context,
        )),
      );
  }
  // It is dated like its event, so that the same event always gives the same bytes.
  if (epochs.length > 0)
    outputs.push({ key: "stations.xml", parts: [Buffer.from(encodeStationXml(epochs, { createdUs: originUs }))] });
  return outputs.map(({ key, parts }) => ({ key: `${name}/${key}`, parts }));
}
