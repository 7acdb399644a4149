import {
  Archive,
  auditedRows,
  compareCorrelations,
  correlationOf,
  describedEpochs,
  eventFiles,
  holdingsOf,
  readCorrelations,
  readEvent,
  readEventById,
  rejoined,
  reportStaleDays,
  spectraIn,
  tableNamed,
  type Correlation,
  type Holding,
  type ReportRow,
  type Selection,
  type TableRow,
} from "@seisq/archive";
import { SeisData, SeisqError, type ChannelEpoch, type Report, type SeisChannel, type SeisEvent } from "@seisq/core";
import type { Psds } from "@seisq/dsp";
import { openEngine } from "@seisq/engine";
import { datasetChoicesOf, type DatasetChoices } from "@seisq/formats";
import { exportOn, type ExportResult } from "@seisq/rules";
import { warnProcess } from "./common/waveforms.js";
import { spanOf } from "./files/read.js";

/** A part of an archive; all of it by default. */
export interface ArchiveSelection {
  /** Patterns such as "UW.*..EH?". */
  readonly channels?: string | readonly string[];
  /** A Date or a time as text. The end is excluded. */
  readonly start?: Date | string;
  readonly end?: Date | string;
}

/** Some of an archive's correlations. The times choose among the days of `1d` or of a moving stack. */
export interface CorrelationQuery extends Omit<ArchiveSelection, "channels"> {
  /** Patterns of the first channel and of the second; all by default. */
  readonly first?: string | readonly string[];
  readonly second?: string | readonly string[];
  /** "all" by default. */
  readonly stack?: string;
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
  /** What `seisq report --table` prints. */
  table(name: string, selection?: ArchiveSelection): Promise<TableRow[]>;
  /** By pair and day. A pair that matches only with its channels exchanged is given that way round. */
  correlations(query?: CorrelationQuery): Promise<Correlation[]>;
  /** One event by its id. */
  event(id: string): Promise<SeisEvent>;
  /** The events whose origins lie within the times, one after another. */
  events(selection?: Omit<ArchiveSelection, "channels">): AsyncIterable<SeisEvent>;
  /** What `seisq export` does. */
  export(
    options: ArchiveSelection & {
      readonly format: string;
      /** For NoisePy: "scedc" with the format mseed, or "noisepy" with asdf. */
      readonly layout?: string;
      /** The stack of correlations to write. */
      readonly stack?: string;
      readonly to: string;
      readonly seed?: string | number;
      /** This and the next three are for a SeisBench dataset. */
      readonly splits?: DatasetChoices["splits"];
      readonly labels?: DatasetChoices["labels"];
      readonly minCompleteness?: number;
      readonly fill?: DatasetChoices["fill"];
      readonly report?: Report;
    },
  ): Promise<ExportResult>;
}

const patternsOf = (given: ArchiveSelection["channels"]): string[] | undefined =>
  given === undefined ? undefined : [given].flat().flatMap((list) => list.split(","));

const selectionOf = ({ channels, start, end }: ArchiveSelection = {}): Selection => ({
  channels: patternsOf(channels),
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
    report: async (selection) => (await collected(auditedRows(archive, selectionOf(selection)))).flat(),
    async read({ report = warnProcess, signal, ...given }) {
      const selection = selectionOf(given);
      const channels: SeisChannel[] = [];
      for await (const file of archive.files(selection)) {
        if (signal?.aborted) throw new SeisqError("cancelled", "reading was cancelled", { cause: signal.reason });
        channels.push(...(await archive.readFile(file, selection.span)));
      }
      await reportStaleDays(archive, selection, report);
      return new SeisData(rejoined(channels));
    },
    epochs: (selection) => describedEpochs(archive, selectionOf(selection)),
    async spectra(selection) {
      const days = await collected(spectraIn(archive, selectionOf(selection)));
      return days.flatMap(({ id, sets }) => sets.map((set) => ({ id, ...set })));
    },
    async table(name, selection) {
      const table = await tableNamed(archive, name);
      return (await collected(table.rows(archive, selectionOf(selection)))).flat() as TableRow[];
    },
    async correlations({ first, second, stack, ...times } = {}) {
      const selection = { first: patternsOf(first), second: patternsOf(second), stack, span: selectionOf(times).span };
      const found = (await collected(readCorrelations(archive, selection))).flat();
      return found.map((each) => correlationOf({ ...each, samples: each.samples.slice() })).sort(compareCorrelations);
    },
    event: (id) => readEventById(archive, id),
    async *events(selection) {
      for (const { key } of await eventFiles(archive.store, selectionOf(selection).span))
        yield await readEvent(archive, key);
    },
    async export({ format, layout, stack, to, report = warnProcess, ...given }) {
      const options = { format, layout, stack, to, report, ...datasetChoicesOf(given), ...selectionOf(given) };
      const engine = await openEngine({});
      return exportOn(engine, archive, options).finally(() => engine.close());
    },
  };
}
