import type { Command } from "commander";

/** Parses an option that may be repeated, and whose values may hold commas. */
export const repeated = (text: string, earlier: readonly string[] = []): string[] => [...earlier, text];

export interface ReadFlags {
  readonly option?: string[];
}

export const addReadOptions = (command: Command): Command =>
  command.option(
    "--option <key=value>",
    "an option for the file reader: channelTable=FILE, jst=false, swap=true, counts=true, full=true",
    repeated,
  );
