// A target that holds many shards in one piece: a single file, or a SeisBench dataset.
import type { CatalogEvent, ChannelEpoch } from "@seisq/core";
import type { SeisBenchOptions } from "@seisq/formats";
import { quakeMlEventOf } from "../writers/event-files.js";
import {
  stepNamesOf,
  type EventContent,
  type ExportFormat,
  type FileWriter,
  type WriteContext,
} from "../writers/format.js";
import { addToDataset, instrumentResponseOf, isRestituted, writeDatasetInFolder } from "../writers/seisbench.js";
import { writeStations } from "../writers/station-file.js";
import { writeOneFile, type Target } from "../writers/target.js";
import type { ShardContent } from "./shard-content.js";

/** Adds shards one by one, and says whether the target is to be written. `add` throws "unsupported" for one that does not fit. */
export type FillTarget = (add: (content: ShardContent) => void) => Promise<boolean>;

export interface WrittenTarget {
  /** The keys of its files. */
  readonly keys: readonly string[];
  readonly bytes: number;
  /** Of a SeisBench dataset. */
  readonly rows?: number;
  /** The full name of the StationXML that was written beside it. */
  readonly metadata?: string | undefined;
}

/** `describeDays` gives the metadata of the days that were added. The result is undefined if nothing was written. */
export async function writeSingleFile(
  format: ExportFormat,
  target: Required<Target>,
  context: WriteContext & { describeDays(): Promise<ChannelEpoch[]> },
  fill: FillTarget,
): Promise<WrittenTarget | undefined> {
  const epochs: ChannelEpoch[] = [];
  const events: CatalogEvent[] = [];
  let count = 0;

  function add(writer: Omit<FileWriter, "abort">, content: ShardContent): void {
    if (!("name" in content)) return writer.add(content.channels, { processed: content.processed });
    const { event } = content;
    epochs.push(...content.epochs);
    if (writer.addEvent) return writer.addEvent(event);
    const listed = format.holds.includes("events") ? quakeMlEventOf(event) : undefined;
    writer.add(event.data.channels, { eventId: listed?.publicId, processed: stepNamesOf(event.hdr).length > 0 });
    if (listed) events.push(listed);
  }

  const bytes = await writeOneFile(
    target,
    (path) => format.openFile!(path, context),
    async (writer) => {
      const isWanted = await fill((content) => {
        add(writer, content);
        count++;
      });
      if (!isWanted || count === 0) return false;
      for (const epoch of await context.describeDays()) epochs.push(epoch);
      writer.close({ epochs, events });
      return true;
    },
  );
  if (bytes === undefined) return undefined;
  const metadata = format.holds.includes("epochs") ? undefined : await writeStations(target, epochs);
  return { keys: [target.name], bytes, metadata };
}

export function writeSeisBench(
  folder: string,
  options: SeisBenchOptions,
  { report }: WriteContext,
  fill: FillTarget,
): Promise<WrittenTarget | undefined> {
  const restituted = new Set<boolean>();
  return writeDatasetInFolder(folder, options, async (writer) => {
    const isWanted = await fill((content) => {
      const { event } = content as EventContent;
      addToDataset(writer, event, report);
      restituted.add(isRestituted(event));
    });
    return isWanted ? instrumentResponseOf(restituted) : undefined;
  });
}
