import type { CatalogEvent, ChannelEpoch, Finding, SeisChannel, StationEpoch, TablePick } from "@seisq/core";

/** Reader options: information that a file does not contain, and how much of the file to keep. */
export interface ReadOptions {
  /** Keep whole headers in `misc`. */
  readonly full?: boolean;
  /** Win32 and WIN: the text of the channel table. */
  readonly channelTable?: string;
  /** Win32 and WIN: times are Japan Standard Time (the default). */
  readonly jst?: boolean;
  /** ASDF: read only the traces with this tag. */
  readonly tag?: string;
  /** Use the opposite of the detected byte order. */
  readonly swap?: boolean;
  /** The samples are counts, although the file says that they are ground motion. */
  readonly counts?: boolean;
  /** SACPZ: a file's name that has all codes but the location's names the channel with the empty location code. */
  readonly assumesEmptyLocation?: boolean;
}

export interface ReadContext {
  /** The file's name, for messages and for formats whose codes are in the name. Readers never open the file. */
  readonly file: string;
  readonly options?: ReadOptions;
}

/** Everything that was read from a file. */
export interface Contents {
  /**
   * Raw, unmerged samples. A new segment begins wherever a record does not start exactly where the previous one ended.
   * `joinSegments` removes offsets of up to half an interval.
   */
  readonly channels: SeisChannel[];
  readonly epochs: ChannelEpoch[];
  /** The stations that the file lists without any channel. */
  readonly stations?: StationEpoch[];
  readonly events: CatalogEvent[];
  /** The picks of a table that has no origins. */
  readonly picks?: TablePick[];
  readonly findings: Finding[];
}

/** Contents with everything that is not given left empty. */
export function contents(parts: Partial<Contents>): Contents {
  return { channels: [], epochs: [], events: [], findings: [], ...parts };
}

/** The number of bytes from the start of a file that `detect` receives. */
export const HEAD_BYTES = 65_536;

export interface Detection {
  /** Omitted for formats without a byte order. */
  readonly byteOrder?: "little" | "big";
}

/** One row of the registry. */
export interface Format {
  readonly name: string;
  /** Other names that users may give, such as SeisIO's. */
  readonly aliases?: readonly string[];
  readonly description: string;
  /** The main kind of content in such a file. */
  readonly holds: "waveforms" | "metadata" | "events";
  /** Each trace becomes a separate channel, in file order, even if traces share an id. */
  readonly perTrace?: boolean;
  /** Tests whether a file has this format, from its first {@link HEAD_BYTES} and its size. Never throws. */
  detect(head: Uint8Array, size: number): Detection | undefined;
  /** Returns the readable data and lists problems in `findings`. Throws a FormatError only if nothing can be read. */
  read(bytes: Uint8Array, context: ReadContext): Contents | Promise<Contents>;
}
