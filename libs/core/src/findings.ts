/** The kinds of thing that seisq reports about data. */
export type FindingKind =
  | "damaged" // Bytes that should have held data could not be read.
  | "skipped" // Bytes that hold no samples were skipped.
  | "assumed" // The input did not state a value, so a default was used.
  | "duplicate" // Identical samples occurred more than once.
  | "snapped" // Samples were moved by up to half an interval to align with their run.
  | "shifted"
  | "outranked" // Overlapping samples were replaced by those of higher quality.
  | "averaged"
  | "rescaled"
  | "rate-adjusted"
  | "filled"
  | "dropped"
  | "warning";

/**
 * Codes for the findings that a program may need to recognize.
 * - `unfinished-record`: the file ends within a record, which is normal while it is being written.
 * - `request-failed`: a data centre failed or refused to send the requested data.
 */
export type FindingCode = "unfinished-record" | "request-failed";

/** A diagnostic about the data: samples were, or may have been, dropped, filled in, shifted or rescaled. */
export interface Finding {
  readonly kind: FindingKind;
  readonly code?: FindingCode;
  /** One self-contained sentence that names the file or channel, the place and the cause. */
  readonly message: string;
  /** The channel concerned. */
  readonly id?: string;
  /** The span of samples concerned; the end is exclusive. */
  readonly startUs?: number;
  readonly endUs?: number;
  /** How many samples. */
  readonly count?: number;
  /** The bytes concerned. */
  readonly byteOffset?: number;
  readonly byteLength?: number;
}

/** A callback that receives each finding. */
export type Report = (finding: Finding) => void;

/** Whether a finding means that samples were lost. A record that is still being written does not count as a loss. */
export const isDataLoss = ({ kind, code }: Finding): boolean => kind === "damaged" && code !== "unfinished-record";
