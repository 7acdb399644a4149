// Tells whether a new file would lack samples that a shard's old file holds.
import { spansOfPairs, type Provenance } from "@seisq/archive";
import type { StoredPart } from "@seisq/build";
import { clipSpans, formatSpan, subtractSpans, widened, type Span } from "@seisq/core";

/** By id, where the source has samples, and half of its sample interval. */
export type Covered = Readonly<Record<string, { readonly spans: readonly Span[]; readonly slackUs: number }>>;

export const SOURCE_HAS_LESS = "its source no longer has all of its samples";

/** Says what a file was made from that the source no longer has, within the spans that were read now. */
export function lossSince(
  made: Pick<Provenance, "covered">,
  now: Covered,
  readSpans: (id: string) => Span | undefined,
): string | undefined {
  for (const [id, before] of Object.entries(made.covered)) {
    const { spans = [], slackUs = 0 } = now[id] ?? {};
    const read = readSpans(id);
    // At the ends of what was read, a sample more or less is a matter of where the cut fell.
    const [lost] = read
      ? subtractSpans(
          clipSpans(before, widened(read, -2 * slackUs)),
          spans.map((span) => widened(span, slackUs)),
        )
      : [];
    if (lost) return `its source no longer has ${id} from ${formatSpan(lost)}`;
  }
  return undefined;
}

/** Whether a channel now has less than its lost file held, as far as the account can tell. */
export function hasLessThan(stored: StoredPart, id: string, coverage: number, now: Covered, span: Span): boolean {
  if (coverage < (stored.coverage[id] ?? 0)) return true;
  const before = spansOfPairs((stored.cover ?? []).map((offsetUs) => span.startUs + offsetUs));
  // A component that a rotation makes has samples only where all of those that it is made from do.
  const sources = now[id] ? [now[id]] : Object.values(now);
  return sources.some(
    ({ spans, slackUs }) =>
      subtractSpans(
        before,
        spans.map((each) => widened(each, 2 * slackUs)),
      ).length > 0,
  );
}
