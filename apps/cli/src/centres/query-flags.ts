import { saveFile } from "@seisq/store";
import { InvalidArgumentError, Option, type Command } from "commander";
import { listOf, numberIn, timeOf, type CommonFlags } from "../options.js";
import { inform } from "../output.js";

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

/** What `fetch`, `stations` and `events` share. */
export function addQueryOptions(command: Command, usualCentre: string): Command {
  return command
    .option("--fdsn <centres>", `names or base URLs of centres (default: ${usualCentre})`, listOf)
    .option("--start <time>", 'as in 2018-01-31, 2018-01-31T12:00, 2018.031 or "-7d"', timeOf)
    .option("--end <time>", "up to, but not including, this time", timeOf)
    .addOption(
      new Option("--region <s,n,w,e>", "least and greatest latitude, then longitude")
        .argParser(numbersOf(4))
        .conflicts("radius"),
    )
    .option("--radius <lat,lon,[min,]max>", "a point, and distances from it in degrees", numbersOf(3, 4))
    .option("--timeout <seconds>", "how long a centre may stay silent (default: 120)", numberIn(0.1, 86_400));
}

/** The flags as the keywords of the request language. */
export const keywordsOf = ({ fdsn, region, radius, timeout }: QueryFlags) => ({
  src: fdsn,
  reg: region,
  rad: radius?.length === 3 ? radius.toSpliced(2, 0, 0) : radius,
  to: timeout,
});

/** Writes a document to a file, in one step, or else to stdout. */
export async function deliver(document: string | Uint8Array, out: string | undefined, what: string): Promise<void> {
  if (out === undefined || out === "-") return void process.stdout.write(document);
  await saveFile(out, typeof document === "string" ? document : [document]);
  inform(`Wrote ${what} to ${out}.`);
}
