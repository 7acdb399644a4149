// The kinds of value that several keys of a job file share.
import { messageOf, parseRelativeTime, QUANTITIES } from "@seisq/core";
import * as z from "zod";

/** A list, or its only item by itself. */
export const oneOrMore = <T extends z.ZodType>(item: T) =>
  z.preprocess(
    (value) => (value === undefined || Array.isArray(value) ? value : [value]),
    z.array(item).min(1).meta({ shortForm: "item" }),
  );

export const text = z.string().trim().min(1);

/** Turns what a check throws into a mistake at the value's place. */
export function checkedBy<T>(check: (value: T) => unknown) {
  return (value: T, context: z.RefinementCtx): void => {
    try {
      check(value);
    } catch (error) {
      context.addIssue({ code: "custom", message: messageOf(error) });
    }
  };
}

function checkEndpoint(endpoint: string): void {
  const url = /^https?:\/\//.test(endpoint) && URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (!url) throw new Error("write a URL such as https://s3.example.org:9000");
  if (url.username || url.password || url.search)
    throw new Error("it may hold no credentials and no query; name a profile in ~/.aws that has the keys");
}

/** The keys that say how a location on S3 is reached. */
export const s3Keys = {
  endpoint: text.superRefine(checkedBy(checkEndpoint)).optional().describe("On S3: the URL of the server."),
  region: text
    .regex(/^[\w-]+$/, "write the name of a region, such as us-west-2")
    .optional()
    .describe("On S3: the bucket's region."),
  profile: text.optional().describe("On S3: the profile in ~/.aws that has the credentials."),
  anonymous: z.boolean().optional().describe("On S3: send no credentials."),
  requesterPays: z.boolean().optional().describe("On S3: agree to pay for the requests."),
};

/** A location with some further keys, or its path by itself. */
export const locationWith = <Keys extends z.ZodRawShape>(description: string, keys: Keys) =>
  z.preprocess(
    (value) => (typeof value === "object" || value === undefined ? value : { path: value }),
    z.strictObject({ path: text.describe(description), ...s3Keys, ...keys }).meta({ shortForm: { type: "string" } }),
  );

export const location = locationWith("A path, or s3://bucket/prefix.", {});

export type LocationFields = z.output<typeof location>;

export const time = text.superRefine(checkedBy((value) => parseRelativeTime(value, 0)));

const PATTERN = /^[^.\s,]*(\.[^.\s,]*){0,3}$/;

/** Patterns of ids, as a list or with commas between them. */
export const channelPatterns = oneOrMore(
  text.refine((value) => value.split(",").every((pattern) => pattern.trim() && PATTERN.test(pattern.trim())), {
    error: 'write NET.STA.LOC.CHA with * and ? as wildcards, as in "UW.*..EH?"',
  }),
).overwrite((items) => items.flatMap((item) => item.split(",").map((pattern) => pattern.trim())));

const rateHz = z.number().min(0);

const where = z
  .strictObject({
    minRate: rateHz.optional().describe("The lowest sample rate in the source, in Hz."),
    maxRate: rateHz.optional().describe("The highest sample rate in the source, in Hz."),
    measures: oneOrMore(z.enum(QUANTITIES)).optional().describe("What the sensor measures."),
  })
  .refine(({ minRate = 0, maxRate = Infinity }) => minRate <= maxRate, "minRate must not be above maxRate");

/** The keys by which a job, an output or a step chooses its channels. */
export const channelFilterKeys = {
  channels: channelPatterns.optional().describe("Patterns such as UW.*..EH?. All channels by default."),
  exclude: channelPatterns.optional().describe("Patterns of channels to leave out."),
  where: where.optional().describe("Keep only the channels of some rates or kinds of sensor."),
};
