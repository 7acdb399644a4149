import { provenanceOf, recordProvenance, recordSpectra, type Archive } from "@seisq/archive";
import { isDataLoss, SeisqError, VERSION } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import { widened, type Cut } from "./cut.js";
import type { Filtered } from "./filter.js";
import type { CommitTerms } from "./order.js";
import { epochsOf, failureOf, isWeighty, reasonOf, type Outcome } from "./outcome.js";
import {
  coveredBy,
  errorsOf,
  hasLessThan,
  lossSince,
  remarksOn,
  shrunkOutcome,
  SOURCE_HAS_LESS,
  standingOf,
} from "./standing.js";

type Result = Filtered & { readonly fingerprint: string };

/** The outcome of a shard that must stay as it is, because a new file would lack samples that the old one held. */
async function outcomeIfShrunk(
  archive: Archive,
  cut: Cut,
  { id, coverage }: Pick<Outcome, "id" | "coverage">,
  { succession, stored }: CommitTerms,
  result: Result,
): Promise<Outcome | undefined> {
  const { fingerprint, origin } = result;
  const { findings } = remarksOn(cut, result, id);
  const current = succession.replaces.at(-1);
  const header = current === undefined ? undefined : await archive.intactHeader(current);
  const channels = header?.channels.map(({ channel }) => channel) ?? [];
  const made = channels[0] && provenanceOf(channels[0]);
  if (made) {
    const loss = lossSince(made, origin.covered, () => widened(cut.span, cut.marginUs));
    return loss === undefined
      ? undefined
      : { id, ...made.outcome, ...shrunkOutcome(loss, findings), fingerprint, ...epochsOf(channels) };
  }
  // The file is lost or damaged, but an exported copy of it may be left.
  if (!stored || !hasLessThan(stored, id, coverage, origin.covered, cut.span)) return undefined;
  return { id, coverage: 0, ...shrunkOutcome(SOURCE_HAS_LESS, findings), fingerprint };
}

function outcomeWithoutSamples(cut: Cut, id: string, { isOthers }: CommitTerms, result: Result): Outcome {
  const { fingerprint } = result;
  const { failures, findings } = remarksOn(cut, result, id);
  // A file whose metadata has been withdrawn must go too. After any other failure the old one is better than none.
  const isWithdrawn = cut.order.mayWithdraw && failures.every(({ code }) => code === "no-metadata");
  const isVoid = !isOthers && (failures.length > 0 ? isWithdrawn : !findings.some(isDataLoss));
  const errors = errorsOf({ failures, findings });
  if (errors.length > 0)
    return { id, state: "failed", coverage: 0, reason: reasonOf(errors), fingerprint, errors, isVoid };
  const lack = result.own[id] ? "the steps left no sample" : "the source has no samples";
  const reason = reasonOf([lack, ...findings.filter(isWeighty).map(({ message }) => message)]);
  return { id, state: "absent", coverage: 0, reason, fingerprint, isVoid };
}

async function writeShard(
  archive: Archive,
  cut: Cut,
  id: string,
  terms: CommitTerms,
  result: Result,
): Promise<Outcome> {
  const { fingerprint, origin } = result;
  const { succession, source } = terms;
  const channels = result.channels.filter((channel) => channel.id === id);
  const standing = channels.length > 0 ? standingOf(cut, result, channels) : undefined;
  if (!terms.mayPrune || origin.inDoubt) {
    const shrunk = await outcomeIfShrunk(archive, cut, { id, coverage: standing?.coverage ?? 0 }, terms, result);
    if (shrunk) return shrunk;
  }
  if (!standing) return outcomeWithoutSamples(cut, id, terms, result);

  const { errors, warnings, ...outcome } = standing;
  const { misc } = channels[0]!;
  const steps = cut.route.steps.map(({ given }) => given);
  recordProvenance(misc, {
    version: VERSION,
    fingerprint,
    steps,
    source,
    inputs: origin.files,
    epochs: result.epochs,
    covered: coveredBy(origin),
    outcome,
  });
  recordSpectra(misc, result.psds[id] ?? []);
  await withScope(() => archive.commitDay(channels, fingerprint, succession));
  return { id, ...outcome, fingerprint, ...epochsOf(channels), errors, warnings };
}

/** Commits the shards of a day, unless that would lose samples unasked. */
export async function writeDay(
  archive: Archive,
  cut: Cut,
  shards: readonly ({ id: string } & CommitTerms)[],
  result: Result,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const { id, ...terms } of shards) {
    try {
      outcomes.push(await writeShard(archive, cut, id, terms, result));
    } catch (error) {
      if (error instanceof SeisqError && error.retryable) throw error;
      outcomes.push(failureOf(id, result.fingerprint, error));
    }
  }
  return outcomes;
}
