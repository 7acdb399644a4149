import { parseReadOptions, RAW_LEDGER, type RecipeStep, type Selection } from "@seisq/archive";
import { DAY_US, idMatcher, messageOf, parseRelativeTime, SeisqError, type Span } from "@seisq/core";
import type { ReadOptions } from "@seisq/formats";
import { realLocation, resolveLocation } from "@seisq/store";
import { loadModuleCode, type ModuleCode } from "../steps/module.js";
import type { JobPath, Mistake } from "./mistakes.js";
import type { JobFields } from "./schema.js";

/** How the files of one entry of a source are read. */
export interface Reading {
  readonly format?: string;
  readonly options?: ReadOptions;
  readonly rename?: Readonly<Record<string, string>>;
}

export interface FilesEntry extends Reading, Pick<JobFields["source"], "layout" | "anonymous"> {
  readonly location: string;
}

export interface FdsnSource extends Pick<JobFields["source"], "connections" | "priorities" | "region"> {
  readonly kind: "fdsn";
  readonly centres: readonly string[];
  readonly raw: string;
}

export type JobEvents = NonNullable<JobFields["events"]>;

export type JobSource =
  | FdsnSource
  | { readonly kind: "files"; readonly entries: readonly FilesEntry[] }
  | { readonly kind: "archive"; readonly location: string; readonly rename?: Reading["rename"] };

/** A job that is ready to run: locations are absolute, and times are numbers. */
export interface Job {
  /** The job file, or a name for a job that has none. */
  readonly name: string;
  /** The job file's absolute path, if the job has one. */
  readonly file?: string | undefined;
  readonly source: JobSource;
  readonly channels?: readonly string[];
  /** Whether `channels` are only a part of those that the job file asks for. */
  readonly isNarrowedToChannels?: boolean;
  /** Infinite where the job leaves it open. */
  readonly span: Span;
  readonly metadata: readonly string[];
  readonly steps: readonly RecipeStep[];
  /** The code of the `module` steps, by their `path`. */
  readonly modules: Readonly<Record<string, ModuleCode>>;
  readonly products: readonly string[];
  readonly events?: JobEvents;
  /** Undefined for a job that only downloads. */
  readonly output: string | undefined;
  readonly export?: NonNullable<JobFields["export"]>;
  readonly schedule?: string;
  /** Words a mistake that shows only later, such as a folder that is not there, with its place in the job file. */
  readonly mistake: (path: JobPath, message: string) => SeisqError;
}

export interface JobOrigin {
  readonly name: string;
  readonly file?: string;
  /** What paths are relative to. */
  readonly folder: string;
  readonly nowUs: number;
  readonly explain: (mistakes: readonly Mistake[]) => SeisqError;
}

/** Where a raw tree keeps the account of its downloads. */
export const ledgerOf = (raw: string): string => `${raw}/${RAW_LEDGER}`;

/** The archive that holds a job's account. */
export const homeOf = ({ output, source }: Job): string => output ?? ledgerOf((source as FdsnSource).raw);

/** A continuous job works in whole days. */
function spanOf(startUs: number, endUs: number, isContinuous: boolean): Span {
  return isContinuous
    ? { startUs: Math.floor(startUs / DAY_US) * DAY_US, endUs: Math.ceil(endUs / DAY_US) * DAY_US }
    : { startUs, endUs };
}

/** The job within some channels and times. Channels take the place of its own, and must be among them. */
export function narrowJob(job: Job, { channels, span = job.span }: Selection): Job {
  if (channels && job.events)
    throw new SeisqError(
      "bad-argument",
      "an event's file holds all of its channels, so an event job cannot be narrowed to some",
    );
  const stray = channels?.find(
    (pattern) => !idMatcher(job.channels)(`${pattern}.*.*.*`.split(".").slice(0, 4).join(".").replace(".--.", "..")),
  );
  if (stray)
    throw new SeisqError("bad-argument", `${stray} is not within the job's channels, ${job.channels!.join(", ")}`);
  const within = spanOf(Math.max(span.startUs, job.span.startUs), Math.min(span.endUs, job.span.endUs), !job.events);
  if (within.endUs <= within.startUs) throw new SeisqError("bad-argument", "these times lie outside the job's own");
  return {
    ...job,
    channels: channels ?? job.channels,
    span: within,
    isNarrowedToChannels: job.isNarrowedToChannels || !!channels,
  };
}

/** Mistakes in how keys go together. */
function misfitsOf({
  source,
  channels,
  start,
  end,
  output,
  events,
  steps,
  products,
  export: exported,
}: JobFields): Mistake[] {
  const onlyDownloads = source.fdsn && source.raw !== undefined;
  const rules: [broken: unknown, path: JobPath, message: string][] = [
    [output === undefined && !onlyDownloads, ["output"], "this key is missing"],
    [
      output === undefined && onlyDownloads && (steps?.length || events || exported || products),
      ["output"],
      "this key is missing; without it the job can only download",
    ],
    [source.fdsn && !channels, ["channels"], "this key is missing; fdsn needs to know which channels to ask for"],
    [
      start === undefined && (events ? events.fdsn : source.fdsn),
      ["start"],
      "this key is missing; fdsn needs to know from when to ask",
    ],
    [
      end === undefined && !events && source.fdsn,
      ["end"],
      'this key is missing; fdsn needs an end, which may be "now"',
    ],
    [
      exported?.format === "seisbench" && !events,
      ["export", "format"],
      "a SeisBench dataset is made of event windows; add events",
    ],
    [
      exported?.format === "sds" && events,
      ["export", "format"],
      "an SDS tree holds whole days, and an event job has none; use mseed",
    ],
    [products && events, ["products"], "these are made of whole days, and an event job has none"],
  ];
  return rules.flatMap(([broken, path, message]) => (broken ? { path, message } : []));
}

/** Does what needs the file system or the clock. It reads only what the job names as its own parts. */
export async function resolveJob(fields: JobFields, steps: RecipeStep[], origin: JobOrigin): Promise<Job> {
  const { name, folder, nowUs } = origin;
  const mistake: Job["mistake"] = (path, message) => origin.explain([{ path, message }]);
  async function at<T>(path: JobPath, work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw mistake(path, messageOf(error));
    }
  }
  const locate = (location: string, ...path: JobPath): Promise<string> =>
    at(path, () => resolveLocation(location, folder));

  const misfits = misfitsOf(fields);
  if (misfits.length > 0) throw origin.explain(misfits);
  const output = fields.output === undefined ? undefined : await locate(fields.output, "output");

  async function sourceOf({ files = [], archive, fdsn, ...shared }: JobFields["source"]): Promise<JobSource> {
    if (fdsn) {
      const { raw, connections, priorities, region } = shared;
      return {
        kind: "fdsn",
        centres: fdsn,
        raw: raw === undefined ? `${output}/raw` : await locate(raw, "source", "raw"),
        connections,
        priorities,
        region,
      };
    }
    if (archive !== undefined)
      return { kind: "archive", location: await locate(archive, "source", "archive"), rename: shared.rename };
    const entries = [];
    for (const [index, { path, ...own }] of files.entries()) {
      const place = ["source", "files", index];
      const options = { ...shared.options, ...own.options };
      entries.push({
        location: await locate(path, ...place),
        format: own.format ?? shared.format,
        options: await at(own.options ? [...place, "options"] : ["source", "options"], () =>
          parseReadOptions(options, folder),
        ),
        rename: own.rename ?? shared.rename,
        layout: own.layout ?? shared.layout,
        anonymous: own.anonymous ?? shared.anonymous,
      });
    }
    return { kind: "files", entries };
  }

  const startUs = fields.start === undefined ? -Infinity : parseRelativeTime(fields.start, nowUs);
  const endUs = fields.end === undefined ? Infinity : parseRelativeTime(fields.end, nowUs);
  if (endUs <= startUs) throw mistake(["end"], "this must be later than start; the end itself is excluded");

  const source = await sourceOf(fields.source);
  const exported = fields.export && { ...fields.export, to: await locate(fields.export.to, "export", "to") };
  const read =
    source.kind === "files"
      ? source.entries.map(({ location }) => location)
      : [source.kind === "fdsn" ? source.raw : source.location];
  const isAmong = (location: string, others: readonly string[]): boolean =>
    others.some((other) => realLocation(other) === realLocation(location));
  if (output !== undefined && isAmong(output, read))
    throw mistake(["output"], "this is the source, which is only ever read; name another folder");
  if (exported && isAmong(exported.to, [...read, output!]))
    throw mistake(["export", "to"], "this is the source or the output; name another folder");

  const modules: Record<string, ModuleCode> = {};
  for (const [index, step] of steps.entries()) {
    if (step.name !== "module") continue;
    const path = step.options.path as string;
    modules[path] = await at(["steps", index, "module", "path"], () => loadModuleCode(resolveLocation(path, folder)));
  }
  return {
    name,
    file: origin.file,
    source,
    channels: fields.channels,
    span: spanOf(startUs, endUs, !fields.events),
    events: fields.events && {
      ...fields.events,
      catalog:
        fields.events.catalog &&
        (await Promise.all(
          fields.events.catalog.map((location, index) => locate(location, "events", "catalog", index)),
        )),
    },
    metadata: await Promise.all((fields.metadata ?? []).map((location, index) => locate(location, "metadata", index))),
    steps,
    modules,
    products: [...new Set(fields.products)].sort(),
    output,
    export: exported,
    schedule: fields.schedule,
    mistake,
  };
}
