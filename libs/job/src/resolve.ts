// Turns the checked keys of a job file into a job. This is the part of loading that needs the file system or the clock.
import { DOWNLOAD_LOG, MANIFEST, parseReadOptions, QUALITY } from "@seisq/archive";
import { daysOf, messageOf, parseSpan, sameValue, type RecipeStep, type SeisqError, type Span } from "@seisq/core";
import type { FilesEntry } from "@seisq/sources";
import { loadUserFile, pathsOfFunction, type UserFile, type UserFiles } from "@seisq/steps";
import {
  isS3,
  isWithin,
  openStore,
  prefixOfS3Location,
  realLocation,
  resolveLocation,
  withS3Places,
  type S3Options,
  type S3Place,
} from "@seisq/store";
import { settingsOf } from "./correlate.js";
import { s3Keys, type LocationFields } from "./fields.js";
import { spanOfJob, userFunctionsOf, type Job, type JobOutput, type JobSource, type UserFunction } from "./job.js";
import { mistakesInCombinations } from "./key-combinations.js";
import type { JobPath, Mistake } from "./mistakes.js";
import type { JobFields, OutputFields } from "./schema.js";
import { stepOfTable } from "./step-list.js";

export interface JobOrigin {
  readonly name: string;
  readonly file?: string;
  /** What paths are relative to. */
  readonly folder: string;
  readonly nowUs: number;
  readonly explain: (mistakes: readonly Mistake[]) => SeisqError;
}

const S3_KEYS = Object.keys(s3Keys) as (keyof typeof s3Keys)[];

/** Resolves the values of one job file, and reports what goes wrong at the value's place in it. */
class Resolver {
  readonly #origin: JobOrigin;
  readonly #s3Places: S3Place[] = [];

  constructor(origin: JobOrigin) {
    this.#origin = origin;
  }

  readonly mistake: Job["mistake"] = (path, message) => this.#origin.explain([{ path, message }]);

  async #at<T>(path: JobPath, work: () => Promise<T>): Promise<T> {
    try {
      return await withS3Places(this.s3Places, work);
    } catch (error) {
      throw this.mistake(path, messageOf(error));
    }
  }

  /** Those of the locations that have been resolved so far. */
  get s3Places(): readonly S3Place[] | undefined {
    return this.#s3Places.some(({ options }) => Object.keys(options).length > 0) ? [...this.#s3Places] : undefined;
  }

  #resolved(location: string, path: JobPath): string {
    try {
      return resolveLocation(location, this.#origin.folder);
    } catch (error) {
      throw this.mistake(path, messageOf(error));
    }
  }

  /** Gives the absolute name of a location, and notes how it is reached. */
  location(fields: LocationFields, ...path: JobPath): string {
    const location = this.#resolved(fields.path, path);
    const given = S3_KEYS.flatMap((key) => (fields[key] === undefined ? [] : [[key, fields[key]] as const]));
    const options: S3Options = Object.fromEntries(given);
    if (!isS3(location)) {
      const [misplaced] = given.find(([key]) => key !== "anonymous") ?? [];
      if (misplaced) throw this.mistake([...path, misplaced], "this goes with a path that begins with s3://");
      return location;
    }
    if (options.anonymous && (options.profile || options.requesterPays))
      throw this.mistake(
        [...path, "anonymous"],
        "this cannot go with profile or requesterPays, which need credentials",
      );
    const prefix = prefixOfS3Location(location);
    if (this.#s3Places.some((other) => other.prefix === prefix && !sameValue(other.options, options)))
      throw this.mistake(path, `the job names ${prefix} twice, with other settings; give it the same keys both times`);
    this.#s3Places.push({ prefix, options });
    return location;
  }

  async #filesOf(functions: readonly UserFunction[]): Promise<UserFiles> {
    const files = new Map<string, UserFile>();
    for (const { step, path, keysPath } of functions) {
      for (const [index, file] of pathsOfFunction(step.options).entries()) {
        const at = index === 0 ? [...path, "path"] : [...keysPath, "depends", index - 1];
        const location = this.#resolved(file, at);
        files.set(file, await this.#at(at, () => loadUserFile(location)));
      }
    }
    return Object.fromEntries(files);
  }

  async output(fields: OutputFields, steps: readonly RecipeStep[], path: JobPath, span: Span): Promise<JobOutput> {
    const tables = new Map(Object.entries(fields.tables ?? {}).map(([name, table]) => [name, stepOfTable(table)]));
    const modules = await this.#filesOf(userFunctionsOf({ steps, tables, path }));
    return {
      location: this.location(fields.output, ...path, "output"),
      path,
      channels: fields.channels,
      exclude: fields.exclude,
      where: fields.where,
      steps,
      modules,
      storesWaveforms: fields.store ?? true,
      products: [...new Set([...(fields.products ?? []), ...(fields.alerts ? [QUALITY] : [])])].sort(),
      alerts: fields.alerts && { ...fields.alerts, folder: this.#origin.folder, endDay: daysOf(span)[1] },
      tables,
      correlate: fields.correlate && settingsOf(fields.correlate, this.#origin.nowUs),
      export: fields.export && { ...fields.export, to: this.location(fields.export.to, ...path, "export", "to") },
    };
  }

  /** Without `raw`, the tree lies in the first output. One that has it already is preferred, so outputs can be reordered. */
  async #defaultRawTree(outputs: readonly JobOutput[]): Promise<string> {
    const trees = outputs.map(({ location }) => `${location}/raw`);
    for (const tree of trees.length > 1 ? trees : [])
      if (await withS3Places(this.s3Places, () => openStore(tree).head(`${DOWNLOAD_LOG}/${MANIFEST}`))) return tree;
    return trees[0]!;
  }

  async source(fields: JobFields["source"], outputs: readonly JobOutput[]): Promise<JobSource> {
    const { files = [], archive, fdsn, ...shared } = fields;
    if (fdsn) {
      const { connections, priorities, region } = shared;
      const raw =
        shared.raw === undefined ? await this.#defaultRawTree(outputs) : this.location(shared.raw, "source", "raw");
      return { kind: "fdsn", centres: fdsn, raw, connections, priorities, region };
    }
    if (archive !== undefined)
      return { kind: "archive", location: this.location(archive, "source", "archive"), rename: shared.rename };
    const entries: FilesEntry[] = [];
    for (const [index, own] of files.entries()) {
      const place = ["source", "files", index];
      const optionsAt = own.options ? [...place, "options"] : ["source", "options"];
      const options = { ...shared.options, ...own.options };
      entries.push({
        // An entry keeps `anonymous` itself, because it may be left to be found out when the entry is listed.
        location: this.location({ ...own, anonymous: undefined }, ...place),
        format: own.format ?? shared.format,
        options: await this.#at(optionsAt, () => parseReadOptions(options, this.#origin.folder)),
        rename: own.rename ?? shared.rename,
        layout: own.layout ?? shared.layout,
        anonymous: own.profile || own.requesterPays ? false : (own.anonymous ?? shared.anonymous),
      });
    }
    return { kind: "files", entries };
  }
}

function locationsOfSource(source: JobSource): string[] {
  if (source.kind === "files") return source.entries.map(({ location }) => location);
  return [source.kind === "fdsn" ? source.raw : source.location];
}

/** No place may be written twice, and the source may not be written at all. */
function checkLocations({ source, outputs, mistake }: Job): void {
  const read = new Set(locationsOfSource(source).map(realLocation));
  const archives = new Set<string>();
  for (const { location, path } of outputs) {
    const real = realLocation(location);
    if (read.has(real))
      throw mistake([...path, "output"], "this is the source, which is only ever read; name another folder");
    if (archives.has(real)) throw mistake([...path, "output"], "an earlier output has this location; name another");
    if ([...archives].some((other) => isWithin(real, other) || isWithin(other, real)))
      throw mistake([...path, "output"], "an earlier output lies within or around this one; name a folder beside it");
    archives.add(real);
  }
  for (const { export: exported, path } of outputs) {
    const real = exported && realLocation(exported.to);
    if (real !== undefined && (read.has(real) || archives.has(real)))
      throw mistake([...path, "export", "to"], "this is the source or the output; name another folder");
  }
}

/** The patterns that the source is asked for. If the job names none itself, those of its outputs together. */
function channelsOf({ channels, outputs }: JobFields): string[] | undefined {
  if (channels || !outputs?.every((output) => output.channels)) return channels;
  return [...new Set(outputs.flatMap((output) => output.channels!))];
}

/** `steps` has the checked steps of each output. */
export async function resolveJob(fields: JobFields, steps: RecipeStep[][], origin: JobOrigin): Promise<Job> {
  const mistakes = mistakesInCombinations(fields);
  if (mistakes.length > 0) throw origin.explain(mistakes);
  const resolver = new Resolver(origin);
  const { output, events, exclude, where } = fields;

  const { startUs, endUs } = parseSpan(fields.start, fields.end, origin.nowUs);
  if (endUs <= startUs) throw resolver.mistake(["end"], "this must be later than start; the end itself is excluded");

  const span = spanOfJob(startUs, endUs, !!events);
  const outputs: JobOutput[] = [];
  if (output !== undefined) {
    const { store, products, alerts, tables, correlate } = fields;
    outputs.push(
      await resolver.output(
        { output, store, products, alerts, tables, correlate, export: fields.export },
        steps[0]!,
        [],
        span,
      ),
    );
  }
  for (const [index, entry] of (fields.outputs ?? []).entries())
    outputs.push(await resolver.output(entry, steps[index]!, ["outputs", index], span));

  const catalog = events?.catalog?.map((location, index) => resolver.location(location, "events", "catalog", index));
  const job: Job = {
    name: origin.name,
    file: origin.file,
    source: await resolver.source(fields.source, outputs),
    channels: channelsOf(fields),
    exclude,
    where,
    span,
    events: events && { ...events, catalog },
    metadata: (fields.metadata ?? []).map((entry, index) => ({
      location: resolver.location(entry, "metadata", index),
      ids: entry.id,
    })),
    outputs,
    schedule: fields.schedule,
    s3Places: resolver.s3Places,
    mistake: resolver.mistake,
  };
  checkLocations(job);
  return job;
}
