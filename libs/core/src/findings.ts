/** The kinds of thing that seisq reports about data. */
export type FindingKind =
  | "damaged" // Bytes that should have held data could not be read.
  | "skipped" // Bytes that hold no samples were passed over.
  | "assumed" // The input left something open.
  | "duplicate" // Equal samples were there more than once.
  | "snapped" // Samples moved by up to half an interval onto their run's grid.
  | "shifted"
  | "outranked" // Differing samples lost to those of higher quality.
  | "averaged"
  | "rescaled"
  | "rate-adjusted"
  | "filled"
  | "dropped"
  | "warning";

/**
 * The findings that a program may need to tell from others of their kind.
 * - `unfinished-record`: the file ends within a record, as one does while it is being written.
 * - `request-failed`: a centre failed or refused to send what was asked for.
 */
export type FindingCode = "unfinished-record" | "request-failed";

/** Something that a user must be told: whatever dropped, invented, shifted or rescaled a sample, or might have. */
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

/** Receives findings as they are made. */
export type Report = (finding: Finding) => void;

/** Whether bytes that held samples are lost. A record that is still being written is not. */
export const isDataLoss = ({ kind, code }: Finding): boolean => kind === "damaged" && code !== "unfinished-record";
