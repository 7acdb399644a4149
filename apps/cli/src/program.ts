import { messageOf, SeisqError, VERSION } from "@seisq/core";
import { Command, CommanderError } from "commander";
import { COMMANDS } from "./commands/index.js";
import { EXIT, printable, printJson, warn } from "./common/output.js";

async function buildProgram(wanted: string | undefined): Promise<Command> {
  const program = new Command("seisq")
    .description("Downloads, merges, processes and archives seismic waveforms. New here? Try: seisq demo")
    .version(VERSION)
    .showSuggestionAfterError()
    .exitOverride();
  const names = wanted !== undefined && Object.hasOwn(COMMANDS, wanted) ? [wanted] : Object.keys(COMMANDS);
  for (const name of names) {
    const command = program.command(name);
    (await COMMANDS[name]!()).define(command);
    command.option("--json", "print one JSON value");
  }
  return program;
}

/** A command throws only if it could not start. It reports later failures itself, and sets the exit status for them. */
function fail(error: unknown, json: boolean): void {
  if (error instanceof CommanderError && error.exitCode === 0) return;
  const known = error instanceof SeisqError || error instanceof CommanderError;
  if (error instanceof SeisqError) warn(error.message, "error");
  else if (!known) console.error(printable(error instanceof Error ? (error.stack ?? error.message) : String(error)));
  const code = error instanceof SeisqError ? error.code : known ? "bad-argument" : "internal";
  if (json) printJson({ error: { code, message: messageOf(error) } });
  process.exitCode = EXIT.couldNotStart;
}

export async function runProgram(args: readonly string[]): Promise<void> {
  // A reader such as `head` may close the pipe once it has enough.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
    process.exit();
  });
  try {
    await (await buildProgram(args[0])).parseAsync(args, { from: "user" });
  } catch (error) {
    fail(error, args.includes("--json"));
  }
}
