import {
  FormatError,
  formatPlace,
  type CatalogEvent,
  type Finding,
  type FindingKind,
  type Place,
  type TablePick,
} from "@seisq/core";
import { contents, type Contents } from "../common/format.js";
import { quoted } from "../xml/values.js";

const MAX_FINDINGS = 100;

/** Collects the events of a catalogue. An error discards only the event or value that contains it. */
export class EventCollector {
  private readonly events: CatalogEvent[] = [];
  private readonly picks: TablePick[] = [];
  private readonly ids = new Set<string>();
  private readonly findings: Finding[] = [];
  private readonly reported = new Set<string>();
  private unlisted = 0;
  private firstError: FormatError | undefined;

  /** `at.place` is evaluated only if a warning needs it. */
  add(event: CatalogEvent, at: { readonly place: Place }): void {
    if (this.ids.has(event.publicId))
      this.note("warning", at.place, `the id ${quoted(event.publicId)} is also that of an earlier event`);
    this.ids.add(event.publicId);
    this.events.push(event);
  }

  addPick(pick: TablePick): void {
    this.picks.push(pick);
  }

  has(publicId: string): boolean {
    return this.ids.has(publicId);
  }

  note(kind: FindingKind, place: Place, detail: string): void {
    this.list({ kind, message: `${formatPlace(place)}: ${detail}` });
  }

  /** Reports a finding only the first time that it occurs. */
  noteOnce(kind: FindingKind, place: Place, detail: string): void {
    if (!this.reported.has(detail)) this.note(kind, place, detail);
    this.reported.add(detail);
  }

  /** Runs `read`. If it throws a FormatError, reports `what` as left out. */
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

  /** Throws the first fault if no event or pick could be read. */
  finish(file: string): Contents {
    const { events, picks, findings, unlisted, firstError } = this;
    if (firstError && events.length + picks.length === 0) throw firstError;
    if (unlisted) findings.push({ kind: "damaged", message: `${file}: ${unlisted} more events or values are damaged` });
    return contents({ events, findings, ...(picks.length > 0 && { picks }) });
  }

  private list(finding: Finding): void {
    const damaged = finding.kind === "damaged";
    if (this.findings.length < MAX_FINDINGS || (damaged && !this.findings.some(({ kind }) => kind === "damaged")))
      this.findings.push(finding);
    else if (damaged) this.unlisted++;
  }
}
