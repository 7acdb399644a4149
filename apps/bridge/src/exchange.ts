import type { Report } from "@seisq/core";

/** What the handler of one request may use. */
export interface Exchange {
  /** The binary parts that came with the request. */
  readonly parts: readonly Uint8Array[];
  /** Sends a piece of the answer. The parts must stay as they are until this resolves. */
  send(value: unknown, parts?: readonly Uint8Array[]): Promise<void>;
  /** Becomes a Python warning. */
  readonly report: Report;
  showProgress(text: string): void;
  /** Fires when the caller is interrupted or gone. */
  readonly signal: AbortSignal;
}
