import type { AccountRow, Generation } from "@seisq/archive";

/** What the archive had of a shard when it was listed. */
export interface Held {
  readonly files: readonly Generation[];
  /** The row of a day, or that of an event as a whole. */
  readonly row?: AccountRow | undefined;
  /** All the rows of an event. */
  readonly eventRows?: readonly AccountRow[];
}

export const NOTHING_HELD: Held = { files: [] };

export const rowsOf = ({ row, eventRows }: Held): readonly AccountRow[] => eventRows ?? (row ? [row] : []);
