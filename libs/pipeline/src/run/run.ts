import { Account, AccountWriter, Archive, type NewRow } from "@seisq/archive";
import { randomBytes } from "node:crypto";
import type { Engine, Witness } from "../engine.js";
import { homeOf, type Job } from "../job/job.js";
import { Dispatcher } from "./dispatcher.js";
import { Tally, type RunListeners } from "./tally.js";

/** What `seisq run` takes as flags. */
export interface RunFlags {
  /** Cut the chain at every stage, with data handed over through the store. */
  readonly staged?: boolean;
  /** Let shards follow a source that has vanished or shrunk. */
  readonly prune?: boolean;
  /** Allow other steps than those that the archive was made with. */
  readonly replaceRecipe?: boolean;
  /** Try empty results and final failures again. */
  readonly retry?: boolean;
  /** Ask no centre: use the raw tree and the StationXML beside it. */
  readonly offline?: boolean;
  /** Ask now about all that the centres did not have. */
  readonly recheck?: boolean;
  /** Download the job's days again, in place of what the raw tree holds. */
  readonly refetch?: boolean;
}

export interface RunSettings extends RunFlags, RunListeners {
  /** Ends the run, with the error "cancelled". What was committed stays. */
  readonly signal?: AbortSignal;
}

/** Files wait to be removed until there are so many, or the pass ends. */
const REMOVALS_AT_ONCE = 2000;

/** What all parts of one run share. */
export class Run {
  /** It begins with the time, by which leftovers show their age. */
  readonly id = `${Date.now().toString(36)}-${randomBytes(4).toString("hex")}`;
  readonly job: Job;
  readonly engine: Engine;
  flags: RunFlags;
  /** Nothing may be written. */
  readonly isDry: boolean;
  readonly archive: Archive;
  readonly dispatcher: Dispatcher;
  readonly tally: Tally;
  account = new Account();
  /** Something could not be read, so what seems gone may not be. */
  sourceInDoubt = false;
  metadataInDoubt = false;
  /** The number of the present pass among all runs on the archive. Its files and rows carry it. */
  number = 0;
  /** Whether the present pass has written or removed anything. */
  hasChanged = false;
  #writer: AccountWriter | undefined;
  #announced: Promise<void> | undefined;
  readonly #toRemove: string[] = [];

  constructor(job: Job, engine: Engine, settings: RunSettings, isDry: boolean) {
    this.job = job;
    this.engine = engine;
    this.flags = settings;
    this.isDry = isDry;
    this.archive = new Archive(homeOf(job));
    this.dispatcher = new Dispatcher(engine, settings.signal);
    this.tally = new Tally({
      onMessage(message, level) {
        if (level === "error") engine.showError?.(message);
        settings.onMessage?.(message, level);
      },
      onProgress(progress) {
        engine.show?.(progress);
        settings.onProgress?.(progress);
      },
    });
  }

  get prunes(): boolean {
    return !!this.flags.prune && !this.sourceInDoubt && !this.metadataInDoubt;
  }

  readError(message: string): void {
    this.sourceInDoubt = true;
    this.tally.summary.files.unreadable++;
    this.tally.say(message, "error");
  }

  /** A file or folder that was seen and is gone may lie on a disk that was unmounted, so this pass prunes nothing. */
  noteVanished(name: string): void {
    this.sourceInDoubt = true;
    this.tally.say(`${name} vanished during the run`);
  }

  /** Tells the engine of the run, before its first task. */
  async announce(needs: readonly Witness[]): Promise<void> {
    await (this.#announced ??= this.engine.begin?.({ id: this.id, job: this.job.name, needs }));
  }

  /** Forgets what an earlier pass has found. */
  beginPass(): void {
    this.sourceInDoubt = false;
    this.metadataInDoubt = false;
    this.hasChanged = false;
    this.#writer = undefined;
    this.tally.beginPass();
  }

  async record(...rows: NewRow[]): Promise<void> {
    if (this.isDry) return;
    this.hasChanged = true;
    await (this.#writer ??= new AccountWriter(this.archive.store, 0, this.number)).record(...rows);
  }

  /** Removes a shard's files once its row is stored, so that a killed run leaves no removal that looks like a loss. */
  async removeAfterRecording(keys: readonly string[]): Promise<void> {
    if (!this.isDry && this.#toRemove.push(...keys) >= REMOVALS_AT_ONCE) await this.#remove();
  }

  async #remove(): Promise<void> {
    const keys = this.#toRemove.splice(0);
    await this.#writer?.flush();
    await this.archive.remove(keys);
  }

  async closeAccount(): Promise<void> {
    await this.#remove();
    await this.#writer?.close();
  }
}
