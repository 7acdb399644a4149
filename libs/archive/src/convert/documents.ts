// Conversion of station metadata and of events.
import { canonicalJson, digestOf } from "@seisq/build";
import { epochOfChannel, type CatalogEvent, type ChannelEpoch, type Report } from "@seisq/core";
import { encodeQuakeMl, encodeSacpz, encodeStationXml, joinPickTables } from "@seisq/formats";
import { isInformative } from "../stored/described-epochs.js";
import { nameOfId } from "../writers/format.js";
import type { Target } from "../writers/target.js";
import type { Conversion, Input } from "./conversion.js";

interface Documents {
  readonly epochs: readonly ChannelEpoch[];
  readonly events: readonly CatalogEvent[];
}

export interface DocumentFormat {
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly extensions: readonly string[];
  readonly documents: "metadata" | "events";
  encode(documents: Documents, report: Report): string;
  /** The file within a folder that a channel's epochs go to. */
  keyOf(id: string): string;
}

export const DOCUMENT_FORMATS: readonly DocumentFormat[] = [
  {
    name: "stationxml",
    aliases: ["sxml"],
    extensions: [".xml", ".stationxml"],
    documents: "metadata",
    encode: ({ epochs }) => encodeStationXml(epochs),
    keyOf: (id) => `${nameOfId(id)}.xml`,
  },
  {
    name: "sacpz",
    extensions: [".sacpz", ".pz", ".pzs"],
    documents: "metadata",
    encode: ({ epochs }, report) => encodeSacpz(epochs, { report }),
    keyOf: (id) => `${nameOfId(id)}.sacpz`,
  },
  {
    name: "quakeml",
    aliases: ["qml"],
    extensions: [".xml", ".qml", ".quakeml"],
    documents: "events",
    encode: ({ events }) => encodeQuakeMl(events),
    keyOf: () => "events.xml",
  },
];

/** Gathers the epochs and events of many inputs, each once. */
export class DocumentSet implements Documents {
  readonly #epochs = new Map<string, ChannelEpoch>();
  readonly #events = new Map<string, CatalogEvent>();

  add({ epochs = [], events = [] }: Partial<Documents>): void {
    for (const epoch of epochs) this.#epochs.set(digestOf(canonicalJson(epoch)), epoch);
    for (const event of events) {
      const { ot, loc, mag } = event.hdr;
      this.#events.set(digestOf(canonicalJson([event.publicId, ot, loc, mag, event.picks])), event);
    }
  }

  get epochs(): ChannelEpoch[] {
    return [...this.#epochs.values()];
  }

  get events(): CatalogEvent[] {
    return [...this.#events.values()];
  }
}

/** A file of waveforms has metadata too, if its channels state a position or a response. */
const epochsOf = ({ epochs, channels }: Input): ChannelEpoch[] =>
  epochs.length > 0 ? epochs : channels.map(epochOfChannel).filter(isInformative);

/** Says whether there was anything to write. */
export async function convertDocuments(
  conversion: Conversion,
  format: DocumentFormat,
  { store, name }: Target,
): Promise<boolean> {
  const { report } = conversion;
  const all = new DocumentSet();
  const catalogues: Pick<Input, "events" | "picks">[] = [];
  await conversion.forEachInput(format.documents, (input) => {
    const epochs = format.documents === "events" ? [] : epochsOf(input);
    const { events = [], picks = [] } = format.documents === "events" ? input : {};
    all.add({ epochs });
    catalogues.push({ events, picks });
    if (epochs.length + events.length + picks.length === 0)
      report({ kind: "warning", message: `${input.name} holds no ${format.documents}, so nothing of it is written` });
  });
  all.add({ events: joinPickTables(catalogues, report) });
  const byKey = new Map<string, { epochs: ChannelEpoch[]; events: CatalogEvent[] }>();
  const documentsOf = (id: string): { epochs: ChannelEpoch[]; events: CatalogEvent[] } => {
    const key = name ?? format.keyOf(id);
    return byKey.get(key) ?? byKey.set(key, { epochs: [], events: [] }).get(key)!;
  };
  for (const epoch of all.epochs) documentsOf(epoch.id).epochs.push(epoch);
  for (const event of all.events) documentsOf("").events.push(event);
  for (const [key, documents] of byKey)
    await conversion.attempt(() => conversion.put(store, key, [Buffer.from(format.encode(documents, report))]));
  return byKey.size > 0;
}
