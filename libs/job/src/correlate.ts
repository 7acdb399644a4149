// The key `correlate` of a job file.
import { ALL_STACK, DAILY_STACK, STACK_METHODS, STACK_NAME, type CorrelateSettings } from "@seisq/archive";
import { daysOf, parseRelativeTime, parseSpan } from "@seisq/core";
import { DVV_METHODS, NORMALIZE_DEFAULTS, TIME_NORMALIZATIONS, windowCountOf } from "@seisq/dsp";
import * as z from "zod";
import { oneOrMore, text, time } from "./fields.js";

const MAX_WINDOWS_PER_DAY = 20_000;
const MAX_STACKS = 16;

export const stackName = text.regex(STACK_NAME, 'write "all", or a number of days such as 10d');

const seconds = z.number().positive().max(86_400);
const hertz = z.number().positive();
const corners = { low: hertz.describe("Where the band begins, in Hz."), high: hertz.describe("Where it ends, in Hz.") };
const isRising = ({ low, high }: { low: number; high: number }): boolean => low < high;
const RISING = "low must lie below high";

/** Two numbers of which the first is the lesser. */
const range = (what: string) =>
  z
    .tuple([z.number().min(0), z.number().min(0)])
    .refine(([least, most]) => least < most, `the lesser ${what} comes first`);

const band = z.preprocess(
  (value) =>
    Array.isArray(value) && value.length === 2 ? { low: value[0] as unknown, high: value[1] as unknown } : value,
  z
    .strictObject(corners)
    .refine(isRising, RISING)
    .meta({ shortForm: { type: "array", items: { type: "number" }, minItems: 2, maxItems: 2 } }),
);

function isInOrder([start, end]: [string, string]): boolean {
  try {
    return parseRelativeTime(start, Date.now() * 1000) < parseRelativeTime(end, Date.now() * 1000);
  } catch {
    return true; // The time itself is refused.
  }
}

const dvv = z.strictObject({
  stack: stackName
    .refine((name) => name !== ALL_STACK, "name a stack that has a value for each day, such as 1d or 10d")
    .default(DAILY_STACK)
    .describe("The stack whose days are measured."),
  lagSeconds: range("lag").describe("The coda that is compared, on both sides of lag 0."),
  method: z.enum(DVV_METHODS).default("stretching").describe("Stretching, or moving-window cross-spectra."),
  band: band.optional().describe("Filter to this band first. By default it is that of whiten."),
  maxPercent: z.number().min(0.01).max(20).default(2).describe("The greatest change that is looked for."),
  reference: z
    .tuple([time, time])
    .refine(isInOrder, "the start comes first, and the end itself is excluded")
    .optional()
    .describe("The start and the end of the days that are compared with. All days by default."),
});

const keys = z.strictObject({
  components: oneOrMore(text.regex(/^[ZNERT]{2}$/, "write two of the letters Z, N, E, R and T, as in ZZ or RT"))
    .default(["ZZ"])
    .describe("Each is a component of the first sensor and one of the second."),
  distanceKm: range("distance").optional().describe("The least and the greatest distance between two sensors."),
  auto: z.boolean().default(false).describe("Also correlate each sensor with itself."),
  windowSeconds: seconds.default(1800).describe("The length of a window."),
  stepSeconds: seconds.default(450).describe("From the start of one window to that of the next."),
  maxLagSeconds: seconds.default(200).describe("The greatest lag that is kept, on each side."),
  normalize: z
    .enum(TIME_NORMALIZATIONS)
    .default("none")
    .describe("How the amplitudes of a window are evened out in time."),
  runningMeanSeconds: seconds
    .optional()
    .describe(
      "With running-mean: the whole length of the mean. By default half the longest period of whiten, or else 50.",
    ),
  whiten: z
    .strictObject({
      ...corners,
      smoothHz: z
        .number()
        .min(0)
        .default(0)
        .describe("The width of the running mean of amplitudes that is divided by; 0 keeps only the phase."),
    })
    .refine(isRising, RISING)
    .optional()
    .describe("Flatten each window's spectrum within a band, and remove the rest."),
  rejectAbove: z
    .number()
    .positive()
    .optional()
    .describe("Leave out a window whose peak is this many standard deviations of its day."),
  stacks: z
    .preprocess((value: unknown) => [value].flat(), z.array(stackName).max(MAX_STACKS).meta({ shortForm: "item" }))
    .default([ALL_STACK])
    .describe("all, and moving stacks such as 10d. The days themselves are always kept, as 1d."),
  stackMethod: z
    .enum(STACK_METHODS)
    .default("linear")
    .describe("The mean of the days, or that weighted by their phases."),
  dvv: dvv.optional().describe("Measure changes of velocity, into the table dvv."),
});

type CorrelateFields = z.output<typeof keys>;

function checkKeysTogether(fields: CorrelateFields, context: z.RefinementCtx): void {
  const { windowSeconds, maxLagSeconds } = fields;
  const refuse = (message: string, ...path: string[]): void => context.addIssue({ code: "custom", path, message });
  if (maxLagSeconds > windowSeconds)
    refuse(
      `a lag of ${maxLagSeconds} s is longer than the window of ${windowSeconds} s; shorten it, or lengthen windowSeconds`,
      "maxLagSeconds",
    );
  if (windowCountOf(fields) > MAX_WINDOWS_PER_DAY)
    refuse(`a day may have up to ${MAX_WINDOWS_PER_DAY} windows; lengthen the step`, "stepSeconds");
  if (fields.runningMeanSeconds !== undefined && fields.normalize !== "running-mean")
    refuse('this goes with "normalize: running-mean"', "runningMeanSeconds");
  if (fields.dvv && fields.dvv.lagSeconds[1] > maxLagSeconds)
    refuse(
      `the correlations end at a lag of ${maxLagSeconds} s; shorten this, or lengthen maxLagSeconds`,
      "dvv",
      "lagSeconds",
    );
}

export const correlate = z.preprocess(
  (value) => (value === true || value === null ? {} : value === false ? undefined : value),
  keys
    .superRefine(checkKeysTogether)
    .meta({ shortForm: { type: ["boolean", "null"] } })
    .optional(),
);

/** Fills in the defaults that depend on other keys or on the time. */
export function settingsOf(fields: CorrelateFields, nowUs: number): CorrelateSettings {
  const { components, distanceKm, auto, stacks, stackMethod, dvv: change, ...method } = fields;
  const { whiten, normalize } = method;
  const usualMeanSeconds = whiten ? 1 / (2 * whiten.low) : NORMALIZE_DEFAULTS.windowSeconds;
  const runningMeanSeconds = normalize === "running-mean" ? (method.runningMeanSeconds ?? usualMeanSeconds) : undefined;
  return {
    method: { ...method, runningMeanSeconds },
    components: [...new Set(components)].sort(),
    distanceKm,
    auto,
    stacks: [...new Set([...stacks, change?.stack ?? DAILY_STACK])].filter((name) => name !== DAILY_STACK),
    stackMethod,
    dvv: change && {
      ...change,
      band: change.band ?? (whiten && { low: whiten.low, high: whiten.high }),
      reference: change.reference && daysOf(parseSpan(...change.reference, nowUs)),
    },
  };
}
