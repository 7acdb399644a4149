import type { Report } from "@seisq/core";

/** Options that every operation accepts. */
export interface OperationOptions {
  /**
   * The caller no longer needs the input, so its samples may be overwritten or released. By default they are not
   * modified.
   */
  readonly reuse?: boolean;
  /**
   * Called when the operation drops, fills in, shifts or rescales samples. The channel's notes always record that too.
   */
  readonly report?: Report;
}
