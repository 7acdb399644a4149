// The fields of a SAC header that tell of the event and the picks, which a channel keeps as its event fields.
import {
  eventFieldsOf,
  formatTime,
  overlaps,
  SECOND_US,
  segmentSpan,
  hullOf,
  setEventFields,
  type EventFields,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import type { HeaderRecord } from "../support/binary.js";
import { ten, words, type SacHeader } from "./header.js";

/** Seconds from the reference time. */
const TIMES = words(`o a ${ten("t")} f`);
const NUMBERS = [...TIMES, ...words(`evla evlo evel evdp mag dist az baz gcarc ${ten("user")}`)];
/** Codes that are kept along with the others, but say nothing by themselves. */
const CODES = words("norid nevid ievreg ievtyp imagtyp imagsrc iztype");
const TEXTS = words(`kevnm ko ka ${ten("kt")} kf kuser0 kuser1 kuser2`);

function picked<Value>(
  header: Readonly<Record<string, Value | undefined>>,
  names: readonly string[],
): Record<string, Value> {
  return Object.fromEntries(names.flatMap((name) => (header[name] === undefined ? [] : [[name, header[name]]])));
}

export function keepEventFields(channel: SeisChannel, { numbers, texts }: SacHeader, referenceUs: number): void {
  const stated: HeaderRecord = { ...picked(numbers, NUMBERS), ...picked(texts, TEXTS) };
  if (Object.keys(stated).length === 0 || channel.segments.length === 0) return;
  const { startUs, endUs } = hullOf(channel.segments.map((segment) => segmentSpan(segment, channel.fs)));
  const kept = { numbers: picked(numbers, [...NUMBERS, ...CODES]), texts: picked(texts, TEXTS) };
  setEventFields(channel, [{ startUs, endUs, referenceUs, ...kept }]);
}

const contentOf = ({ referenceUs, numbers, texts }: EventFields): string =>
  JSON.stringify([referenceUs, numbers, texts]);

/** The fields that go with a run of samples. A header has room for those of one trace, so the earliest are chosen. */
export function eventFieldsFor(
  channel: SeisChannel,
  run: Span,
  warn: (detail: string) => void,
): EventFields | undefined {
  const [first, ...others] = eventFieldsOf(channel)
    .filter((fields) => overlaps(fields, run))
    .sort((a, b) => a.startUs - b.startUs);
  for (const other of others.filter((fields) => contentOf(fields) !== contentOf(first!)))
    warn(
      `the event and picks of the trace from ${formatTime(other.startUs)} are left out, as it is joined to an earlier one`,
    );
  return first;
}

/** The fields' numbers for a header with the given reference time. */
export function numbersFrom(fields: EventFields, referenceUs: number): SacHeader["numbers"] {
  if (referenceUs === fields.referenceUs) return fields.numbers;
  const { iztype, ...numbers }: Record<string, number> = fields.numbers;
  for (const name of TIMES) if (name in numbers) numbers[name]! += (fields.referenceUs - referenceUs) / SECOND_US;
  return numbers;
}
