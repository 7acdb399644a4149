import type { QualityFigures, UserTableDay } from "@seisq/archive";
import type { Cut } from "../stages/cut.js";
import type { Filtered } from "../stages/filter.js";

/** What a table makes of one channel's day. */
export interface TableResult {
  /** Undefined if the day gets no file. */
  readonly content: unknown;
  /** Why it gets none, unless the warnings say so. */
  readonly whyEmpty?: string;
  /** Of the table `quality`. They go into its row. */
  readonly figures?: QualityFigures;
  /** Why parts of the day give no rows. If this is left out, the warnings are those on the day's samples. */
  readonly warnings?: readonly string[];
}

/** The rows of a user's table for one channel. A day without rows gets a file too, which replaces any that had some. */
export function userTableOf({ route }: Cut, { rows: calls }: Filtered, id: string): TableResult {
  const isOfSensor = !!route.steps.at(-1)!.given.options.together;
  const rows = calls
    .flatMap((call) => (isOfSensor || call.id === id ? call.rows : []))
    .sort((a, b) => a.timeUs - b.timeUs)
    .map(({ values }) => values);
  const content: UserTableDay = { rows, ...(isOfSensor && { isOfSensor }) };
  return { content };
}
