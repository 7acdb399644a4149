import type { Report } from "@seisq/core";
import type { PendingPasses } from "@seisq/kernels";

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

/** An option of the operations that can work in tiles. It needs `reuse`. */
export interface TileOptions {
  /** The passes that the input still lacks. The operation may add its own, and the caller must finish them all. */
  readonly pending?: PendingPasses | undefined;
}
