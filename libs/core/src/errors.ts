/** What went wrong, for programs. Messages are for people and may change. */
export type ErrorCode =
  | "bad-argument" // The caller asked for something that cannot be done.
  | "bad-job"
  | "unknown-format"
  | "malformed" // Input breaks the rules of its format.
  | "truncated"
  | "unsupported" // Input is valid, but of a kind that seisq does not handle.
  | "limit" // Input is past a stated limit of size, nesting or rate.
  | "not-found"
  | "no-metadata" // The epoch is missing, conflicts with another, or lacks what a step needs.
  | "processing"
  | "storage"
  | "conflict"
  | "network"
  | "restricted"
  | "cancelled";

/** Options of a {@link SeisqError}. */
export interface SeisqErrorOptions extends ErrorOptions {
  /** Whether the same call may succeed later. False by default. */
  readonly retryable?: boolean;
}

/** The base of every error that seisq throws on purpose. */
export class SeisqError extends Error {
  override readonly name: string = "SeisqError";
  readonly code: ErrorCode;
  readonly retryable: boolean;

  constructor(code: ErrorCode, message: string, options: SeisqErrorOptions = {}) {
    super(message, options);
    this.code = code;
    this.retryable = options.retryable ?? false;
  }
}

/** A place in a file: a byte of a binary one, or a line (from 1) of a text. */
export interface Place {
  readonly file: string;
  readonly byteOffset?: number;
  readonly line?: number;
}

/** Names a place, as in "day.mseed, byte 512". */
export function formatPlace({ file, byteOffset, line }: Place): string {
  if (line !== undefined) return `${file}, line ${line}`;
  return byteOffset === undefined ? file : `${file}, byte ${byteOffset}`;
}

/** A file cannot be read. The same bytes would fail the same way. */
export class FormatError extends SeisqError {
  override readonly name: string = "FormatError";
  readonly place: Place;

  constructor(code: ErrorCode, place: Place, detail: string, options?: ErrorOptions) {
    super(code, `${formatPlace(place)}: ${detail}`, options);
    this.place = place;
  }
}

/** The code of anything thrown, such as the system's "ENOENT", if it has one. */
export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | null | undefined)?.code;
}

/** Whether something thrown is a {@link SeisqError} with this code. */
export const hasCode = (error: unknown, code: ErrorCode): error is SeisqError =>
  error instanceof SeisqError && error.code === code;

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message || error.name : String(error);
}

/** Passes on an error that another try may mend, so that whoever can try again sees it. */
export function throwIfRetryable(error: unknown): void {
  if (error instanceof SeisqError && error.retryable) throw error;
}
