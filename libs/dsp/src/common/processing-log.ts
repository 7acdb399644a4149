import { counted, formatSpan, type FindingKind, type Report, type SeisChannel } from "@seisq/core";

interface AffectedSpan {
  startUs: number;
  endUs: number;
  count: number;
}

/** Up to this many spans of one kind are reported separately. More are summarized in one finding. */
const MAX_LISTED_SPANS = 8;

function extendSpan(span: AffectedSpan, other: AffectedSpan): AffectedSpan {
  span.endUs = Math.max(span.endUs, other.endUs);
  span.count += other.count;
  return span;
}

/** Collects the changes that an operation made to a channel's samples, and summarizes them as findings and notes. */
export class ProcessingLog {
  readonly #entries = new Map<string, { kind: FindingKind; spans: AffectedSpan[] }>();

  /** `what` ends a sentence that begins "12 samples from … to …". */
  add(kind: FindingKind, what: string, startUs: number, endUs: number, count: number): void {
    let entry = this.#entries.get(what);
    if (!entry) this.#entries.set(what, (entry = { kind, spans: [] }));
    entry.spans.push({ startUs, endUs, count });
  }

  /** Adds a note to the channel for each change, and reports it as a finding. */
  flush(channel: SeisChannel, report: Report | undefined): void {
    const nearUs = channel.fs > 0 ? 0.5e6 / channel.fs : 0;
    for (const [what, { kind, spans }] of this.#entries) {
      const united: AffectedSpan[] = [];
      for (const span of spans.sort((a, b) => a.startUs - b.startUs)) {
        const last = united.at(-1);
        if (last && span.startUs <= last.endUs + nearUs) extendSpan(last, span);
        else united.push(span);
      }
      const many = united.length > MAX_LISTED_SPANS;
      for (const span of many ? [united.reduce(extendSpan)] : united) {
        const where = many ? ` in ${counted(united.length, "place")}` : "";
        const text = `${counted(span.count, "sample")}${where} from ${formatSpan(span)} ${what}`;
        channel.note(`${kind}: ${text}`, "processing");
        report?.({ kind, message: `${channel.id}: ${text}`, id: channel.id, ...span });
      }
    }
  }
}
