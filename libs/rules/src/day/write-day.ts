// The write stage of a day: it commits each shard's file, unless that would lose samples unasked.
import {
  dayKey,
  encodeTableFile,
  epochsOfChannels,
  layoutOf,
  recordProvenance,
  type Provenance,
  type TableFile,
} from "@seisq/archive";
import {
  currentOf,
  failureOf,
  storedPartOf,
  successionOf,
  type Commit,
  type CommitGroup,
  type Succession,
} from "@seisq/build";
import { isDataLoss, throwIfRetryable, VERSION, widened, type SeisChannel } from "@seisq/core";
import { withScope, type PendingPasses } from "@seisq/kernels";
import type { PlannedShard, ShardOutcome } from "../shards/planned.js";
import { hasLessThan, lossSince, SOURCE_HAS_LESS } from "../shards/shrinkage.js";
import { archiveOf } from "../shards/task-config.js";
import {
  affectsValues,
  coverageOf,
  coveredBy,
  errorsOf,
  reasonOf,
  remarksOn,
  shrunkOutcome,
} from "../stages/coverage.js";
import type { Cut } from "../stages/cut.js";
import type { Filtered } from "../stages/filter.js";
import { userTableOf, type TableResult } from "./table-result.js";

export interface DayResult extends Filtered {
  /** Of what was really read. */
  readonly fingerprint: string;
  /** For one of seisq's own tables. */
  readonly product?: TableResult | undefined;
  /** What the steps have left to be done to the samples, tile by tile, as they are compressed. */
  readonly pending?: PendingPasses | undefined;
}

/** The outcome of a shard that must stay as it is, because a new file would lack samples that the old one held. */
async function outcomeIfShrunk(
  cut: Cut,
  shard: PlannedShard,
  coverage: number,
  result: DayResult,
): Promise<ShardOutcome | undefined> {
  const { id } = shard;
  const { fingerprint, origin } = result;
  const { findings } = remarksOn(cut, result, id);
  const file = currentOf(shard.files);
  const old = file && (await archiveOf(cut.config, cut.dataset).describeIfIntact(file.key));
  if (old) {
    const loss = lossSince(old.provenance, origin.covered, () => widened(cut.span, cut.marginUs));
    return loss === undefined ? undefined : { ...old.rows[0]!, ...shrunkOutcome(loss, findings), fingerprint };
  }
  // The file is lost or damaged, but an exported copy of it may be left.
  const stored = storedPartOf(shard.rows);
  if (!stored || !hasLessThan(stored, id, coverage, origin.covered, cut.span)) return undefined;
  return { id, coverage: 0, ...shrunkOutcome(SOURCE_HAS_LESS, findings), fingerprint };
}

/** Why the stages have left nothing of a channel. `isOwn` is false if what is stored of it came from another job's source. */
export function outcomeWithoutSamples(cut: Cut, id: string, result: DayResult, isOwn = true): ShardOutcome {
  const { fingerprint } = result;
  const { failures, findings } = remarksOn(cut, result, id);
  // A file whose metadata has been withdrawn must go too. After any other failure the old one is better than none.
  const isWithdrawn = cut.config.mayWithdraw && failures.every(({ code }) => code === "no-metadata");
  const removesFile = isOwn && (failures.length > 0 ? isWithdrawn : !findings.some(isDataLoss));
  const errors = errorsOf({ failures, findings });
  if (errors.length > 0)
    return { id, state: "failed", coverage: 0, reason: reasonOf(errors), fingerprint, errors, removesFile };
  const lack = result.own[id] ? "the steps left no sample" : "the source has no samples";
  const reason = reasonOf([lack, ...findings.filter(affectsValues).map(({ message }) => message)]);
  return { id, state: "absent", coverage: 0, reason, fingerprint, removesFile };
}

function outcomeWithoutRows(
  cut: Cut,
  { id, claim }: PlannedShard,
  { fingerprint }: DayResult,
  table: TableResult,
): ShardOutcome {
  const { warnings = [], whyEmpty = "" } = table;
  const reason = reasonOf(warnings) || whyEmpty;
  const removesFile = claim.otherSource === undefined && cut.config.mayWithdraw;
  return { id, state: "absent", coverage: 0, reason, fingerprint, warnings, removesFile };
}

async function commitTable(
  cut: Cut,
  channels: readonly SeisChannel[],
  file: TableFile,
  succession: Succession,
  commit: Commit,
): Promise<void> {
  const { id, startUs } = channels[0]!;
  const lastUs = Math.max(...channels.map((channel) => channel.lastUs));
  const { generation } = succession;
  const key = dayKey(
    { id, startUs, lastUs, generation, fingerprint: file.provenance.fingerprint },
    layoutOf(cut.dataset.table),
  );
  await commit(archiveOf(cut.config, cut.dataset).store, key, [encodeTableFile(file)], succession);
}

async function writeShard(cut: Cut, shard: PlannedShard, result: DayResult, commit: Commit): Promise<ShardOutcome> {
  const { config, dataset } = cut;
  const { id, claim } = shard;
  const { fingerprint, origin } = result;
  const table = dataset.table === undefined ? undefined : (result.product ?? userTableOf(cut, result, id));
  const channels = result.channels.filter((channel) => channel.id === id);
  const covered = channels.length > 0 ? coverageOf(cut, result, channels) : undefined;
  if (!claim.mayPrune || origin.inDoubt) {
    const shrunk = await outcomeIfShrunk(cut, shard, covered?.coverage ?? 0, result);
    if (shrunk) return shrunk;
  }
  if (!covered) return outcomeWithoutSamples(cut, id, result, claim.otherSource === undefined);
  if (table && table.content === undefined) return outcomeWithoutRows(cut, shard, result, table);

  const { errors, warnings, ...coverage } = covered;
  const outcome = table?.figures ? { ...coverage, figures: table.figures } : coverage;
  const provenance: Provenance = {
    version: VERSION,
    fingerprint,
    steps: cut.route.steps.map(({ given }) => given),
    source: claim.source,
    traits: cut.traits,
    inputs: origin.files,
    epochs: result.epochs,
    covered: coveredBy(origin),
    outcome,
  };
  const succession = successionOf(shard.files, dataset.runNumber);
  if (table) {
    await commitTable(cut, channels, { provenance, content: table.content }, succession, commit);
    return { id, ...outcome, fingerprint, errors, warnings: table.warnings ?? warnings };
  }
  const row = { id, ...outcome, fingerprint, ...epochsOfChannels(channels), errors, warnings };
  if (!dataset.storesFiles) return { ...row, notStored: true };
  recordProvenance(channels[0]!.misc, provenance);
  await withScope(() =>
    archiveOf(config, dataset).commitDay(channels, fingerprint, succession, commit, result.pending),
  );
  return row;
}

/** The outcomes are final once `commits` has finished. */
export async function writeDay(
  cut: Cut,
  shards: readonly PlannedShard[],
  result: DayResult,
  commits: CommitGroup,
): Promise<ShardOutcome[]> {
  const outcomes: ShardOutcome[] = [];
  for (const [index, shard] of shards.entries()) {
    const { fingerprint } = result;
    const fail = (error: unknown): void => {
      throwIfRetryable(error);
      outcomes[index] = failureOf(shard.id, fingerprint, error);
    };
    try {
      const outcome = await writeShard(cut, shard, result, commits.committer(fail));
      outcomes[index] ??= outcome;
    } catch (error) {
      fail(error);
    }
  }
  return outcomes;
}
