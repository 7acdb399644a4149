// The tasks of `seisq verify`. One compares a part of an archive with the account, and the other reads files whole.
import {
  Archive,
  channelPrefix,
  compareWithAccount,
  EVENTS,
  faultOf,
  flagOf,
  hasAccount,
  layoutOf,
  RecipeAudit,
  shardsOf,
  TABLE_EXTENSION,
  type AccountReader,
  type ArchivePart,
  type ListedShard,
  type Shard,
} from "@seisq/archive";
import { currentOf, type Task, type Work } from "@seisq/build";
import { getOrAdd, type RecipeStep } from "@seisq/core";
import { withScope } from "@seisq/kernels";

const SECONDS_PER_FILE = 2e-4;
const SECONDS_PER_BYTE = 3e-9;

export interface PlanVerifyTask extends Task {
  readonly kind: "plan-verify";
  readonly location: string;
  readonly steps: readonly RecipeStep[];
  readonly parts: readonly ArchivePart[];
  /** Folders to check besides those of the parts, and how deep. */
  readonly folders?: readonly { readonly prefix: string; readonly depth?: number }[];
}

export interface LostShard extends Shard {
  readonly table?: string | undefined;
}

export interface VerifyPlan {
  /** The keys of the files to read. */
  readonly work: Work<string>[];
  readonly lost: LostShard[];
  /** The keys of the current files that the account does not describe. */
  readonly unaccounted: string[];
  readonly outdated: { readonly key: string; readonly reason: string }[];
}

function foldersOfPart(part: ArchivePart): string[] {
  if ("eventFolder" in part) return [`${EVENTS}${part.eventFolder}/`];
  return part.ids.map((id) => channelPrefix(id, layoutOf(part.table)));
}

export async function planVerify({ location, steps, parts, folders = [] }: PlanVerifyTask): Promise<VerifyPlan> {
  const archive = new Archive(location);
  const audit = new RecipeAudit(archive, steps);
  const plan: VerifyPlan = { work: [], lost: [], unaccounted: [], outdated: [] };
  const readers = new Map<string | undefined, Promise<AccountReader>>();
  for (const part of parts) {
    const { table } = part;
    const reader = await getOrAdd(readers, table, () => archive.dataset(table).account.open());
    const list = (): Promise<ListedShard[]> => shardsOf(archive, reader, part);
    const shards = await list();
    const { lost, unaccounted } = await compareWithAccount(shards, list);
    for (const { id, day, event } of lost) plan.lost.push({ id, day, event, table });
    for (const key of hasAccount(table) ? unaccounted : []) plan.unaccounted.push(key);
    for (const { files, rows } of table === undefined ? shards : []) {
      const file = currentOf(files);
      const flag = file && (await flagOf(audit, file, rows));
      if (flag?.outdated) plan.outdated.push({ key: file!.key, reason: flag.reason });
    }
  }

  const isWanted = (key: string): boolean => key.endsWith(".seis") || key.endsWith(TABLE_EXTENSION);
  const ofParts: typeof folders = parts.flatMap(foldersOfPart).map((prefix) => ({ prefix }));
  for (const { prefix, depth } of [...ofParts, ...folders]) {
    for (const { key, size } of await archive.store.list(prefix, { depth, isWanted }))
      plan.work.push({ params: key, seconds: SECONDS_PER_FILE + size * SECONDS_PER_BYTE });
  }
  return plan;
}

export interface VerifyTask extends Task {
  readonly kind: "verify";
  readonly location: string;
  readonly keys: readonly string[];
}

/** For each file, why it is damaged, or null if it is sound. */
export async function runVerifyTask({ location, keys }: VerifyTask): Promise<(string | null)[]> {
  const archive = new Archive(location);
  const faults: (string | null)[] = [];
  for (const key of keys) faults.push((await withScope(() => faultOf(archive, key))) ?? null);
  return faults;
}
