import {
  Archive,
  auditedAccount,
  describedEpochs,
  eventFiles,
  eventName,
  exportArchive,
  holdingsOf,
  readEvent,
  rejoined,
  reportRows,
  spectraOf,
  type ExportResult,
  type Holding,
  type ReportRow,
  type Selection,
} from "@seisq/archive";
import { SeisData, SeisqError, type ChannelEpoch, type Report, type SeisChannel, type SeisEvent } from "@seisq/core";
import type { Psds } from "@seisq/dsp";
import { spanOf } from "./files/read.js";
import { warnProcess } from "./holders.js";

/** A part of an archive; all of it by default. */
export interface ArchiveSelection {
  /** Patterns such as "UW.*..EH?". */
  readonly channels?: string | readonly string[];
  /** A Date or a time as text. The end is excluded. */
  readonly start?: Date | string;
  readonly end?: Date | string;
}

/** An archive that is open for reading. It always shows what the archive holds now. */
export interface SeisArchive {
  /** An absolute path, or s3://bucket/prefix. */
  readonly location: string;
  /** The channels that have days. */
  ids(): Promise<string[]>;
  /** What `seisq ls` prints. */
  list(selection?: ArchiveSelection): Promise<Holding[]>;
  /** What `seisq report` prints. */
  report(selection?: ArchiveSelection): Promise<ReportRow[]>;
  /** The samples, cut to the selection, with days joined. Only their blocks are read. Stale files are reported. */
  read(selection: ArchiveSelection & { readonly report?: Report; readonly signal?: AbortSignal }): Promise<SeisData>;
  /** Station metadata that describes the samples as they are stored. */
  epochs(selection?: ArchiveSelection): Promise<ChannelEpoch[]>;
  /** The `psd` product of the selected days. */
  spectra(selection: ArchiveSelection): Promise<(Psds & { readonly id: string })[]>;
  /** One event by its id. */
  event(id: string): Promise<SeisEvent>;
  /** The events whose origins lie within the times, one after another. */
  events(selection?: Omit<ArchiveSelection, "channels">): AsyncIterable<SeisEvent>;
  /** What `seisq export` does. */
  export(
    options: ArchiveSelection & {
      readonly format: string;
      readonly to: string;
      readonly seed?: string | number;
      readonly report?: Report;
    },
  ): Promise<ExportResult>;
}

const selectionOf = ({ channels, start, end }: ArchiveSelection = {}): Selection => ({
  channels: channels === undefined ? undefined : [channels].flat().flatMap((list) => list.split(",")),
  span: spanOf({ s: start, t: end }),
});

async function collected<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Opens an archive in a folder or on S3. Throws "not-found" if there is none. */
export async function openArchive(location: string): Promise<SeisArchive> {
  const archive = await Archive.open(location);
  return {
    location: archive.store.location,
    ids: () => archive.ids(),
    list: (selection) => collected(holdingsOf(archive, selectionOf(selection))),
    report: async (selection) => [...reportRows(await auditedAccount(archive), selectionOf(selection))],
    async read({ report = warnProcess, signal, ...given }) {
      const [selection, channels] = [selectionOf(given), [] as SeisChannel[]];
      for await (const file of archive.files(selection)) {
        if (signal?.aborted) throw new SeisqError("cancelled", "reading was cancelled", { cause: signal.reason });
        channels.push(...(await archive.readFile(file, selection.span)));
      }
      for (const { id, day, state, reason, event } of reportRows(await auditedAccount(archive), selection)) {
        if (event === undefined && (state === "failed" || state === "orphaned"))
          report({ kind: "warning", id, message: `${id} ${day} is ${state}: ${reason}` });
      }
      return new SeisData(rejoined(channels));
    },
    epochs: (selection) => describedEpochs(archive, selectionOf(selection)),
    async spectra(selection) {
      const all = [];
      for await (const { id, key } of archive.files(selectionOf(selection)))
        all.push(
          ...spectraOf((await archive.header(key)).header.channels[0]!.channel.misc).map((set) => ({ id, ...set })),
        );
      return all;
    },
    async event(id) {
      const file = (await eventFiles(archive.store)).find(({ name }) => name === eventName(id));
      if (!file) throw new SeisqError("not-found", `${location} has no event ${id}`);
      return readEvent(archive, file.key);
    },
    async *events(selection) {
      for (const { key } of await eventFiles(archive.store, selectionOf(selection).span))
        yield await readEvent(archive, key);
    },
    export: ({ format, to, seed, report = warnProcess, ...selection }) =>
      exportArchive(archive, { format, to, seed, report, ...selectionOf(selection) }),
  };
}
