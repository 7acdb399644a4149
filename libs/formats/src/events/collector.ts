import { FormatError, formatPlace, type CatalogEvent, type Finding, type FindingKind, type Place } from "@seisq/core";
import { contents, type Contents } from "../format.js";
import { quoted } from "../xml/values.js";

const MOST_FINDINGS = 100;

/** Gathers the events of a catalogue, so that a fault costs only the piece that it is in. */
export class EventCollector {
  private readonly events: CatalogEvent[] = [];
  private readonly ids = new Set<string>();
  private readonly findings: Finding[] = [];
  private readonly said = new Set<string>();
  private unlisted = 0;
  private firstError: FormatError | undefined;

  /** `at.place` is asked for only if there is something to say. */
  add(event: CatalogEvent, at: { readonly place: Place }): void {
    if (this.ids.has(event.publicId))
      this.note("warning", at.place, `the id ${quoted(event.publicId)} is also that of an earlier event`);
    this.ids.add(event.publicId);
    this.events.push(event);
  }

  note(kind: FindingKind, place: Place, detail: string): void {
    this.list({ kind, message: `${formatPlace(place)}: ${detail}` });
  }

  /** Says something at its first place only. */
  noteOnce(kind: FindingKind, place: Place, detail: string): void {
    if (!this.said.has(detail)) this.note(kind, place, detail);
    this.said.add(detail);
  }

  /** Runs `read`; if that meets a fault, `what` is reported as left out. */
  attempt<T>(what: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.firstError ??= error;
      this.list({ kind: "damaged", message: `${error.message}; ${what} is left out` });
      return undefined;
    }
  }

  /** Throws the first fault if no event could be read. */
  finish(file: string): Contents {
    const { events, findings, unlisted, firstError } = this;
    if (firstError && !events.length) throw firstError;
    if (unlisted) findings.push({ kind: "damaged", message: `${file}: ${unlisted} more events or values are damaged` });
    return contents({ events, findings });
  }

  private list(finding: Finding): void {
    const damaged = finding.kind === "damaged";
    if (this.findings.length < MOST_FINDINGS || (damaged && !this.findings.some(({ kind }) => kind === "damaged")))
      this.findings.push(finding);
    else if (damaged) this.unlisted++;
  }
}
