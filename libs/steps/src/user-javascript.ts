// Calls a user's JavaScript function in this thread.
import {
  EnvironmentFault,
  messageOf,
  SeisChannel,
  toSamples,
  type ChannelInit,
  type Report,
  type Segment,
} from "@seisq/core";
import { pathToFileURL } from "node:url";
import type { Trace } from "./step.js";
import type { UserFile } from "./user-files.js";
import { sourceOf, type Language, type UserCall } from "./user-language.js";

type UserFunction = (given: SeisChannel | SeisChannel[], options: unknown, context: object) => unknown;

let failedImports = 0;

/** Node keeps a module, or its failure to load, by its address. So each content and each new try gets its own. */
async function importModule(files: readonly UserFile[]): Promise<Record<string, unknown>> {
  const version = [...files.map(({ digest }) => digest), failedImports].join("-");
  try {
    return (await import(`${pathToFileURL(files[0]!.file).href}?${version}`)) as Record<string, unknown>;
  } catch (cause) {
    failedImports++;
    throw new EnvironmentFault(`it cannot be loaded: ${messageOf(cause)}`, { cause });
  }
}

async function functionOf({ files, name }: UserCall): Promise<UserFunction> {
  const exported = await importModule(files);
  const found = exported[name] ?? (exported.default as Record<string, unknown> | undefined)?.[name];
  if (typeof found !== "function") throw new Error(`it exports no function as "${name}"`);
  return found as UserFunction;
}

async function callWith(
  call: UserCall,
  traces: readonly Trace[],
  report: Report,
): Promise<{ given: SeisChannel[]; returned: unknown }> {
  const run = await functionOf(call);
  const options = structuredClone(call.options);
  // The kernels' memory is reused after the task, so the function gets arrays of its own, which it may keep.
  const given = traces.map(({ channel }) => channel.copy());
  const epochs = traces.map(({ epoch }) => epoch);
  const returned = await (call.together
    ? run(given, options, { epochs, report })
    : run(given[0]!, options, { epoch: epochs[0], report }));
  return { given, returned };
}

function checkedSegment(segment: Partial<Segment> | undefined): Segment {
  const { startUs, samples } = segment ?? {};
  if (!Number.isSafeInteger(startUs) || typeof samples?.length !== "number") {
    throw new Error("a segment must have a whole number `startUs` and an array `samples`");
  }
  return { startUs: startUs!, samples: samples instanceof Float64Array ? samples : toSamples(samples) };
}

/** The function may change the channel that it is given, or return one, or return the fields to change. */
function channelFrom(given: SeisChannel, returned: unknown): SeisChannel {
  if (returned !== undefined && (typeof returned !== "object" || !returned || "length" in returned)) {
    throw new Error("it must return a channel, an object such as { segments }, or nothing");
  }
  const channel = given.with({ ...(returned as ChannelInit | undefined) });
  channel.segments = channel.segments.map(checkedSegment).filter(({ samples }) => samples.length > 0);
  channel.segments.sort((a, b) => a.startUs - b.startUs);
  return channel;
}

/** With `together`, the function may change the channels that it is given, or return a list of channels. */
function channelsFrom(given: readonly SeisChannel[], returned: unknown = given): SeisChannel[] {
  if (!Array.isArray(returned) || !returned.every((item) => typeof (item as ChannelInit | null)?.id === "string"))
    throw new Error("it must return a list of channels, or nothing");
  const traces = given.map((channel) => ({ channel }));
  return (returned as (ChannelInit & { id: string })[]).map((item) =>
    item instanceof SeisChannel
      ? channelFrom(item, undefined)
      : channelFrom(sourceOf(traces, item.id, item.segments?.[0]?.startUs ?? -Infinity).channel, item),
  );
}

export const JAVASCRIPT: Language = {
  noun: "module",
  load: async (call) => void (await functionOf(call)),
  async runStep(call, traces, report) {
    const { given, returned } = await callWith(call, traces, report);
    return call.together ? channelsFrom(given, returned) : [channelFrom(given[0]!, returned)];
  },
  runTable: async (call, traces, report) => (await callWith(call, traces, report)).returned,
};
