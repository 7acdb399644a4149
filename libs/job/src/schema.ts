import { EXPORT_FORMATS, EXPORT_LAYOUTS, idRenamer, PRODUCTS } from "@seisq/archive";
import { resolveCentre } from "@seisq/clients";
import { FILLS, formatNamed, LABELS } from "@seisq/formats";
import { checkPhaseName, EARTH_MODELS } from "@seisq/quake";
import { LAYOUT_NAMES } from "@seisq/sources";
import { CALL_KEYS, FUNCTION_KEYS } from "@seisq/steps";
import type * as Cron from "cron-parser";
import { createRequire } from "node:module";
import * as z from "zod";
import { alerts } from "./alerts.js";
import { correlate, stackName } from "./correlate.js";
import { channelFilterKeys, checkedBy, location, locationWith, oneOrMore, text, time } from "./fields.js";

/** The parser takes long to load, and few jobs have a schedule. */
const parseSchedule = (pattern: string): unknown =>
  (createRequire(import.meta.url)("cron-parser") as typeof Cron).CronExpressionParser.parse(pattern, { tz: "UTC" });

const reading = {
  format: text
    .superRefine(checkedBy(formatNamed))
    .optional()
    .describe("The files' format, if it cannot be found from their content."),
  options: z
    .record(z.string(), z.union([z.string(), z.boolean()]))
    .optional()
    .describe("What a format cannot say itself: channelTable, jst, swap, counts, full."),
  rename: z
    .record(z.string(), text)
    .superRefine(checkedBy(idRenamer))
    .optional()
    .describe("New ids by pattern; * keeps a code."),
};

const bucket = {
  layout: z
    .enum([...LAYOUT_NAMES, "none"])
    .optional()
    .describe("How names tell channel and day. On S3 it is found from the names, unless this is none."),
  anonymous: z.boolean().optional().describe("Read S3 without credentials."),
};

const degrees = (most: number) => z.number().min(-most).max(most);
const region = z
  .union(
    [
      z.strictObject({
        minLatitude: degrees(90),
        maxLatitude: degrees(90),
        minLongitude: degrees(360),
        maxLongitude: degrees(360),
      }),
      z.strictObject({
        latitude: degrees(90),
        longitude: degrees(360),
        minRadius: z.number().min(0).optional(),
        maxRadius: z.number().min(0).max(180),
      }),
    ],
    {
      error:
        "give minLatitude, maxLatitude, minLongitude and maxLongitude; or latitude, longitude and maxRadius; all in degrees",
    },
  )
  .describe("A box or a ring, in degrees.");

const centre = text.superRefine(checkedBy((name: string) => name.toLowerCase() === "auto" || resolveCentre(name)));

const downloading = {
  raw: location.optional().describe("With fdsn: where the SDS tree goes. By default raw/ in the output."),
  connections: z.int().min(1).max(100).optional().describe("With fdsn: requests at once per centre, over all workers."),
  priorities: oneOrMore(
    text.regex(
      /^([\w?*-]*\.)?[\w?*]{1,3}$/,
      "write the start of a channel code, such as HH, or with a location, such as 00.HH",
    ),
  )
    .optional()
    .describe("With fdsn: of these, each station gives only the first that it has at the time."),
  region: region.optional(),
};

const filesEntry = locationWith("A folder, file, glob or s3:// location.", { ...reading, ...bucket });

const wholeId = text.regex(/^([^.\s*?]*\.){3}[^.\s*?]+$/, "write all four codes, NET.STA.LOC.CHA, without wildcards");

const metadataEntry = locationWith("A file, folder, glob or s3:// location.", {
  id: oneOrMore(wholeId).optional().describe("The channels that the file describes, if it names none or another."),
});

const SOURCE_KINDS = ["files", "fdsn", "archive"] as const;

const source = z
  .strictObject({
    files: oneOrMore(filesEntry)
      .optional()
      .describe("Waveform files. Where they overlap and differ, later entries win."),
    archive: location.optional().describe("Another seisq archive."),
    fdsn: oneOrMore(centre)
      .optional()
      .describe('Centres by name or base URL, each asked for what those before it lack; or "auto".'),
    ...reading,
    ...bucket,
    ...downloading,
  })
  .superRefine((given, context) => {
    const misplaced = given.fdsn
      ? Object.keys({ ...reading, ...bucket })
      : [...Object.keys(downloading), ...(given.archive ? ["format", "options", ...Object.keys(bucket)] : [])];
    for (const key of misplaced.filter((name) => name in given))
      context.addIssue({
        code: "custom",
        path: [key],
        message: `this goes with ${key in downloading ? "fdsn" : "files"}`,
      });
  })
  .refine((given) => SOURCE_KINDS.filter((kind) => given[kind] !== undefined).length === 1, {
    error: `give exactly one of ${SOURCE_KINDS.join(", ")}`,
  });

const seconds = z.number().min(-86_400).max(86_400);
const events = z
  .strictObject({
    catalog: oneOrMore(location)
      .optional()
      .describe("Files of events in any catalogue format, and tables of their picks."),
    fdsn: centre.optional().describe("A centre to ask for the events between start and end."),
    picks: z.boolean().optional().describe("With fdsn: get the picks too."),
    minMagnitude: z.number().optional(),
    maxMagnitude: z.number().optional(),
    minDepthKm: z.number().optional(),
    maxDepthKm: z.number().optional(),
    region: region.optional(),
    window: z
      .strictObject({
        anchor: text
          .superRefine(checkedBy((name: string) => name === "origin" || checkPhaseName(name)))
          .default("origin")
          .describe("origin, P, S or a phase. A pick wins over a prediction."),
        before: seconds.default(0).describe("Seconds before the anchor."),
        after: seconds.describe("Seconds after the anchor."),
        jitter: seconds
          .min(0)
          .optional()
          .describe(
            "Move each window by up to so many seconds either way. The amount is random, but the same in every run.",
          ),
      })
      .refine(({ before, after }) => before + after > 0, "before and after must add up to more than 0 seconds"),
    distance: z
      .tuple([z.number().min(0), z.number().max(180)])
      .refine(([least, most]) => least <= most, "the lesser distance comes first")
      .optional()
      .describe("The least and the greatest, in degrees."),
    model: z.enum(EARTH_MODELS).default("iasp91"),
    picksOnly: z
      .boolean()
      .default(false)
      .describe("Keep only stations that have a pick, and use no prediction as a label."),
    noise: z
      .preprocess(
        (value) => (value === true ? {} : value === false ? undefined : value),
        z
          .strictObject({
            clearSeconds: z
              .number()
              .min(0)
              .max(86_400)
              .default(1800)
              .describe("No catalogued event begins this long before it."),
          })
          .meta({ shortForm: { type: "boolean" } })
          .optional(),
      )
      .optional()
      .describe("Also cut a window of noise before each event."),
  })
  .refine(({ catalog, fdsn }) => !catalog !== !fdsn, "give exactly one of catalog, fdsn");

const MAX_OUTPUTS = 32;

const table = z
  .strictObject({
    python: z.strictObject(FUNCTION_KEYS.python).optional().describe("A Python function that returns the rows."),
    module: z.strictObject(FUNCTION_KEYS.module).optional().describe("A JavaScript function that returns the rows."),
    ...CALL_KEYS,
  })
  .refine(({ python, module }) => !python !== !module, "give exactly one of python, module");

/** The keys that describe one archive. They stand at the top of a job with one output, and else in each of `outputs`. */
export const outputKeys = {
  steps: z.array(z.unknown()).nullish().describe("What is done to the samples, in this order."),
  store: z
    .boolean()
    .optional()
    .describe("With false, no waveforms are kept: only the account, tables and correlations."),
  products: oneOrMore(z.enum(PRODUCTS))
    .optional()
    .describe(
      "Tables to make of the source's samples. psd: hourly power spectral densities. quality: figures for each day.",
    ),
  alerts: alerts
    .optional()
    .describe("Raise alerts on the figures of the table quality, which this adds to the products."),
  tables: z
    .record(z.string(), table)
    .optional()
    .describe("Your own tables by name, made of the samples after the steps."),
  correlate: correlate.optional().describe("Correlate the ambient noise of pairs of channels, after the steps."),
  export: z
    .strictObject({
      format: z.enum([...EXPORT_FORMATS.map(({ name }) => name), "seisbench"]),
      layout: z
        .enum(EXPORT_LAYOUTS.map(({ layout }) => layout!))
        .optional()
        .describe("For NoisePy: scedc with mseed, or noisepy with asdf."),
      to: location,
      stack: stackName.optional().describe("With correlate: write this stack of the correlations, and no waveforms."),
      seed: z.union([z.string(), z.int()]).optional().describe("seisbench: with an event's id, decides its split."),
      splits: z
        .record(z.string().regex(/^\w+$/), z.number().min(0))
        .optional()
        .describe("seisbench: the share of each split."),
      labels: z
        .enum(LABELS)
        .optional()
        .describe("seisbench: the value picks keeps predicted arrivals out of the labels."),
      minCompleteness: z
        .number()
        .min(0)
        .max(1)
        .optional()
        .describe("seisbench: leave out rows with a smaller share of their samples."),
      fill: z.enum(FILLS).optional().describe("seisbench: what takes the place of missing samples."),
    })
    .optional()
    .describe("A copy in another format, kept in step with the archive."),
};

const outputEntry = z.strictObject({
  output: location.describe("The archive: a folder or s3://bucket/prefix."),
  ...channelFilterKeys,
  ...outputKeys,
});

/** A job file. Each of `steps` is checked against its own row of the table of steps. */
export const jobSchema = z.strictObject({
  $schema: z.string().optional(),
  source: source.describe("Where the waveforms come from."),
  ...channelFilterKeys,
  start: time.optional().describe('The first day: 2018-01-31, 2018.031, "now" or "-7d".'),
  end: time.optional().describe("The end, which is excluded."),
  metadata: oneOrMore(metadataEntry).optional().describe("Station metadata in any format: files, folders or globs."),
  events: events.optional().describe("Cut windows around events, in place of whole days."),
  output: location
    .optional()
    .describe("The archive: a folder or s3://bucket/prefix. Without it, an fdsn job with raw only downloads."),
  ...outputKeys,
  outputs: z
    .array(outputEntry)
    .min(1)
    .max(MAX_OUTPUTS, `a job may have up to ${MAX_OUTPUTS} outputs`)
    .optional()
    .describe("In place of output: several archives that are made from one read of the source."),
  schedule: text
    .superRefine(checkedBy(parseSchedule))
    .optional()
    .describe("A cron pattern in UTC, for seisq scheduler."),
});

/** A job file after checking, with its paths and times as they were written. */
export type JobFields = z.output<typeof jobSchema>;
export type OutputFields = z.output<typeof outputEntry>;
export type TableFields = z.output<typeof table>;
