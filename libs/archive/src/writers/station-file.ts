// The StationXML that goes with written waveforms.
import { clipSpans, groupBy, stationOf, subtractSpans, type ChannelEpoch, type Span } from "@seisq/core";
import { decodeText, encodeStationXml, stationXmlFormat } from "@seisq/formats";
import { mustGet, nameIn, type ObjectInfo, type Store } from "@seisq/store";
import { extname, posix } from "node:path";
import type { ExportFormat } from "./format.js";
import type { Target } from "./target.js";

const SOURCE = "seisq export";
const HEAD_BYTES = 1024;

/** Where the metadata of a target goes, unless its layout says otherwise: stations.xml in a folder, NAME.stations.xml beside a file. */
const usualStem = ({ name }: Target): string =>
  name === undefined ? "stations" : `${name.slice(0, name.length - extname(name).length)}.stations`;

export type StationLayout = Pick<ExportFormat, "stationStemOf">;

/** Sorts epochs by the name, without ".xml", of the file that they go to. */
export const epochsByStem = (
  target: Target,
  epochs: readonly ChannelEpoch[],
  layout: StationLayout,
): Map<string, ChannelEpoch[]> =>
  groupBy(epochs, ({ id }) => layout.stationStemOf?.(stationOf(id)) ?? usualStem(target));

/** The full name of a target's StationXML, or of its folder where each station has a file. */
export const nameOfStations = (store: Store, key: string, layout: StationLayout): string =>
  nameIn(store, layout.stationStemOf ? posix.dirname(key) : key);

/** Whether an export wrote a file. Undefined if there is none. */
export async function isOwnStationFile(store: Store, key: string): Promise<boolean | undefined> {
  const head = await store.get(key, { length: HEAD_BYTES });
  return head && decodeText(head.bytes).includes(`<Source>${SOURCE}</Source>`);
}

export async function stationKeyOf(
  target: Target,
  stem = usualStem(target),
): Promise<{ key: string; exists: boolean }> {
  const { store } = target;
  // A file of that name from elsewhere may be the only copy of a network's metadata.
  for (let copy = 1; ; copy++) {
    const key = copy === 1 ? `${stem}.xml` : `${stem}.${copy}.xml`;
    const isOwn = await isOwnStationFile(store, key);
    if (isOwn !== false) return { key, exists: isOwn === true };
  }
}

export async function getStations(store: Store, key: string): Promise<ChannelEpoch[]> {
  return (await stationXmlFormat.read((await mustGet(store, key)).bytes, { file: nameIn(store, key) })).epochs;
}

export function putStations(store: Store, key: string, epochs: readonly ChannelEpoch[]): Promise<ObjectInfo> {
  return store.put(key, [Buffer.from(encodeStationXml(epochs, { source: SOURCE }))]);
}

const spanOf = ({ startUs = -Infinity, endUs = Infinity }: ChannelEpoch): Span => ({ startUs, endUs });
const finite = (timeUs: number): number | undefined => (Number.isFinite(timeUs) ? timeUs : undefined);

/** The parts of epochs that lie outside some spans. They do not touch those spans either. */
export function epochsOutside(epochs: readonly ChannelEpoch[], spans: readonly Span[]): ChannelEpoch[] {
  const widened = spans.map(({ startUs, endUs }) => ({ startUs: startUs - 1, endUs: endUs + 1 }));
  return epochs.flatMap((epoch) => withSpans(epoch, subtractSpans([spanOf(epoch)], widened)));
}

/** The parts of epochs that lie within some spans. */
export const epochsWithin = (epochs: readonly ChannelEpoch[], spans: readonly Span[]): ChannelEpoch[] =>
  epochs.flatMap((epoch) => withSpans(epoch, clipSpans(spans, spanOf(epoch))));

const withSpans = (epoch: ChannelEpoch, spans: readonly Span[]): ChannelEpoch[] =>
  spans.map(({ startUs, endUs }) => ({ ...epoch, startUs: finite(startUs), endUs: finite(endUs) }));

/** What an earlier export said of other channels and times. Its waveforms are still in the folder. */
async function earlierEpochs(store: Store, key: string, fresh: readonly ChannelEpoch[]): Promise<ChannelEpoch[]> {
  const freshById = groupBy(fresh, ({ id }) => id);
  return (await getStations(store, key)).flatMap((epoch) =>
    epochsOutside([epoch], (freshById.get(epoch.id) ?? []).map(spanOf)),
  );
}

/** Writes the metadata of a target, if there is any, and gives its full name. */
export async function writeStations(
  target: Target,
  epochs: readonly ChannelEpoch[],
  layout: StationLayout = {},
): Promise<string | undefined> {
  const { store, name } = target;
  let written: string | undefined;
  for (const [stem, own] of epochsByStem(target, epochs, layout)) {
    const { key, exists } = await stationKeyOf(target, stem);
    const earlier = exists && name === undefined ? await earlierEpochs(store, key, own) : [];
    await putStations(store, key, [...earlier, ...own]);
    written = nameOfStations(store, key, layout);
  }
  return written;
}
