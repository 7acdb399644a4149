import {
  EPOCH_KEY,
  provenanceOf,
  recordProvenance,
  recordSpectra,
  type Archive,
  type Succession,
} from "@seisq/archive";
import { SeisqError, VERSION, type SeisChannel } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import { widened, type Cut } from "./cut.js";
import type { Filtered } from "./filter.js";
import { failureOf, reasonOf, type Outcome } from "./outcome.js";
import { coveredBy, lossSince, remarksOn, standingOf } from "./standing.js";

type Result = Filtered & { readonly fingerprint: string };

export const epochsOf = (channels: readonly SeisChannel[]): Pick<Outcome, "epochs"> => {
  const epochs = [...new Set(channels.flatMap(({ misc }) => (misc.get(EPOCH_KEY) as string | undefined) ?? []))];
  return epochs.length > 0 ? { epochs } : {};
};

async function writeShard(
  archive: Archive,
  cut: Cut,
  id: string,
  succession: Succession,
  result: Result,
): Promise<Outcome> {
  const { order, span, marginUs } = cut;
  const { fingerprint, origin } = result;
  const current = succession.replaces.at(-1);
  if (current !== undefined && (!order.prune || origin.inDoubt)) {
    // A file that is gone, or too damaged to say what made it, has nothing left to protect.
    const channels = (await archive.intactHeader(current))?.channels.map(({ channel }) => channel) ?? [];
    const made = channels[0] && provenanceOf(channels[0]);
    const reason = made && lossSince(made, origin.covered, () => widened(span, marginUs));
    if (reason) return { id, ...made.outcome, state: "orphaned", reason, fingerprint, ...epochsOf(channels) };
  }

  const channels = result.channels.filter((channel) => channel.id === id);
  if (channels.length === 0) {
    const { failures, findings } = remarksOn(cut, result, id);
    const damage = findings.filter(({ kind }) => kind === "damaged");
    // A file whose metadata has been withdrawn must go too. After any other failure the old one is better than none.
    const isVoid =
      failures.length > 0
        ? order.mayWithdraw && failures.every(({ code }) => code === "no-metadata")
        : damage.length === 0;
    if (isVoid) await archive.remove(succession.replaces);
    const removed = isVoid && current !== undefined;
    const errors = [...failures, ...damage].map(({ message }) => message);
    if (errors.length > 0)
      return { id, state: "failed", coverage: 0, reason: reasonOf(errors), fingerprint, errors, removed };
    const reason = result.own[id]
      ? reasonOf(["the steps left no sample", ...findings.map(({ message }) => message)])
      : "the source has no samples";
    return { id, state: "absent", coverage: 0, reason, fingerprint, removed };
  }

  const { errors, warnings, ...outcome } = standingOf(cut, result, channels);
  const { misc } = channels[0]!;
  const steps = cut.route.steps.map(({ given }) => given);
  recordProvenance(misc, {
    version: VERSION,
    fingerprint,
    steps,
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
  shards: readonly { id: string; succession: Succession }[],
  result: Result,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const { id, succession } of shards) {
    try {
      outcomes.push(await writeShard(archive, cut, id, succession, result));
    } catch (error) {
      if (error instanceof SeisqError && error.retryable) throw error;
      outcomes.push(failureOf(id, result.fingerprint, error));
    }
  }
  return outcomes;
}
