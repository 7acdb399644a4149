import type { ChannelEpoch, Report, SeisChannel } from "@seisq/core";
import type { Droop, KnownMoments, PassBand } from "@seisq/dsp";
import type { PendingPasses } from "@seisq/kernels";
import type * as z from "zod";
import type { UserFiles } from "./user-files.js";
import type { UserRow } from "./user-rows.js";

/** What is known of a trace's samples, which spares the next step some work. It is void once a step has changed them. */
export interface Known {
  /** Those that were found along with the quality figures. */
  readonly moments?: readonly KnownMoments[] | undefined;
  /** No sample is NaN or infinite. */
  readonly isFinite?: boolean | undefined;
  /** Every segment has a mean of 0. */
  readonly isCentred?: boolean | undefined;
  /** Every segment has a mean near 0, so that sums in Float32 lose no precision to an offset. */
  readonly hasNoOffset?: boolean | undefined;
  /** The step before has dimmed high frequencies, which this one has offered to undo. */
  readonly droop?: Droop | undefined;
}

/** A step's result, with what the step knows of it. */
export interface StepResult {
  readonly channel: SeisChannel;
  readonly known: Known;
}

/** Samples of one id, rate and metadata epoch on their way through the steps. Segments are merged and in order. */
export interface Trace {
  readonly channel: SeisChannel;
  /**
   * Describes the samples as they are now: it is brought up to date from the channel's fields after every step.
   * Its `response` is the same object from shard to shard, so what is derived from it can be kept in a WeakMap.
   */
  readonly epoch?: ChannelEpoch;
  readonly known?: Known | undefined;
  /** What earlier steps have put off. It is finished before any step that does not declare `worksInTiles`. */
  readonly pending?: PendingPasses | undefined;
  /** The id in the source whose sample times it has, if that may be another than its own. */
  readonly timedAs?: string;
  /** The rate that the samples had before the first step. */
  readonly sourceRateHz?: number;
}

export interface StepContext {
  /** Takes whatever the step dropped, invented, shifted or rescaled. */
  readonly report: Report;
  /** Marks a trace as failed, with the reason. The rest of the shard is still processed. */
  readonly fail: (trace: Trace, error: unknown) => void;
  /** What the next step lets pass, if it applies to this trace and can undo a droop. */
  readonly nextPassBand?: PassBand | undefined;
  /** The files of the job's own functions. */
  readonly modules?: UserFiles;
  /** Takes the rows that a table's function has made of a channel, or of the sensor that this channel belongs to. */
  readonly takeRows?: ((id: string, rows: readonly UserRow[]) => void) | undefined;
}

interface StepBase<Options> {
  /** The key in a job file. */
  readonly name: string;
  /** Raised when the step's results change. An archive that was made with another version is refused until its recipe is replaced. */
  readonly version: number;
  /** One sentence for the manual and for editors. */
  readonly description: string;
  /** A strict object with defaults, whose output is plain JSON. It cannot have the keys `channels`, `exclude` or `where`. */
  readonly options: z.ZodType<Options>;
  /** The row to use in place of this one, for a step whose options decide whether it takes a channel or a sensor. */
  formFor?(options: Options): Step<Options>;
  /** How much neighbouring data, on each side, makes a stretch come out as it would within one long run. */
  marginSeconds(options: Options, rateHz: number): number;
  /** The rate of the output, if it differs. */
  rateAfter?(options: Options, rateHz: number): number;
  /** The highest frequency that the options name, which the samples must be able to hold. */
  highestCornerHz?(options: Options): number | undefined;
  /** Whether output samples lie at other times than input samples. */
  readonly retimes?: boolean;
  /** Whether the step needs the channel's epoch. */
  readonly needsMetadata?: boolean;
  /**
   * Whether the step leaves a jump (a seam) at midnight when days are processed one by one. With "offset", each day
   * gets its own offset or trend, which a later step that "removes-offsets" takes away again. `because` says why there
   * is a seam that no later step removes. Undefined means that there is no seam.
   */
  seam?(options: Options): "offset" | "removes-offsets" | { readonly because: string } | undefined;
}

/** A step that treats each trace by itself. It owns the samples that it is given; a throw fails that trace alone. */
export interface TraceStep<Options> extends StepBase<Options> {
  /** Whether it hands the trace's `pending` passes to its operation. Before any other step they are finished. */
  readonly worksInTiles?: boolean;
  /** Whether it would use the moments in `known`, if it is the first step. */
  usesMoments?(options: Options): boolean;
  /** If the step removes all above some frequency and can undo a droop below it, the step before may do less work. */
  passBand?(options: Options): PassBand | undefined;
  each(trace: Trace, options: Options, context: StepContext): SeisChannel | StepResult | Promise<SeisChannel>;
}

/** A step that needs all components of a sensor at once. */
export interface SensorStep<Options> extends StepBase<Options> {
  /** The ids that come out of a sensor whose components have these ids. */
  idsAfter(options: Options, ids: readonly string[]): string[];
  /** Is given the traces of one sensor: those whose ids differ only in the last character. */
  together(traces: readonly Trace[], options: Options, context: StepContext): Trace[] | Promise<Trace[]>;
}

export type Step<Options = unknown> = TraceStep<Options> | SensorStep<Options>;
