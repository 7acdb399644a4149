// A SAC header may tell of an event: its origin, its place and the picks on the trace. Those fields are kept with the time
// span of the trace, so that they stay with their own samples through merging, cutting and an archive.
import type { SeisChannel } from "./channel.js";
import type { Span } from "./time.js";

/** The key in `misc`: a list with one JSON text for each trace. */
const EVENT_FIELDS_KEY = "sacEventFields";

/** The fields of one trace's header, by their names in SAC. */
export interface EventFields extends Span {
  /** The time that the header's times count from. */
  readonly referenceUs: number;
  readonly numbers: Readonly<Record<string, number>>;
  readonly texts: Readonly<Record<string, string>>;
}

type Holder = Pick<SeisChannel, "misc">;

function parseFields(text: unknown): EventFields[] {
  try {
    const fields = JSON.parse(String(text)) as EventFields;
    return Number.isFinite(fields.startUs + fields.endUs + fields.referenceUs) ? [fields] : [];
  } catch {
    return []; // Another program has used the key for something else.
  }
}

export function eventFieldsOf({ misc }: Holder): EventFields[] {
  const texts = misc.get(EVENT_FIELDS_KEY);
  return Array.isArray(texts) ? texts.flatMap(parseFields) : [];
}

/** Replaces a channel's event fields. Equal ones count once. */
export function setEventFields({ misc }: Holder, all: readonly EventFields[]): void {
  const texts = [...new Set(all.map((fields) => JSON.stringify(fields)))].sort();
  if (texts.length > 0) misc.set(EVENT_FIELDS_KEY, texts);
  else misc.delete(EVENT_FIELDS_KEY);
}

/** Gives a channel the event fields of all the channels whose samples it now has. */
export const uniteEventFields = (united: Holder, parts: readonly Holder[]): void =>
  setEventFields(united, parts.flatMap(eventFieldsOf));
