// A page of the source index has a line for each of some files, such as those of one station and month.
import { summaryOfLine } from "./index-lines.js";

const keyFieldOf = (line: string): string => line.slice(0, line.indexOf("\t"));

export class IndexPage {
  /** Whether it was read from an object of its own, and not from the one that small pages share. */
  readonly hasOwnObject: boolean;
  /** By the key field. */
  readonly #lines = new Map<string, string>();
  #hasChanged = false;

  constructor(lines: readonly string[], hasOwnObject: boolean) {
    this.hasOwnObject = hasOwnObject;
    for (const line of lines) this.#lines.set(keyFieldOf(line), line);
  }

  get hasChanged(): boolean {
    return this.#hasChanged;
  }

  get fileCount(): number {
    return this.#lines.size;
  }

  /** A file's line, if the file has the size and stamp that it had when it was scanned. */
  lineIfUnchanged(identity: string): string | undefined {
    const line = this.#lines.get(keyFieldOf(identity));
    return line?.startsWith(identity) ? line : undefined;
  }

  /** Whether a file held waveforms, or should have, when it was last scanned. */
  heldWaveforms(key: string): boolean {
    const line = this.#lines.get(JSON.stringify(key));
    const summary = line === undefined ? undefined : summaryOfLine(line);
    return !!summary && (summary.dayRanges.length > 0 || summary.access === "unreadable");
  }

  set(line: string): void {
    this.#lines.set(keyFieldOf(line), line);
    this.#hasChanged = true;
  }

  /** Forgets all files but these. */
  keepOnly(identities: readonly string[]): void {
    const kept = new Set(identities.map(keyFieldOf));
    for (const key of this.#lines.keys()) {
      if (kept.has(key)) continue;
      this.#lines.delete(key);
      this.#hasChanged = true;
    }
  }

  lines(): string[] {
    return [...this.#lines.values()];
  }
}
