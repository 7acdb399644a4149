import { counted, type Report } from "@seisq/core";
import { inform, warn } from "./output.js";

const SHOWN_WARNINGS = 100;
const KEPT_MESSAGES = 10_000;
const TERMINAL_EVERY_MS = 200;
const LOG_EVERY_MS = 10_000;

/** Prints the warnings, errors and progress line of a long-running command to stderr. */
export class Messages {
  readonly warnings: string[] = [];
  readonly errors: string[] = [];
  readonly #seen = new Set<string>();
  #unshown = 0;
  #lastMs = Date.now();
  #lineIsOpen = false;

  /** Prints each distinct warning once. */
  readonly report: Report = ({ message }) => {
    if (this.#seen.has(message)) return;
    if (this.#seen.size < KEPT_MESSAGES) {
      this.#seen.add(message);
      this.warnings.push(message);
    }
    if (this.#seen.size > SHOWN_WARNINGS) this.#unshown++;
    else this.#print(message, "warning");
  };

  readonly onFailure = ({ message }: Error): void => {
    if (this.errors.length < KEPT_MESSAGES) this.errors.push(message);
    this.#print(message, "error");
  };

  /** Shows progress. A terminal's line is rewritten in place; any other output gets a new line every 10 seconds. */
  progress(text: () => string): void {
    const { isTTY, columns } = process.stderr;
    if (Date.now() - this.#lastMs < (isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS)) return;
    this.#lastMs = Date.now();
    if (!isTTY) return inform(text());
    process.stderr.write(`\r\x1b[K${text().slice(0, (columns || 80) - 1)}`);
    this.#lineIsOpen = true;
  }

  close(): void {
    if (this.#unshown > 0) this.#print(`and ${counted(this.#unshown, "more warning")}; --json lists them`, "warning");
    this.#clearLine();
  }

  #print(text: string, level: "warning" | "error"): void {
    this.#clearLine();
    warn(text, level);
  }

  #clearLine(): void {
    if (this.#lineIsOpen) process.stderr.write("\r\x1b[K");
    this.#lineIsOpen = false;
  }
}
