import { counted, type Report } from "@seisq/core";
import { inform, warn } from "../output.js";

const SHOWN_WARNINGS = 100;
const KEPT_MESSAGES = 10_000;
const TERMINAL_EVERY_MS = 200;
const LOG_EVERY_MS = 10_000;

/** What a long command says on stderr while it works: warnings, errors and a line of progress. */
export class Messages {
  readonly warnings: string[] = [];
  readonly errors: string[] = [];
  readonly #seen = new Set<string>();
  #unshown = 0;
  #lastMs = Date.now();
  #lineIsOpen = false;

  /** Says each warning once. */
  readonly report: Report = ({ message }) => {
    if (this.#seen.has(message)) return;
    if (this.#seen.size < KEPT_MESSAGES) {
      this.#seen.add(message);
      this.warnings.push(message);
    }
    if (this.#seen.size > SHOWN_WARNINGS) this.#unshown++;
    else this.#say(message, "warning");
  };

  readonly onFailure = ({ message }: Error): void => {
    if (this.errors.length < KEPT_MESSAGES) this.errors.push(message);
    this.#say(message, "error");
  };

  /** On a terminal the line is rewritten in place; a log gets one now and then. */
  progress(text: () => string): void {
    const { isTTY, columns } = process.stderr;
    if (Date.now() - this.#lastMs < (isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS)) return;
    this.#lastMs = Date.now();
    if (!isTTY) return inform(text());
    process.stderr.write(`\r\x1b[K${text().slice(0, (columns || 80) - 1)}`);
    this.#lineIsOpen = true;
  }

  close(): void {
    if (this.#unshown > 0) this.#say(`and ${counted(this.#unshown, "more warning")}; --json lists them`, "warning");
    this.#clearLine();
  }

  #say(text: string, level: "warning" | "error"): void {
    this.#clearLine();
    warn(text, level);
  }

  #clearLine(): void {
    if (this.#lineIsOpen) process.stderr.write("\r\x1b[K");
    this.#lineIsOpen = false;
  }
}
