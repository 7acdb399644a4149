import type { CatalogEvent, ChannelEpoch, Finding, SeisChannel } from "@seisq/core";

/** What a format cannot say itself, and how much of it to keep. */
export interface ReadOptions {
  /** Keep whole headers in `misc`. */
  readonly full?: boolean;
  /** Win32 and WIN: the text of the channel table. */
  readonly channelTable?: string;
  /** Win32 and WIN: times are Japan Standard Time (the default). */
  readonly jst?: boolean;
  /** ASDF: read only the traces with this tag. */
  readonly tag?: string;
  /** Read the other byte order than the one found. */
  readonly swap?: boolean;
}

export interface ReadContext {
  /** The file's name, for messages and for formats that keep codes in it. Readers open nothing. */
  readonly file: string;
  readonly options?: ReadOptions;
}

/** All that a file holds. */
export interface Contents {
  /**
   * As read, and not merged: values are raw, and a new segment begins wherever a record's own time is not exactly
   * where the one before ended. `joinSegments` closes the offsets of under half an interval.
   */
  readonly channels: SeisChannel[];
  readonly epochs: ChannelEpoch[];
  readonly events: CatalogEvent[];
  readonly findings: Finding[];
}

/** Contents with everything that is not given left empty. */
export function contents(parts: Partial<Contents>): Contents {
  return { channels: [], epochs: [], events: [], findings: [], ...parts };
}

/** How many bytes of a file's start `detect` is shown. */
export const HEAD_BYTES = 65_536;

export interface Detection {
  /** Left out where the format has none. */
  readonly byteOrder?: "little" | "big";
}

/** One row of the registry. */
export interface Format {
  readonly name: string;
  /** Other names that users may give, such as SeisIO's. */
  readonly aliases?: readonly string[];
  readonly description: string;
  /** What such a file is mainly for. */
  readonly holds: "waveforms" | "metadata" | "events";
  /** Each trace is a channel of its own, in file order, whether or not it shares its id with another. */
  readonly perTrace?: boolean;
  /** Tells from a file's first {@link HEAD_BYTES} and its size whether it is of this format. Never throws. */
  detect(head: Uint8Array, size: number): Detection | undefined;
  /** Keeps what is good and lists the rest in `findings`; throws a FormatError only if nothing can be read. */
  read(bytes: Uint8Array, context: ReadContext): Contents | Promise<Contents>;
}
