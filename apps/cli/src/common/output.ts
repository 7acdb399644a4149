// Results go to stdout, and everything else to stderr.
import { withBytesSpelledOut } from "@seisq/store";
import { once } from "node:events";

export const EXIT = { done: 0, someFailed: 1, couldNotStart: 2 } as const;

const CHUNK_CHARACTERS = 65_536;

/** Text from files and servers, with the control characters that a terminal would act on spelled out. */
export function printable(text: string): string {
  return withBytesSpelledOut(text).replace(
    /[^\P{Cc}\n\t]/gu,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

export const print = (text = ""): void => void process.stdout.write(`${printable(text)}\n`);

export const printJson = (value: unknown): void => void process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);

export const inform = (text: string): void => void process.stderr.write(`${printable(text)}\n`);

export const warn = (text: string, level: "warning" | "error" = "warning"): void => inform(`${level}: ${text}`);

/** Says that some work or input failed. The command goes on, and ends with status 1. */
export function reportFailure(text: string): void {
  warn(text, "error");
  process.exitCode = EXIT.someFailed;
}

/** Prints any amount of text, no faster than it is taken. */
export async function printAll(pieces: AsyncIterable<string> | Iterable<string>): Promise<void> {
  let chunk = "";
  for await (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
    chunk = "";
  }
  process.stdout.write(chunk);
}

/** A JSON array with an item on each line, piece by piece. */
export async function* jsonArray(items: AsyncIterable<unknown> | Iterable<unknown>): AsyncGenerator<string> {
  let separator = "[\n";
  for await (const item of items) {
    yield separator + JSON.stringify(item);
    separator = ",\n";
  }
  yield separator === ",\n" ? "\n]\n" : "[]\n";
}
