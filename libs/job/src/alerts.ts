// The key `alerts` of a job file.
import * as z from "zod";

/** A limit with its default. With false, that kind of alert is switched off. */
const limit = (value: z.ZodNumber, byDefault: number, description: string) =>
  z
    .union([value, z.literal(false)], {
      error: ({ input }) =>
        typeof input === "number"
          ? value.safeParse(input).error?.issues[0]?.message
          : "write a number without quotes, or false",
    })
    .default(byDefault)
    .describe(description);

const keys = z.strictObject({
  coverageBelow: limit(
    z.number().min(0).max(1, "this is a share from 0 to 1, such as 0.95"),
    0.9,
    "The least share of a day that must have samples.",
  ),
  silentDays: limit(z.int().min(1).max(366), 2, "So many days in a row without any sample."),
  timingBelow: limit(z.number().min(0).max(100), 60, "The least mean timing quality, in percent."),
  spikesAbove: limit(z.int().min(0), 10, "The most spikes that a day may have."),
  dead: z.boolean().default(true).describe("Whether a channel that is flat or stuck raises an alert."),
  noiseChangeDb: limit(
    z.number().positive(),
    15,
    "The greatest change of the noise against the channel's last 30 days.",
  ),
  command: z
    .array(z.string().regex(/^[^\0]*$/, "this cannot hold a zero byte"), {
      error: "write a list of the program and its arguments, as in [./notify.sh, --urgent]; no shell reads it",
    })
    .refine(([program]) => !!program, "name a program")
    .optional()
    .describe("A program and its arguments. It gets the alerts that opened or closed as JSON on its standard input."),
});

export const alerts = z.preprocess(
  (value) => (value === true || value === null ? {} : value === false ? undefined : value),
  keys.meta({ shortForm: { type: ["boolean", "null"] } }).optional(),
);

/** When alerts open, and who is told. */
export interface AlertSettings extends z.output<typeof keys> {
  /** The folder in which the command starts. */
  readonly folder: string;
  /** The day after the job's last, whatever a run is narrowed to. */
  readonly endDay: number;
}
