import { ALL_TIME, messageOf, parseRelativeTime, SeisqError, type Span } from "@seisq/core";
import { InvalidArgumentError, Option, type Command } from "commander";

/** What every command's action is given. */
export interface CommonFlags {
  readonly json?: boolean;
}

/** A parser of numbers within limits, for an option. */
export function numberIn(least: number, most: number, kind: "number" | "whole number" = "number") {
  return (text: string): number => {
    const value = text.trim() === "" ? NaN : Number(text);
    if (value >= least && value <= most && (kind === "number" || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`It must be a ${kind} from ${least} to ${most}.`);
  };
}

/** Parses an option that is a list with commas, and may be repeated. */
export function listOf(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(",").flatMap((item) => item.trim() || [])];
}

/** Parses an option that is a time, to microseconds since 1970. */
export function timeOf(text: string): number {
  try {
    return parseRelativeTime(text, Date.now() * 1000);
  } catch (error) {
    throw new InvalidArgumentError(`${messageOf(error)}.`);
  }
}

export interface SelectionFlags {
  readonly channels?: string[];
  readonly start?: number;
  readonly end?: number;
}

export function addSelection(command: Command): Command {
  return command
    .option("--channels <patterns>", 'only these channels, as in "UW.*..EH?,CC.VALT"', listOf)
    .option("--start <time>", 'from this time: 2018-01-31, 2018-01-31T12:00, 2018.031 or "-7d"', timeOf)
    .option("--end <time>", "up to, but not including, this time", timeOf);
}

export function selectionOf(flags: SelectionFlags): { channels: string[] | undefined; span: Span } {
  const span = { startUs: flags.start ?? ALL_TIME.startUs, endUs: flags.end ?? ALL_TIME.endUs };
  if (span.endUs <= span.startUs) throw new SeisqError("bad-argument", "--end must be later than --start");
  return { channels: flags.channels, span };
}

export const redisOption = (description: string): Option =>
  new Option("--redis <url>", `${description}, as in redis://host:6379`).env("SEISQ_REDIS_URL");

export const threadsOption = (): Option =>
  new Option("--threads <n>", "how many threads compute (default: what the cores and memory allow)").argParser(
    numberIn(1, 1024, "whole number"),
  );

export const timeoutOption = (): Option =>
  new Option("--task-timeout <seconds>", "abort a task after this many seconds (default: 1800)").argParser(
    numberIn(0.1, 1e6),
  );

export const logLevelOption = (): Option =>
  new Option("--log-level <level>", "of the JSON lines on stderr")
    .choices(["debug", "info", "warn", "error", "silent"])
    .default("info");
