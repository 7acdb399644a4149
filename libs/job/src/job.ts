import { QUALITY, type CorrelateSettings, type Selection } from "@seisq/archive";
import { DAY_US, idMatcher, SeisqError, type ChannelFilter, type RecipeStep, type Span } from "@seisq/core";
import type { FileSource, MetadataEntry } from "@seisq/sources";
import { isUserStep, type UserFiles } from "@seisq/steps";
import type { S3Place } from "@seisq/store";
import type { AlertSettings } from "./alerts.js";
import type { JobPath } from "./mistakes.js";
import type { JobFields } from "./schema.js";

export interface FdsnSource extends Pick<JobFields["source"], "connections" | "priorities" | "region"> {
  readonly kind: "fdsn";
  readonly centres: readonly string[];
  /** The SDS tree that downloads fill. */
  readonly raw: string;
}

export type JobEvents = Omit<NonNullable<JobFields["events"]>, "catalog"> & { readonly catalog?: string[] | undefined };

export type JobSource = FdsnSource | FileSource;

/** One archive that a job keeps up to date. */
export interface JobOutput extends ChannelFilter {
  readonly location: string;
  /** Where its keys stand in the job file. */
  readonly path: JobPath;
  readonly steps: readonly RecipeStep[];
  /** The files of its own functions, in steps and in tables. */
  readonly modules: UserFiles;
  /** False if no waveforms are kept. */
  readonly storesWaveforms: boolean;
  /** The tables of seisq's own that it has. */
  readonly products: readonly string[];
  readonly alerts?: AlertSettings | undefined;
  /** The user's own tables by name. Each is a step that follows the output's `steps`, and gives rows. */
  readonly tables: ReadonlyMap<string, RecipeStep>;
  readonly correlate?: CorrelateSettings | undefined;
  readonly export?: (Omit<NonNullable<JobFields["export"]>, "to"> & { readonly to: string }) | undefined;
}

/** A job that is ready to run: locations are absolute, and times are numbers. Its own filter holds for all outputs. */
export interface Job extends ChannelFilter {
  /** The job file, or a name for a job that has none. */
  readonly name: string;
  /** The job file's absolute path, if the job has one. */
  readonly file?: string | undefined;
  readonly source: JobSource;
  /** Whether `channels` are only a part of those that the job file asks for. */
  readonly isNarrowedToChannels?: boolean;
  /** Infinite where the job leaves it open. */
  readonly span: Span;
  readonly metadata: readonly MetadataEntry[];
  readonly events?: JobEvents | undefined;
  /** It is empty for a job that only downloads. */
  readonly outputs: readonly JobOutput[];
  readonly schedule?: string | undefined;
  /** How its locations on S3 are reached. Undefined if the environment decides that for all of them. */
  readonly s3Places?: readonly S3Place[] | undefined;
  /** Words a mistake that shows only later, such as a folder that is not there, with its place in the job file. */
  readonly mistake: (path: JobPath, message: string) => SeisqError;
}

/** Every step that an output runs, for its waveforms or for a table. */
export const allStepsOf = ({ steps, tables }: Pick<JobOutput, "steps" | "tables">): RecipeStep[] => [
  ...steps,
  ...tables.values(),
];

/** A step or table that runs a user's function. */
export interface UserFunction {
  readonly step: RecipeStep;
  /** Where its `module` or `python` stands in the job file, and where the keys that go with it do. */
  readonly path: JobPath;
  readonly keysPath: JobPath;
}

export function userFunctionsOf({ steps, tables, path }: Pick<JobOutput, "steps" | "tables" | "path">): UserFunction[] {
  const inSteps = steps.map((step, index) => {
    const own = [...path, "steps", index, step.name];
    return { step, path: own, keysPath: own };
  });
  const inTables = [...tables].map(([name, step]) => {
    const keysPath = [...path, "tables", name];
    return { step, path: [...keysPath, step.name], keysPath };
  });
  return [...inSteps, ...inTables].filter(({ step }) => isUserStep(step));
}

/** A job of days works in whole days. */
export function spanOfJob(startUs: number, endUs: number, hasEvents: boolean): Span {
  if (hasEvents) return { startUs, endUs };
  return { startUs: Math.floor(startUs / DAY_US) * DAY_US, endUs: Math.ceil(endUs / DAY_US) * DAY_US };
}

/** The job within some channels and times. Channels take the place of its own, and must be among them. */
export function narrowJob(job: Job, { channels, span = job.span }: Selection): Job {
  if (channels && job.events) {
    const message = "an event's file holds all of its channels, so an event job cannot be narrowed to some";
    throw new SeisqError("bad-argument", message);
  }
  const asId = (pattern: string): string => `${pattern}.*.*.*`.split(".").slice(0, 4).join(".").replace(".--.", "..");
  const outside = channels?.find((pattern) => !idMatcher(job.channels)(asId(pattern)));
  if (outside)
    throw new SeisqError("bad-argument", `${outside} is not within the job's channels, ${job.channels!.join(", ")}`);
  const within = spanOfJob(
    Math.max(span.startUs, job.span.startUs),
    Math.min(span.endUs, job.span.endUs),
    !!job.events,
  );
  if (within.endUs <= within.startUs) throw new SeisqError("bad-argument", "these times lie outside the job's own");
  return {
    ...job,
    channels: channels ?? job.channels,
    span: within,
    isNarrowedToChannels: job.isNarrowedToChannels || !!channels,
  };
}

export const correlates = ({ outputs }: Job): boolean => outputs.some(({ correlate }) => correlate);

/** Whether the metadata says which channels of an output are due, as it does with the table `quality`. */
export const hasDueDays = ({ products }: JobOutput): boolean => products.includes(QUALITY);
