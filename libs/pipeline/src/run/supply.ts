import type { ShardState } from "@seisq/archive";
import { DAY_US, dayOf, type Span } from "@seisq/core";
import type { Catalog } from "../catalog/catalog.js";
import type { Downloads } from "../download/downloads.js";
import type { Inventory } from "../metadata/inventory.js";
import type { Ownership } from "../sources/ownership.js";
import type { SourceIndex } from "../sources/source-index.js";

/** Why a source has less of a day than was asked for. */
export interface Excuse {
  readonly state: ShardState;
  readonly reason: string;
}

/** What a run has to work from. */
export interface Supply {
  readonly source: SourceIndex;
  readonly catalog: Catalog;
  readonly ownership: Ownership;
  /** Undefined for a job without metadata. */
  readonly inventory: Inventory | undefined;
  /** With an `fdsn` source. It adds to `source` while the run goes on. */
  readonly downloads?: Downloads;
}

/** The first day of a span, and the day after its last. */
export const daysOf = ({ startUs, endUs }: Span): [first: number, end: number] => [
  dayOf(startUs),
  Math.ceil(endUs / DAY_US),
];
