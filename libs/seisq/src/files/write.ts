import { exportFormatNamed, writeChannels } from "@seisq/archive";
import {
  epochOfChannel,
  SeisEvent,
  type CatalogEvent,
  type ChannelEpoch,
  type Report,
  type SeisChannel,
} from "@seisq/core";
import { encodeQuakeMl, encodeSac, encodeSacpz, encodeStationXml } from "@seisq/formats";
import { saveFile } from "@seisq/store";
import { channelsOf, warnProcess, type Waveforms } from "../common/waveforms.js";

/** Options that every writer accepts. */
export interface WriteOptions {
  /** Called for any information that the format cannot store. The default emits a process warning. */
  readonly report?: Report;
}

/**
 * Writes "mseed", "mseed3", "sac", "sds", "asdf", "geocsv" or "seis". `to` names one file if it has the format's
 * extension, and a folder otherwise. Returns the names of the written files.
 */
export function writeData(
  format: string,
  to: string,
  data: Waveforms,
  { report = warnProcess }: WriteOptions = {},
): Promise<string[]> {
  return writeChannels(channelsOf(data), exportFormatNamed(format), to, report);
}

/**
 * Writes each segment as a SAC file in `folder`, by default the working folder. `ts` also stores each sample's time.
 * Returns the names of the written files.
 */
export async function writesac(
  data: Waveforms,
  { folder = ".", ts, report = warnProcess }: WriteOptions & { folder?: string; ts?: boolean } = {},
): Promise<string[]> {
  const files: string[] = [];
  for (const { name, bytes } of channelsOf(data).flatMap((channel) =>
    encodeSac(channel, { report, timestamps: ts, event: data instanceof SeisEvent ? data.hdr : undefined }),
  )) {
    let file = `${folder}/${name}`;
    for (let copy = 2; files.includes(file); copy++) file = `${folder}/${name.replace(/SAC$/, `${copy}.SAC`)}`;
    await saveFile(file, [bytes]);
    files.push(file);
  }
  return files;
}

function epochOf(channel: SeisChannel): ChannelEpoch {
  const [startUs, endUs] = ["startDate", "endDate"].map((name) => channel.misc.get(name));
  return {
    ...epochOfChannel(channel),
    ...(typeof startUs === "number" && { startUs }),
    ...(typeof endUs === "number" && { endUs }),
  };
}

/** Writes the channels' positions and responses as SAC poles and zeros. */
export function writesacpz(data: Waveforms, file: string, { report = warnProcess }: WriteOptions = {}): Promise<void> {
  return saveFile(file, encodeSacpz(channelsOf(data).map(epochOf), { report }));
}

/** Writes the channels' positions and responses as StationXML. */
export const writeSxml = (data: Waveforms, file: string): Promise<void> =>
  saveFile(file, encodeStationXml(channelsOf(data).map(epochOf)));

/** Writes events, with their picks, as QuakeML. */
export const writeQml = (events: readonly CatalogEvent[], file: string): Promise<void> =>
  saveFile(file, encodeQuakeMl(events));
