import {
  EnvironmentFault,
  isStoreFault,
  messageOf,
  SeisqError,
  toSamples,
  type ChannelInit,
  type Report,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { hash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { pathToFileURL } from "node:url";
import * as z from "zod";
import type { Trace, TraceStep } from "./step.js";

/** A user's JavaScript file, as it was when the job was loaded. */
export interface ModuleCode {
  readonly file: string;
  readonly digest: string;
}

const DIGEST_DIGITS = 24;

const options = z.strictObject({
  path: z.string().min(1).describe("A JavaScript file, relative to the job file."),
  export: z.string().min(1).default("default").describe("The name of the function in it."),
  options: z.record(z.string(), z.json()).default({}).describe("The function's second argument."),
  marginSeconds: z.number().min(0).default(0).describe("How much of the neighbouring days the function needs to see."),
});
type Options = z.output<typeof options>;

type UserFunction = (
  channel: SeisChannel,
  options: unknown,
  context: { epoch: Trace["epoch"]; report: Report },
) => unknown;

export async function loadModuleCode(file: string): Promise<ModuleCode> {
  try {
    return { file, digest: hash("sha256", await readFile(file, "utf8"), "hex").slice(0, DIGEST_DIGITS) };
  } catch (cause) {
    throw new SeisqError("storage", `cannot read the module ${file}: ${messageOf(cause)}`, { cause });
  }
}

let failedImports = 0;

/** Node keeps a module, or its failure to load, by its address. So each content and each new try gets its own. */
async function importModule({ file, digest }: ModuleCode): Promise<Record<string, unknown>> {
  try {
    return (await import(`${pathToFileURL(file).href}?${digest}-${failedImports}`)) as Record<string, unknown>;
  } catch (cause) {
    failedImports++;
    throw new EnvironmentFault(`it cannot be loaded: ${messageOf(cause)}`, { cause });
  }
}

async function userFunction({ file, digest }: ModuleCode, name: string): Promise<UserFunction> {
  if ((await loadModuleCode(file)).digest !== digest)
    throw new SeisqError("conflict", `${file} has changed since the run began`);
  const exported = await importModule({ file, digest });
  const found = exported[name] ?? (exported.default as Record<string, unknown> | undefined)?.[name];
  if (typeof found !== "function") throw new Error(`it exports no function as "${name}"`);
  return found as UserFunction;
}

function checkedSegment(segment: Partial<Segment> | undefined): Segment {
  const { startUs, samples } = segment ?? {};
  if (!Number.isSafeInteger(startUs) || typeof samples?.length !== "number") {
    throw new Error("a segment must have a whole number `startUs` and an array `samples`");
  }
  return { startUs: startUs!, samples: samples instanceof Float64Array ? samples : toSamples(samples) };
}

/** The function may change the channel that it is given, or return one, or return the fields to change. */
function channelFrom(given: SeisChannel, id: string, returned: unknown): SeisChannel {
  if (returned !== undefined && (typeof returned !== "object" || !returned || "length" in returned)) {
    throw new Error("it must return a channel, an object such as { segments }, or nothing");
  }
  const channel = given.with({ ...(returned as ChannelInit | undefined) });
  if (channel.id !== id) throw new Error(`it changed the id to ${channel.id}; use the source's "rename" for that`);
  channel.segments = channel.segments.map(checkedSegment).filter(({ samples }) => samples.length > 0);
  channel.segments.sort((a, b) => a.startUs - b.startUs);
  return channel;
}

export const moduleStep: TraceStep<Options> = {
  name: "module",
  version: 1,
  description:
    "Runs a function from your own JavaScript file on each channel. The file's content joins the fingerprint.",
  options,
  marginSeconds: ({ marginSeconds }) => marginSeconds,
  async each({ channel, epoch }, { path, export: name, options: own }, { report, modules }) {
    const code = modules?.[path];
    if (!code) throw new SeisqError("bad-argument", `the module ${path} was not loaded with the job`);
    const { id } = channel;
    try {
      const run = await userFunction(code, name);
      // The kernels' memory is reused after the task, so the function gets arrays of its own, which it may keep.
      const given = channel.copy();
      const result = channelFrom(given, id, await run(given, structuredClone(own), { epoch, report }));
      return result.note(
        `module ${path} (${name}, content ${code.digest}), options ${JSON.stringify(own)}`,
        "processing",
      );
    } catch (cause) {
      if (isStoreFault(cause)) throw cause;
      throw new SeisqError("processing", `${id}: the module ${path} failed: ${messageOf(cause)}`, { cause });
    }
  },
};
