// The steps `module` and `python`, which run a user's function. The function of a table is run as such a step too. It comes
// after the job's own steps, leaves the samples as they are, and hands its rows to the context.
import { groupBy, isStoreFault, messageOf, SeisqError, sensorOf, type RecipeStep, type SeisChannel } from "@seisq/core";
import * as z from "zod";
import { withNewScale } from "./new-scale.js";
import type { SensorStep, StepContext, Trace, TraceStep } from "./step.js";
import { reportChanges } from "./user-changes.js";
import { pathsOfFunction, whyFilesDiffer, type UserFile, type UserFiles } from "./user-files.js";
import { JAVASCRIPT } from "./user-javascript.js";
import { sourceOf, type Language, type UserCall } from "./user-language.js";
import { PYTHON } from "./user-python.js";
import { checkedRows } from "./user-rows.js";

const MAX_DEPENDS = 1000;

/** The keys that say which function is meant, by the name of its step. */
export const FUNCTION_KEYS = {
  module: {
    path: z.string().min(1).describe("A JavaScript file, relative to the job file."),
    export: z.string().min(1).default("default").describe("The name of the function in it."),
  },
  python: {
    path: z.string().min(1).describe("A Python file, relative to the job file."),
    function: z.string().min(1).describe("The name of the function in it."),
  },
};

/** The keys that say how a function is called. Archives store a step's options, so the later ones have no defaults. */
export const CALL_KEYS = {
  options: z.record(z.string(), z.json()).default({}).describe("Handed to the function. Python gets them as keywords."),
  marginSeconds: z.number().min(0).default(0).describe("How much of the neighbouring days the function needs to see."),
  together: z.boolean().optional().describe("Give the function all components of a sensor at once."),
  depends: z
    .array(z.string().min(1))
    .max(MAX_DEPENDS)
    .optional()
    .describe("More files whose content joins the fingerprint."),
};

const rate = z
  .number()
  .positive()
  .max(1e6)
  .optional()
  .describe("The rate of the results in Hz, if the function changes it.");

type Options = z.output<z.ZodObject<typeof CALL_KEYS>> & {
  readonly path: string;
  readonly export?: string;
  readonly function?: string;
  readonly rate?: number | undefined;
  /** It is the function of a table. A job file cannot give this key to a step. */
  readonly makesRows?: boolean;
};

const LANGUAGES: Readonly<Record<string, Language>> = { module: JAVASCRIPT, python: PYTHON };

/** Whether a step runs a user's function. */
export const isUserStep = ({ name }: Pick<RecipeStep, "name">): boolean => Object.hasOwn(LANGUAGES, name);

function callOf(options: Options, known: UserFiles = {}): UserCall {
  const files = pathsOfFunction(options).map((path): UserFile => {
    if (Object.hasOwn(known, path)) return known[path]!;
    throw new SeisqError("bad-argument", `${path} was not loaded with the job`);
  });
  const name = (options.function ?? options.export)!;
  return {
    files: files as [UserFile],
    name,
    options: options.options,
    together: !!options.together,
    rateHz: options.rate,
  };
}

/** Throws unless the function of a step can be loaded. */
export const loadUserFunction = ({ name, options }: RecipeStep, files: UserFiles): Promise<void> =>
  LANGUAGES[name]!.load(callOf(options as Options, files));

async function runStepFunction(
  stepName: string,
  traces: readonly Trace[],
  options: Options,
  { report, modules }: StepContext,
): Promise<Map<Trace, SeisChannel[]>> {
  const call = callOf(options, modules);
  const results = await LANGUAGES[stepName]!.runStep(call, traces, report);
  const note = `${stepName} ${options.path} (${call.name}, content ${call.files[0].digest}), options ${JSON.stringify(call.options)}`;
  for (const result of results) {
    if (result.fs > 0 && result.fs !== (options.rate ?? result.fs))
      throw new Error(`it gave samples at ${result.fs} Hz, but the step states a rate of ${options.rate} Hz`);
    result.note(note, "processing");
  }
  const bySource = groupBy(results, ({ id, startUs }) => sourceOf(traces, id, startUs));
  for (const trace of traces) reportChanges(trace.channel, bySource.get(trace) ?? [], `the ${stepName} step`, report);
  return bySource;
}

async function runTableFunction(
  stepName: string,
  traces: readonly Trace[],
  options: Options,
  context: StepContext,
): Promise<Map<Trace, SeisChannel[]>> {
  const { id } = traces[0]!.channel;
  const returned = await LANGUAGES[stepName]!.runTable(callOf(options, context.modules), traces, context.report);
  context.takeRows?.(id, checkedRows(returned, options.together ? `${sensorOf(id)}?` : id));
  return new Map(traces.map((trace) => [trace, [trace.channel]]));
}

/** Runs a function on some traces, and gives the channels that each of them has become. */
async function runFunction(
  stepName: string,
  traces: readonly Trace[],
  options: Options,
  context: StepContext,
): Promise<Map<Trace, SeisChannel[]>> {
  // The task has checked the files, but one may have been edited since, and would be loaded under the earlier fingerprint.
  const difference = await whyFilesDiffer(callOf(options, context.modules).files);
  if (difference) throw new SeisqError("conflict", difference);
  try {
    return await (options.makesRows ? runTableFunction : runStepFunction)(stepName, traces, options, context);
  } catch (cause) {
    if (isStoreFault(cause)) throw cause;
    const subject = `${traces[0]!.channel.id}: the ${LANGUAGES[stepName]!.noun} ${options.path}`;
    throw new SeisqError("processing", `${subject} failed: ${messageOf(cause)}`, { cause });
  }
}

function userStep(name: keyof typeof FUNCTION_KEYS, description: string): TraceStep<Options> {
  const common = {
    name,
    version: 1,
    description,
    options: z.strictObject({ ...FUNCTION_KEYS[name], ...CALL_KEYS, rate }),
    marginSeconds: ({ marginSeconds }: Options) => marginSeconds,
    rateAfter: (options: Options, rateHz: number) => (rateHz > 0 ? (options.rate ?? rateHz) : rateHz),
  };
  const ofChannel: TraceStep<Options> = {
    ...common,
    async each(trace, options, context) {
      const [result] = (await runFunction(name, [trace], options, context)).get(trace) ?? [];
      return result ?? trace.channel.with({ segments: [] });
    },
  };
  const ofSensor: SensorStep<Options> = {
    ...common,
    idsAfter: (_, ids) => [...ids],
    async together(traces, options, context) {
      const results = await runFunction(name, traces, options, context);
      return [...results].flatMap(([trace, channels]) =>
        channels.map((channel) => ({ ...trace, ...withNewScale(trace.epoch, trace.channel, channel) })),
      );
    },
  };
  return {
    ...ofChannel,
    formFor: (options) => ({ ...(options.together ? ofSensor : ofChannel), retimes: options.rate !== undefined }),
  };
}

export const moduleStep = userStep(
  "module",
  "Runs a function from your own JavaScript file. The file's content joins the fingerprint.",
);

export const pythonStep = userStep(
  "python",
  "Runs a function from your own Python file on ObsPy traces. The file's content joins the fingerprint.",
);
