// The rule that verifies an archive. Every file is a target, and each is read whatever is known of it.
import {
  channelPrefix,
  DATA,
  EVENTS,
  idOfFolder,
  nameOfShard,
  partsOf,
  recordLost,
  setAside,
  TABLE_EXTENSION,
  type Archive,
  type ArchivePart,
} from "@seisq/archive";
import {
  FILE_LOST,
  PartitionSizer,
  type Dispatcher,
  type ProgressMeter,
  type Rule,
  type Submit,
  type Work,
} from "@seisq/build";
import { compareText, messageOf, type RecipeStep } from "@seisq/core";
import { accessToArchive, runRuleWith, type CommandRunner } from "../run/command-runner.js";
import type { LostShard, PlanVerifyTask, VerifyPlan, VerifyTask } from "./verify-tasks.js";

export interface DamagedFile {
  readonly key: string;
  readonly reason: string;
  /** Its new key, if it was set aside. */
  readonly setAside?: string;
}

export interface Verification extends Omit<VerifyPlan, "work"> {
  /** How many files of days, events and correlations were read, and how many of tables. */
  files: number;
  tableFiles: number;
  readonly damaged: DamagedFile[];
}

export interface VerifyOptions {
  /** Set damaged files aside, and record them and the missing ones as lost. */
  readonly repair?: boolean | undefined;
  readonly meter?: ProgressMeter;
  readonly onFailure: (message: string) => void;
}

type VerifyPartition = Pick<PlanVerifyTask, "parts" | "folders">;

export const nameOfLost = (shard: LostShard): string =>
  (shard.table ? `table ${shard.table}: ` : "") + nameOfShard(shard);

const folderCountOf = (part: ArchivePart): number => ("ids" in part ? Math.max(1, part.ids.length) : 1);

class VerifyRule implements Rule<VerifyPartition, string, string | null> {
  readonly found: Verification = { files: 0, tableFiles: 0, damaged: [], lost: [], unaccounted: [], outdated: [] };
  readonly #archive: Archive;
  readonly #steps: readonly RecipeStep[];
  readonly #dispatcher: Dispatcher;
  readonly #options: VerifyOptions;
  readonly #sizer = new PartitionSizer();

  constructor(archive: Archive, steps: readonly RecipeStep[], dispatcher: Dispatcher, options: VerifyOptions) {
    this.#archive = archive;
    this.#steps = steps;
    this.#dispatcher = dispatcher;
    this.#options = options;
  }

  /** The files that lie where no channel or event has its folder. */
  async #strayFolders(): Promise<VerifyPartition> {
    const isChannelFolder = (name: string): boolean => {
      const id = idOfFolder(name);
      return id !== undefined && channelPrefix(id) === `${DATA}${name}/`;
    };
    const names = (await this.#archive.store.folders(DATA)).filter((name) => !isChannelFolder(name));
    const tops = [DATA, EVENTS].map((prefix) => ({ prefix, depth: 1 }));
    return { parts: [], folders: [...tops, ...names.map((name) => ({ prefix: `${DATA}${name}/` }))] };
  }

  async *partitions(): AsyncGenerator<VerifyPartition> {
    for (const table of await this.#archive.datasetNames())
      for (const parts of this.#sizer.partitionsOf(await partsOf(this.#archive, {}, table), folderCountOf))
        yield { parts };
    yield await this.#strayFolders();
  }

  async plan(partition: VerifyPartition): Promise<Work<string>[]> {
    const task: PlanVerifyTask = {
      kind: "plan-verify",
      stage: "read",
      location: this.#archive.store.location,
      steps: this.#steps,
      ...partition,
    };
    const { work, lost, unaccounted, outdated } = await this.#dispatcher.run<VerifyPlan>(task);
    const folders = partition.parts.reduce((sum, part) => sum + folderCountOf(part), 0);
    this.#sizer.learn(folders, work.length);
    for (const shard of lost) {
      this.found.lost.push(shard);
      this.#options.onFailure(`${nameOfLost(shard)}: ${FILE_LOST}`);
    }
    for (const key of unaccounted) this.found.unaccounted.push(key);
    for (const file of outdated) this.found.outdated.push(file);
    for (const { params: key } of work) this.found[key.endsWith(TABLE_EXTENSION) ? "tableFiles" : "files"]++;
    this.#options.meter?.expect(work.length);
    return work;
  }

  build(keys: readonly string[], submit: Submit): Promise<(string | null)[]> {
    const task: VerifyTask = { kind: "verify", stage: "read", location: this.#archive.store.location, keys };
    return submit(task);
  }

  async finish(key: string, reason: string | null): Promise<void> {
    this.#options.meter?.advance();
    if (reason === null) return;
    this.#options.onFailure(`${key}: ${reason}`);
    this.found.damaged.push({
      key,
      reason,
      ...(this.#options.repair && { setAside: await setAside(this.#archive, key) }),
    });
  }

  /** A file that cannot be read now is not known to be damaged, and is not set aside. */
  fail(key: string, error: unknown): void {
    this.#options.meter?.advance();
    this.#options.onFailure(`${key}: ${messageOf(error)}`);
    this.found.damaged.push({ key, reason: messageOf(error) });
  }
}

/** Reads every file of an archive, and checks it against its key, its checksum and the account. */
export async function verifyWith(
  runner: CommandRunner,
  archive: Archive,
  options: VerifyOptions,
): Promise<Verification> {
  const steps = (await archive.manifest())?.recipe.steps ?? [];
  await runner.announce([accessToArchive(archive)]);
  const { found } = await runRuleWith(runner, (dispatcher) => new VerifyRule(archive, steps, dispatcher, options));
  if (options.repair && found.damaged.length + found.lost.length > 0) await recordLost(archive);
  found.damaged.sort((a, b) => compareText(a.key, b.key));
  found.lost.sort((a, b) => compareText(nameOfLost(a), nameOfLost(b)));
  found.outdated.sort((a, b) => compareText(a.key, b.key));
  found.unaccounted.sort();
  return found;
}
