import type { Report } from "@seisq/core";

/** What every operation takes besides its own options. */
export interface OperationOptions {
  /** The caller is done with the input, so its samples may be overwritten or released. Otherwise they are left alone. */
  readonly reuse?: boolean;
  /** Is told whatever the operation dropped, invented, shifted or rescaled. The notes say so in any case. */
  readonly report?: Report;
}
