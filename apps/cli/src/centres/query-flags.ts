import { saveFile } from "@seisq/store";
import { InvalidArgumentError, Option, type Command } from "commander";
import { listOf, numberIn, timeOf, type CommonFlags } from "../common/options.js";
import { inform } from "../common/output.js";

export interface QueryFlags extends CommonFlags {
  readonly fdsn?: string[];
  readonly start?: number;
  readonly end?: number;
  readonly region?: number[];
  readonly radius?: number[];
  readonly out?: string;
  /** In seconds. */
  readonly timeout?: number;
}

const numbersOf =
  (...counts: number[]) =>
  (text: string): number[] => {
    const values = text.split(",").map((item) => (item.trim() === "" ? NaN : Number(item)));
    if (counts.includes(values.length) && values.every(Number.isFinite)) return values;
    throw new InvalidArgumentError(`It must be ${counts.join(" or ")} numbers with commas between them.`);
  };

/** Adds the options that `fetch`, `stations` and `events` have in common. */
export function addQueryOptions(command: Command, defaultCentre: string): Command {
  return command
    .option("--fdsn <centres>", `names or base URLs of data centres (default: ${defaultCentre})`, listOf)
    .option("--start <time>", 'the start time, such as 2018-01-31, 2018-01-31T12:00, 2018.031 or "-7d"', timeOf)
    .option("--end <time>", "the end time (exclusive)", timeOf)
    .addOption(
      new Option("--region <s,n,w,e>", "a box in degrees: south, north, west, east")
        .argParser(numbersOf(4))
        .conflicts("radius"),
    )
    .option(
      "--radius <lat,lon,[min,]max>",
      "a centre point, and the minimum and maximum distance in degrees",
      numbersOf(3, 4),
    )
    .option(
      "--timeout <seconds>",
      "abort a request after this many seconds without data (default: 120)",
      numberIn(0.1, 86_400),
    );
}

/** Converts the flags to the options that the clients take (`src`, `reg`, `rad` and `to`). */
export const keywordsOf = ({ fdsn, region, radius, timeout }: QueryFlags) => ({
  src: fdsn,
  reg: region,
  rad: radius?.length === 3 ? radius.toSpliced(2, 0, 0) : radius,
  to: timeout,
});

/** Writes a document to a file atomically, or to stdout if `out` is missing or "-". */
export async function writeOutput(document: string | Uint8Array, out: string | undefined, what: string): Promise<void> {
  if (out === undefined || out === "-") return void process.stdout.write(document);
  await saveFile(out, typeof document === "string" ? document : [document]);
  inform(`Wrote ${what} to ${out}.`);
}
