/**
 * Retry, timeout and size limits for HTTP. Time spent waiting for the budget or in the caller's callback is not
 * counted.
 */
export interface HttpPolicy {
  /** The maximum number of attempts for one request. An unreachable host gets half as many. */
  readonly attempts: number;
  /** The pause after a first failure. It doubles with each further one. */
  readonly firstPauseMs: number;
  readonly longestPauseMs: number;
  /** If Retry-After is longer than this, the request fails instead of waiting. */
  readonly longestRetryAfterMs: number;
  /** How long the server may send nothing. */
  readonly silenceMs: number;
  /** A reply times out if it stays below this rate for `silenceMs`. */
  readonly leastBytesPerSecond: number;
  /** How long a whole reply may take. */
  readonly replyMs: number;
  /** The maximum size of a waveform reply, which is streamed. */
  readonly maxWaveformBytes: number;
  /** The maximum decompressed size of a text or XML reply, which is held in memory. */
  readonly maxDocumentBytes: number;
}

/** The default policy. */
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
