import { formatDuration, messageOf } from "@seisq/core";
import { spawn } from "node:child_process";

const TIMEOUT_SECONDS = 120;
/** So many of the last characters that a command has printed go into the message of its failure. */
const SHOWN_LENGTH = 300;
/** A command may leave a process behind that holds its output open, so that is waited for only this long. */
const LAST_OUTPUT_MS = 200;

/** Starts a program without a shell, and gives it a text on its standard input. It resolves to why that failed, if it did. */
export function tellCommand(
  [program, ...args]: readonly string[],
  folder: string,
  input: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  return new Promise((resolve) => {
    const child = spawn(program!, args, { cwd: folder, signal, killSignal: "SIGKILL" });
    // The option `timeout` would keep seisq from ending if the program does not exist.
    setTimeout(() => child.kill("SIGKILL"), 1000 * TIMEOUT_SECONDS).unref();
    let printed = "";
    for (const output of [child.stdout, child.stderr])
      output.setEncoding("utf8").on("data", (text: string) => (printed = (printed + text).slice(-SHOWN_LENGTH)));
    child.stdin.on("error", () => {}).end(input); // A command need not read its input.
    child.on("error", (error) => resolve(`it could not be run: ${messageOf(error)}`));
    child.on("exit", () => {
      const closeOutputs = (): void => [child.stdout, child.stderr].forEach((output) => output.destroy());
      setTimeout(closeOutputs, LAST_OUTPUT_MS).unref();
    });
    child.on("close", (status, killedBy) => {
      if (status === 0) return resolve(undefined);
      const timedOut = child.killed && `it did not end within ${formatDuration(TIMEOUT_SECONDS)}`;
      const ending = timedOut || (killedBy ? `it was ended by ${killedBy}` : `it ended with status ${status}`);
      resolve([ending, printed.trim()].filter(Boolean).join(": "));
    });
  });
}
