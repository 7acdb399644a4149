// In a format that keeps a window across midnight in one file, the files of a day may depend on its neighbours.
import {
  joinWindows,
  readShard,
  type Archive,
  type DayFile,
  type Selection,
  type ShardContent,
  type ShardRows,
} from "@seisq/archive";
import { SECOND_US, type Report, type SeisChannel, type Span } from "@seisq/core";

/** A file's key does not tell its rate, so files that are no further apart than this may be continuous. */
const MAX_INTERVAL_US = 1000 * SECOND_US;

/** The days before and after a day, as far as they may share a window with it. */
export interface Neighbours {
  readonly before?: DayFile | undefined;
  readonly after?: DayFile | undefined;
}

/** `files` are a channel's files within the span, in order. A day that is exported whole is part of no window. */
export async function neighboursOf(
  files: readonly DayFile[],
  index: number,
  span: Span,
  rows: ShardRows,
): Promise<Neighbours> {
  const isPart = async (file: DayFile): Promise<boolean> =>
    file.startUs < span.startUs ||
    file.lastUs >= span.endUs ||
    (await rows.of({ id: file.id, day: file.day }))[0]?.coverage !== 1;
  const mayShare = async (earlier: DayFile | undefined, later: DayFile | undefined): Promise<boolean> =>
    !!earlier &&
    !!later &&
    later.startUs - earlier.lastUs <= MAX_INTERVAL_US &&
    (await isPart(earlier)) &&
    isPart(later);
  const [before, file, after] = [files[index - 1], files[index], files[index + 1]];
  return { ...((await mayShare(before, file)) && { before }), ...((await mayShare(file, after)) && { after }) };
}

/** A day without the end of a window that the day before began, and with the end of one that it begins. */
export async function withWholeWindows(
  content: ShardContent,
  { before, after }: Neighbours,
  source: { readonly archive: Archive; readonly selection: Selection },
  report: Report,
): Promise<ShardContent> {
  if (!("channels" in content) || !(before ?? after)) return content;
  const ignore: Report = () => {}; // The neighbours' own exports report on them.
  const channelsOf = async (file: DayFile | undefined): Promise<readonly SeisChannel[]> => {
    const neighbour = file && (await readShard(source.archive, file, source.selection, ignore));
    return neighbour && "channels" in neighbour ? neighbour.channels : [];
  };
  const [, own] = joinWindows(await channelsOf(before), content.channels, ignore);
  const [channels] = joinWindows(own, await channelsOf(after), report);
  return { ...content, channels };
}
