import { FormatError, type ChannelEpoch, type StationSite } from "@seisq/core";
import { EpochCollector } from "../epochs/collector.js";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import type { Contents, Detection, Format, ReadContext } from "../common/format.js";
import { addTo, ResponseAssembler, type PlacedPart, type ResponseDraft } from "./assemble.js";
import { BlocketteCursor } from "./cursor.js";
import { DICTIONARY_TYPES, STAGE_BLOCKETTES, type StagePart } from "./stage-blockettes.js";
import { blockettesOf, hasDataRecords, isSeedVolume, type Blockette } from "./volume.js";

const TYPE = { volume: 10, timeSpans: 12, abbreviation: 33, units: 34, station: 50, channel: 52, reference: 60 };
/** The maximum number of blockettes that references may add to one channel. */
const MAX_REFERENCES = 10_000;

interface Station {
  readonly network: string;
  readonly station: string;
  readonly site: StationSite;
}

/** Reads the control headers in order. Each blockette belongs to the most recent station and channel. */
class VolumeReader {
  private readonly collector = new EpochCollector();
  private readonly assembler = new ResponseAssembler(this.collector);
  private readonly abbreviations = new Map<number, string>();
  private readonly unitNames = new Map<number, string>();
  /** Response dictionaries precede the units that they name, so they are parsed when they are first used. */
  private readonly dictionary = new Map<number, { blockettes: Blockette[]; parts?: StagePart[] }>();
  private station: Station | undefined;
  private channel: { readonly epoch: ChannelEpoch; readonly draft: ResponseDraft } | undefined;

  read(bytes: Uint8Array, file: string): Contents {
    for (const item of blockettesOf(bytes, file)) {
      if (item instanceof FormatError) this.skip(item);
      else this.collector.attempt(item.type === TYPE.station ? "the station" : "it", () => this.take(item));
    }
    this.closeChannel();
    const found = this.collector.finish(file);
    if (!found.epochs.length)
      found.findings.push({ kind: "warning", message: `${file}: the volume describes no channel` });
    return found;
  }

  /**
   * The skipped bytes may have started another station, so the following blockettes are not assigned to the current
   * one.
   */
  private skip(error: FormatError): void {
    if (this.channel && !this.channel.draft.parts.some(({ stage }) => stage === 0)) this.channel.draft.fault ??= error;
    this.closeChannel();
    this.station = undefined;
    this.collector.recordError(error, "all up to the next station");
  }

  private take(blockette: Blockette): void {
    const { type } = blockette;
    const fields = new BlocketteCursor(blockette, this.unitNames);
    if (type === TYPE.volume || type === TYPE.station || type === TYPE.channel) this.closeChannel();
    if (type === TYPE.volume || type === TYPE.station) this.station = undefined;
    if (type === TYPE.volume) for (const table of [this.abbreviations, this.unitNames, this.dictionary]) table.clear();
    else if (type === TYPE.abbreviation || type === TYPE.units) {
      const key = fields.number(3, 3);
      const name = fields.variable();
      if (name) (type === TYPE.units ? this.unitNames : this.abbreviations).set(key, name);
    } else if (DICTIONARY_TYPES.has(type)) {
      const key = fields.number(3, 4);
      if (!this.dictionary.get(key)?.blockettes.push(blockette)) this.dictionary.set(key, { blockettes: [blockette] });
    } else if (type === TYPE.station) this.station = this.stationOf(fields);
    else if (type === TYPE.channel && this.station) this.openChannel(fields, this.station);
    else if (this.channel) addTo(this.channel.draft, () => this.partsOf(blockette, fields));
  }

  private stationOf(fields: BlocketteCursor): Station {
    const station = fields.text(5);
    const position = positionOf(fields, 4);
    fields.text(7); // The numbers of channels and comments.
    const name = fields.variable();
    const networkName = this.abbreviations.get(fields.number(10, 3));
    fields.text(6); // Word orders.
    const site = withoutUndefined({
      name,
      ...position,
      startUs: fields.time(),
      endUs: fields.time("end"),
      networkName,
    });
    return { station, site, network: fields.text(3).slice(1) }; // There is no network code before SEED 2.3.
  }

  private openChannel(fields: BlocketteCursor, { network, station, site }: Station): void {
    const id = idOfCodes({ network, station, location: fields.text(2), channel: fields.text(3) });
    fields.text(4); // The subchannel.
    const sensor = this.abbreviations.get(fields.number(6, 3));
    fields.variable();
    const signalUnits = fields.units(8);
    fields.text(3); // The units of calibration.
    const placing = {
      ...positionOf(fields, 10),
      depthM: fields.optionalNumber(13, 5),
      azimuth: fields.optionalNumber(14, 5),
      dip: fields.optionalNumber(15, 5),
    };
    fields.text(6); // The data's format and record length.
    const rateHz = fields.optionalNumber(18, 10);
    fields.text(14); // Clock drift, and the number of comments.
    fields.variable();
    const epoch = { id, startUs: fields.time(), endUs: fields.time("end"), rateHz, ...placing, sensor, site };
    this.channel = { epoch, draft: { id, parts: [], signalUnits } };
  }

  private closeChannel(): void {
    const { channel } = this;
    this.channel = undefined;
    if (channel)
      this.collector.add(withoutUndefined({ ...channel.epoch, response: this.assembler.assemble(channel.draft) }));
  }

  private partsOf({ type, place }: Blockette, fields: BlocketteCursor): PlacedPart[] {
    const part = STAGE_BLOCKETTES.get(type)?.(fields);
    if (part) return [{ stage: fields.stageNumber, part, place }];
    const parts: PlacedPart[] = [];
    for (let stages = type === TYPE.reference ? fields.number(3, 2) : 0; stages > 0; stages--) {
      const stage = fields.number(4, 2);
      for (let keys = fields.number(5, 2); keys > 0; keys--) {
        for (const each of this.lookUp(fields)) parts.push({ stage, part: each, place });
        if (parts.length + this.channel!.draft.parts.length > MAX_REFERENCES)
          throw new FormatError("limit", place, `a channel refers to over ${MAX_REFERENCES} blockettes`);
      }
    }
    return parts;
  }

  private lookUp(reference: BlocketteCursor): StagePart[] {
    const key = reference.number(6, 4);
    const entry = this.dictionary.get(key) ?? reference.fail(`the response dictionary has no entry ${key}`);
    return (entry.parts ??= entry.blockettes.map((blockette) => {
      const fields = new BlocketteCursor(blockette, this.unitNames);
      fields.text(4);
      fields.variable();
      return STAGE_BLOCKETTES.get(DICTIONARY_TYPES.get(blockette.type)!)!(fields);
    }));
  }
}

const positionOf = (fields: BlocketteCursor, field: number): StationSite => ({
  latitude: fields.optionalNumber(field, 10),
  longitude: fields.optionalNumber(field + 1, 11),
  elevationM: fields.optionalNumber(field + 2, 7),
});

/**
 * If the file is longer than the head and the head has no data record, a time span index shows that data records
 * follow.
 */
function detect(head: Uint8Array, size: number): Detection | undefined {
  if (!isSeedVolume(head) || hasDataRecords(head)) return undefined;
  if (size <= head.length) return {};
  let stationVolume = false;
  try {
    for (const item of blockettesOf(head, "")) {
      if (item instanceof FormatError || item.type > TYPE.timeSpans) break;
      if (item.type === TYPE.timeSpans && Number(item.body.slice(0, 4)) > 0) return undefined;
      stationVolume ||= item.type === TYPE.volume;
    }
  } catch {
    return undefined;
  }
  return stationVolume ? {} : undefined;
}

/** Dataless SEED. If this format is named explicitly, it also reads the control headers of a full volume. */
export const datalessFormat: Format = {
  name: "dataless",
  description: "Dataless SEED, and the control headers of full SEED",
  holds: "metadata",
  detect,
  read: (bytes: Uint8Array, { file }: ReadContext) => new VolumeReader().read(bytes, file),
};
