import { counted, formatSpan, type FindingKind, type Report, type SeisChannel } from "@seisq/core";

interface Place {
  startUs: number;
  endUs: number;
  count: number;
}

/** Up to this many places of one kind are told one by one; more are summed up in one finding. */
const LISTED_PLACES = 8;

function absorb(place: Place, other: Place): Place {
  place.endUs = Math.max(place.endUs, other.endUs);
  place.count += other.count;
  return place;
}

/** Collects what an operation did to a channel's samples, and tells it in a few findings and notes. */
export class Ledger {
  readonly #entries = new Map<string, { kind: FindingKind; places: Place[] }>();

  /** `what` ends a sentence that begins "12 samples from … to …". */
  add(kind: FindingKind, what: string, startUs: number, endUs: number, count: number): void {
    let entry = this.#entries.get(what);
    if (!entry) this.#entries.set(what, (entry = { kind, places: [] }));
    entry.places.push({ startUs, endUs, count });
  }

  /** Adds notes to the channel, and reports the same. */
  tell(channel: SeisChannel, report: Report | undefined): void {
    const nearUs = channel.fs > 0 ? 0.5e6 / channel.fs : 0;
    for (const [what, { kind, places }] of this.#entries) {
      const united: Place[] = [];
      for (const place of places.sort((a, b) => a.startUs - b.startUs)) {
        const last = united.at(-1);
        if (last && place.startUs <= last.endUs + nearUs) absorb(last, place);
        else united.push(place);
      }
      const many = united.length > LISTED_PLACES;
      for (const place of many ? [united.reduce(absorb)] : united) {
        const where = many ? ` in ${counted(united.length, "place")}` : "";
        const text = `${counted(place.count, "sample")}${where} from ${formatSpan(place)} ${what}`;
        channel.note(`${kind}: ${text}`, "processing");
        report?.({ kind, message: `${channel.id}: ${text}`, id: channel.id, ...place });
      }
    }
  }
}
