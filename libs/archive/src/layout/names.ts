// The names of the parts of an archive and of an export.
import { digestOf } from "@seisq/build";
import { escapeName, formatDay, type Span } from "@seisq/core";

export const MANIFEST = "seisq.json";
export const ALERTS = "alerts.json";
export const DATA = "data/";
export const EVENTS = "events/";
export const ACCOUNT = "account/";
export const TABLES = "tables/";
export const CORRELATIONS = "correlations/";
export const TABLE_EXTENSION = ".json.gz";
/** The folder in a raw SDS tree that holds its download log, which is stored like an archive without files. */
export const DOWNLOAD_LOG = ".seisq";
/** The hidden folder that every export has in its target folder. */
export const EXPORT_RECORDS = ".seisq-export";

/** The stack that holds each day by itself, and the one of all days. */
export const DAILY_STACK = "1d";
export const ALL_STACK = "all";
export const DVV = "dvv";

/** The name of the dataset that holds a stack of correlations, or the table `dvv`. */
export const correlationDataset = (stack: string): string => CORRELATIONS + stack;

/** Stacks and changes of velocity follow from the days of correlations alone, so they need no account. */
export const hasAccount = (dataset: string | undefined): boolean =>
  !dataset?.startsWith(CORRELATIONS) || dataset === correlationDataset(DAILY_STACK);

const MAX_NAME = 120;

/** Any text as one part of a key. A very long one is cut, and ends in a digest of the whole. */
export function nameInKey(text: string): string {
  const name = escapeName(text).replace(/^\./, "%2E");
  return name.length <= MAX_NAME ? name : `${name.slice(0, MAX_NAME - 17)}-${digestOf(text, 16)}`;
}

/** Whether a text is what {@link nameInKey} makes of a very long one. */
export const isCutName = (text: string): boolean => text.length === MAX_NAME && /^[\w.%-]+-[0-9a-f]{16}$/.test(text);

/** Where a shard's rows stand in the account. */
export interface ShardPlace {
  /** Days since 1970. */
  readonly day: number;
  readonly event?: string;
}

/** A day of a channel or, with `event` and an empty id, an event. */
export interface Shard extends ShardPlace {
  readonly id: string;
}

export const nameOfShard = ({ id, day, event }: Shard): string =>
  event === undefined ? `${id} ${formatDay(day)}` : `event ${event}`;

/** A part of an archive. */
export interface Selection {
  /** Patterns such as `UW.*..EH?`; all channels by default. */
  readonly channels?: readonly string[];
  readonly span?: Span;
}
