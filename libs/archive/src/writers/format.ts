import {
  escapeName,
  type CatalogEvent,
  type ChannelEpoch,
  type Report,
  type SeisChannel,
  type SeisEvent,
} from "@seisq/core";
import { provenanceOf } from "../layout/provenance.js";
import { yearAndDay, type SdsDay } from "../sds/keys.js";

export interface OutputFile {
  /** Within the target folder. */
  readonly key: string;
  readonly parts: readonly Uint8Array[];
}

export interface WriteContext {
  /** Is told of whatever the format cannot keep. */
  readonly report: Report;
}

/** The names of the steps that an archived day or event went through, as the file itself records them. */
export const stepNamesOf = (holder: Pick<SeisChannel, "misc"> | undefined): string[] =>
  (holder && provenanceOf(holder))?.steps.map(({ name }) => name) ?? [];

/** What is known of some channels besides their own fields. */
export interface ChannelsContext {
  /** Whether the samples went through steps. */
  readonly processed?: boolean;
  /** For a format that holds events: the id of the one whose windows these are. */
  readonly eventId?: string | undefined;
}

/** One channel on one day. It has several parts where its rate or metadata changed. */
export interface DayOfChannel extends SdsDay {
  readonly channels: readonly SeisChannel[];
  /** For a format that holds epochs. */
  readonly epochs: readonly ChannelEpoch[];
  /** For a format that holds events: the one whose windows these are. */
  readonly event?: CatalogEvent | undefined;
  /** Whether the samples went through steps. */
  readonly processed?: boolean;
}

/** An event with its windows. */
export interface EventContent {
  readonly event: SeisEvent;
  /** The event's id as the name of a file or folder. */
  readonly name: string;
  readonly epochs: readonly ChannelEpoch[];
}

/** Writes one local file. The caller gives it its final name, or removes it. */
export interface FileWriter {
  /** Throws "unsupported" for channels that the format cannot hold, and can then go on. */
  add(channels: readonly SeisChannel[], context?: ChannelsContext): void;
  /** For a format that holds an event with its windows as one thing. It takes the place of `add`. */
  addEvent?(event: SeisEvent): void;
  close(metadata: { readonly epochs: readonly ChannelEpoch[]; readonly events: readonly CatalogEvent[] }): void;
  /** Releases what is open. It is also called after `close`. */
  abort(): void;
}

/** A format that `export` and `convert` write: a row of `EXPORT_FORMATS`. */
export interface ExportFormat {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** The name of the arrangement of files that this row writes, if that is not the format's usual one. */
  readonly layout?: string;
  /** In lower case. A target that ends in one of them is one file. */
  readonly extensions: readonly string[];
  /**
   * What its files hold besides samples: SeisIO's `fields` (position, gain), whole `epochs`, events, the `event fields` of a SAC
   * header, and the `jitter` of records, for which the other formats would need a trace each.
   */
  readonly holds: readonly ("fields" | "epochs" | "events" | "one event" | "event fields" | "jitter")[];
  /** A window that is continuous across midnight goes whole into the files of its first day. */
  readonly keepsWindowsWhole?: boolean;
  /** The name, without ".xml", of the StationXML of a NET.STA in a folder. By default all stations share one file. */
  readonly stationStemOf?: (station: string) => string;
  /** If all channels of a day share one file, which `openFile` writes: its name. */
  readonly nameOfDay?: (day: number) => string;
  /** The files of a day in a folder. */
  dayFiles(day: DayOfChannel, context: WriteContext): OutputFile[] | Promise<OutputFile[]>;
  /** The files of an event in a folder. By default the event gets a subfolder with what `dayFiles` makes of each channel. */
  eventFiles?(event: EventContent, context: WriteContext): OutputFile[] | Promise<OutputFile[]>;
  /** Starts one file for everything. */
  openFile?(path: string, context: WriteContext): FileWriter | Promise<FileWriter>;
}

/** An id as the start of a file's name. A leading dot would hide the file. */
export const nameOfId = (id: string): string => escapeName(id).replace(/^(?=\.|$)/, "_");

/** As in UW.RCM..EHZ.2022.002.mseed. */
export const dayName = ({ id, day }: SdsDay, extension: string): string =>
  `${nameOfId(id)}.${yearAndDay(day)}${extension}`;
