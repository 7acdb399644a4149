import { latestRunOf, type AccountWriter, type Generation } from "@seisq/build";
import type { AccountRow, NewRow, ShardRow } from "../account/account-rows.js";
import type { Shard } from "../layout/names.js";
import type { Archive } from "./archive.js";
import { upgradeArchive } from "./upgrade.js";

type EditedShard = Shard & { readonly files: readonly Generation[]; readonly rows: readonly AccountRow[] };

/** Writes rows for a command other than `run`. It takes a run number with its first row, so that its rows win. */
export class AccountEdit {
  readonly #archive: Archive;
  readonly #writer: AccountWriter<NewRow>;

  constructor(archive: Archive, table?: string) {
    this.#archive = archive;
    this.#writer = archive.dataset(table).account.writer();
  }

  /** The run number that the command's rows and files get. It is above all of those that a shard has. */
  async numberFor(shard: EditedShard): Promise<number> {
    const writer = this.#writer;
    if (writer.run === 0) await upgradeArchive(this.#archive);
    const latestRun = latestRunOf(shard);
    if (writer.run <= latestRun) writer.run = await this.#archive.runs.take(latestRun);
    return writer.run;
  }

  /** Replaces all rows of a shard by one, and then removes the given keys. */
  async record(shard: EditedShard, row: Omit<ShardRow, "id">, keysToRemove: readonly string[] = []): Promise<void> {
    const writer = this.#writer;
    await this.numberFor(shard);
    await writer.record({ ...row, id: shard.id, day: shard.day, event: shard.event });
    if (keysToRemove.length > 0) await writer.removeAfterRecording(keysToRemove);
  }

  close(): Promise<void> {
    return this.#writer.close();
  }
}
