import type { Report, SeisChannel } from "@seisq/core";
import type { Trace } from "./step.js";
import type { UserFile } from "./user-files.js";

/** A user's function, and how it is to be called. */
export interface UserCall {
  /** Its own file, and then those that it depends on. */
  readonly files: readonly [UserFile, ...UserFile[]];
  readonly name: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** It is given all components of a sensor. Otherwise there is exactly one trace. */
  readonly together: boolean;
  /** The rate of its results, if that is not the rate of its input. */
  readonly rateHz: number | undefined;
}

/** What differs between the languages that users write their functions in. */
export interface Language {
  /** What such a function is called in a message. */
  readonly noun: string;
  /** Throws unless the function can be loaded. */
  load(call: UserCall): Promise<void>;
  /** Gives the channels that a step's function makes of some traces. */
  runStep(call: UserCall, traces: readonly Trace[], report: Report): Promise<SeisChannel[]>;
  /** Gives what a table's function makes of some traces. It is yet to be checked. */
  runTable(call: UserCall, traces: readonly Trace[], report: Report): Promise<unknown>;
}

/** The trace that some resulting samples were made from. An id has several if its metadata changes. */
export function sourceOf(traces: readonly Trace[], id: string, startUs: number): Trace {
  const own = traces.filter(({ channel }) => channel.id === id);
  if (own.length === 0) throw new Error(`it changed the id to ${id}; use the source's "rename" for that`);
  return own.find(({ channel }) => channel.lastUs >= startUs) ?? own.at(-1)!;
}
