// Mistakes in how the keys of a job file go together.
import { ALL_STACK, DAILY_STACK, EXPORT_LAYOUTS, needsRotation, RESERVED_TABLE_NAMES, stacksOf } from "@seisq/archive";
import { settingsOf } from "./correlate.js";
import type { JobPath, Mistake } from "./mistakes.js";
import { outputKeys, type JobFields, type OutputFields } from "./schema.js";

type Check = [isBroken: unknown, path: JobPath, message: string];

const MISSING = "this key is missing";

const MAX_TABLES = 32;

function checksOfTables({ tables }: Pick<OutputFields, "tables">, at: JobPath, hasEvents: boolean): Check[] {
  const names = Object.keys(tables ?? {});
  const ofNames = names.slice(0, MAX_TABLES).flatMap((name): Check[] => {
    const path = [...at, "tables", name];
    return [
      [!/^[a-z]\w{0,63}$/i.test(name), path, "a table's name is a letter and then up to 63 letters, digits or _"],
      [
        RESERVED_TABLE_NAMES.includes(name.toLowerCase()),
        path,
        "this is the name of a table of seisq's own; choose another",
      ],
      [
        names.find((other) => other.toLowerCase() === name.toLowerCase()) !== name,
        path,
        "another table's name differs from this only in case",
      ],
    ];
  });
  return [
    [names.length > 0 && hasEvents, [...at, "tables"], "these are made of whole days, and an event job has none"],
    [names.length > MAX_TABLES, [...at, "tables"], `an output may have up to ${MAX_TABLES} tables`],
    ...ofNames,
  ];
}

function checksOfCorrelate(
  output: Omit<OutputFields, "output">,
  at: JobPath,
  { events, metadata, source }: JobFields,
): Check[] {
  const { correlate } = output;
  const stack = output.export?.stack;
  const stackAt = [...at, "export", "stack"];
  if (!correlate) return [[stack !== undefined, stackAt, "this goes with correlate"]];
  const lacksPositions = !metadata && !source.fdsn;
  const remedy = 'give the job a "metadata" key';
  const exported = stack ?? (output.export && output.store === false ? ALL_STACK : DAILY_STACK);
  const stacks = stacksOf(settingsOf(correlate, 0));
  return [
    [events, [...at, "correlate"], "correlations are made of whole days, and an event job has none"],
    [
      lacksPositions && needsRotation(correlate),
      [...at, "correlate", "components"],
      `R and T need the positions of the sensors and the angles of their components; ${remedy}`,
    ],
    [
      lacksPositions && correlate.distanceKm,
      [...at, "correlate", "distanceKm"],
      `this needs the positions of the sensors; ${remedy}`,
    ],
    [!stacks.includes(exported), stackAt, `the job makes no stack "${exported}"; name one of ${stacks.join(", ")}`],
  ];
}

function checksOfOutput(output: Omit<OutputFields, "output">, at: JobPath, job: JobFields): Check[] {
  const hasEvents = !!job.events;
  const format = output.export?.format;
  const formatAt = [...at, "export", "format"];
  const layout = EXPORT_LAYOUTS.find((each) => each.layout === output.export?.layout);
  const layoutAt = [...at, "export", "layout"];
  const ofDatasets = (["labels", "minCompleteness", "fill"] as const).map((key): Check => {
    const isMisplaced = format !== "seisbench" && output.export?.[key] !== undefined;
    return [isMisplaced, [...at, "export", key], "this goes with the format seisbench"];
  });
  return [
    ...ofDatasets,
    ...checksOfTables(output, at, hasEvents),
    ...checksOfCorrelate(output, at, job),
    [layout && layout.name !== format, layoutAt, `this layout goes with the format ${layout?.name}`],
    [layout && hasEvents, layoutAt, "this layout holds whole days, and an event job has none"],
    [format === "seisbench" && !hasEvents, formatAt, "a SeisBench dataset is made of event windows; add events"],
    [format === "sds" && hasEvents, formatAt, "an SDS tree holds whole days, and an event job has none; use mseed"],
    [output.alerts && hasEvents, [...at, "alerts"], "these are raised on whole days, and an event job has none"],
    [output.products && hasEvents, [...at, "products"], "these are made of whole days, and an event job has none"],
    [
      output.store === false && output.export && !output.correlate,
      [...at, "export"],
      'with "store: false" there are no waveforms to export',
    ],
  ];
}

function checksOfSingleOutput(fields: JobFields): Check[] {
  const { source, output, events, steps, products, alerts, tables, correlate, store } = fields;
  const mayOnlyDownload = source.fdsn && source.raw !== undefined;
  const asksForMore =
    steps?.length || events || fields.export || products || alerts || tables || correlate || store !== undefined;
  return [
    [output === undefined && !mayOnlyDownload, ["output"], MISSING],
    [
      output === undefined && mayOnlyDownload && asksForMore,
      ["output"],
      `${MISSING}; without it the job can only download`,
    ],
    ...checksOfOutput(fields, [], fields),
  ];
}

function checksOfOutputs(fields: JobFields, outputs: readonly OutputFields[]): Check[] {
  const misplaced = ["output", ...Object.keys(outputKeys)].map((key): Check => {
    const isGiven = fields[key as keyof JobFields] !== undefined;
    return [isGiven, [key], 'a job with "outputs" has this key in each entry of them, and not at its top'];
  });
  return [...misplaced, ...outputs.flatMap((each, index) => checksOfOutput(each, ["outputs", index], fields))];
}

export function mistakesInCombinations(fields: JobFields): Mistake[] {
  const { source, channels, start, end, events, outputs } = fields;
  const namesChannels = channels || outputs?.every((output) => output.channels);
  const checks: Check[] = [
    ...(outputs ? checksOfOutputs(fields, outputs) : checksOfSingleOutput(fields)),
    [source.fdsn && !namesChannels, ["channels"], `${MISSING}; fdsn needs to know which channels to ask for`],
    [
      start === undefined && (events ? events.fdsn : source.fdsn),
      ["start"],
      `${MISSING}; fdsn needs to know from when to ask`,
    ],
    [end === undefined && !events && source.fdsn, ["end"], `${MISSING}; fdsn needs an end, which may be "now"`],
  ];
  return checks.flatMap(([isBroken, path, message]) => (isBroken ? { path, message } : []));
}
