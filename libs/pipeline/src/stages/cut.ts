import type { Span } from "@seisq/core";
import type { EpochSpans } from "../metadata/describe.js";
import type { Route } from "../steps/recipe.js";
import type { Order } from "./order.js";

/** What the stages work on: some channels over a day or an event's window, with a margin on each side. */
export interface Cut {
  readonly ids: readonly string[];
  readonly span: Span;
  readonly marginUs: number;
  readonly epochs: EpochSpans;
  readonly route: Route;
  readonly order: Order;
}

export const widened = ({ startUs, endUs }: Span, byUs: number): Span => ({
  startUs: startUs - byUs,
  endUs: endUs + byUs,
});
