import { Account, AccountWriter, Archive, type NewRow } from "@seisq/archive";
import { randomBytes } from "node:crypto";
import type { Engine } from "../engine.js";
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

/** What all parts of one run share. */
export class Run {
  /** It begins with the time, by which leftovers show their age. */
  readonly id = `${Date.now().toString(36)}-${randomBytes(4).toString("hex")}`;
  readonly job: Job;
  readonly engine: Engine;
  readonly flags: RunFlags;
  /** Nothing may be written. */
  readonly isDry: boolean;
  readonly archive: Archive;
  readonly dispatcher: Dispatcher;
  readonly tally: Tally;
  account = new Account();
  /** Something could not be read, so what seems gone may not be. */
  sourceInDoubt = false;
  metadataInDoubt = false;
  #writer: AccountWriter | undefined;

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

  async record(...rows: NewRow[]): Promise<void> {
    if (!this.isDry)
      await (this.#writer ??= new AccountWriter(this.archive.store, this.account.writtenMs)).record(...rows);
  }

  async closeAccount(): Promise<void> {
    await this.#writer?.close();
  }
}
