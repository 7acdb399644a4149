/** How patient the HTTP layer is. Time spent waiting for the budget or in the caller's own callback is not counted. */
export interface HttpPolicy {
  /** Tries of one request, the first included. A host that cannot be reached at all gets half as many. */
  readonly attempts: number;
  /** The pause after a first failure. It doubles with each further one. */
  readonly firstPauseMs: number;
  readonly longestPauseMs: number;
  /** A longer Retry-After fails the request instead of holding it. */
  readonly longestRetryAfterMs: number;
  /** How long the server may send nothing. */
  readonly silenceMs: number;
  /** A reply that stays below this rate for `silenceMs` is trickling. */
  readonly leastBytesPerSecond: number;
  /** How long a whole reply may take. */
  readonly replyMs: number;
  /** The largest reply of waveforms, which is streamed. */
  readonly maxWaveformBytes: number;
  /** The largest reply of text or XML, unpacked, which is held in memory. */
  readonly maxDocumentBytes: number;
}

/** The policy that applies where a client is given none. */
export const DEFAULT_HTTP_POLICY: HttpPolicy = {
  attempts: 10,
  firstPauseMs: 250,
  longestPauseMs: 30_000,
  longestRetryAfterMs: 15 * 60_000,
  silenceMs: 120_000,
  leastBytesPerSecond: 256,
  replyMs: 3_600_000,
  maxWaveformBytes: 2 ** 31,
  maxDocumentBytes: 2 ** 28,
};
