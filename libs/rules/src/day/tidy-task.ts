import { Archive, spanOfPlain, type PlainSpan } from "@seisq/archive";
import type { Level, Task } from "@seisq/build";
import { forEachConcurrently } from "@seisq/core";
import { currentDayFiles } from "../shards/superseded.js";

/** Lists some channels of a dataset again, and clears away their superseded files. */
export interface TidyTask extends Task {
  readonly kind: "tidy";
  readonly location: string;
  readonly table?: string | undefined;
  readonly span: PlainSpan;
  readonly ids: readonly string[];
}

/** For each channel, what is to be said of it. */
export type TidyResult = [message: string, level: Level][];

const LISTINGS_AT_ONCE = 8;

export async function runTidyTask({ location, table, span, ids }: TidyTask): Promise<TidyResult[]> {
  const archive = new Archive(location);
  const results = ids.map((): TidyResult => []);
  await forEachConcurrently(ids.entries(), LISTINGS_AT_ONCE, async ([index, id]) => {
    const say = (message: string, level: Level): void => void results[index]!.push([message, level]);
    await currentDayFiles(archive, { table, id, span: spanOfPlain(span) }, { isDry: false, say });
  });
  return results;
}
