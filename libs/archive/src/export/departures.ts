// An exported shard that has left the archive may be the last copy of its samples. So it is removed only when the
// account says that a run removed the shard on purpose. That its file is missing is not enough.
import { daySpan, idMatcher, overlaps, SeisqError, ALL_TIME } from "@seisq/core";
import { nameIn, type Store } from "@seisq/store";
import type { AccountRow } from "../account-rows.js";
import type { Account } from "../account.js";
import type { Archive, Selection } from "../archive.js";
import { eventName } from "../events/keys.js";
import { compareWithAccount, nameOfShard, type Shard } from "../lost-files.js";
import { markOf, type Ledger, type LedgerEntry, type Summary } from "./ledger.js";

const ADVICE = "to give it up, run its job with --prune, or delete the copy";

export const lastCopyMessage = (shard: Shard): string =>
  `${nameOfShard(shard)} is missing from the archive, so its exported copy stays; ${ADVICE}`;

export class Departures {
  readonly #archive: Archive;
  #account: Promise<Account> | undefined;
  readonly #days = new Map<string, Map<number, AccountRow>>();
  #events: Map<string, string> | undefined;

  constructor(archive: Archive) {
    this.#archive = archive;
  }

  /** It is read only when it is needed, so an export that has nothing to do only lists. */
  account(): Promise<Account> {
    return (this.#account ??= this.#archive.account());
  }

  /** The row of a day, or the rows of an event. An event whose id is very long may be given by its name. */
  async rowsOf({ id, day, event }: Shard): Promise<AccountRow[]> {
    const account = await this.account();
    if (event !== undefined) {
      this.#events ??= new Map(account.events().map((each) => [eventName(each), each]));
      return account.eventRows(this.#events.get(eventName(event)) ?? this.#events.get(event) ?? event);
    }
    if (!this.#days.has(id)) {
      this.#days.clear();
      this.#days.set(id, new Map(account.rows(id).map((row) => [row.day, row])));
    }
    const row = this.#days.get(id)!.get(day);
    return row ? [row] : [];
  }

  async #removal(shard: Shard): Promise<string | undefined> {
    return (await this.rowsOf(shard)).find(({ removed }) => removed !== undefined)?.removed;
  }

  /** What is to become of the exported files of a shard that the archive does not have. */
  async fateOf(shard: Shard, entry: LedgerEntry, ledger: Ledger): Promise<"remove" | "last-copy" | "foreign"> {
    const removal = await this.#removal(shard);
    // The archive may have been moved since. Then the fingerprint of the removed file shows whose copy this is.
    const isOwn = ledger.isOwn(entry) || (!!removal && entry.from.includes(removal));
    if (!isOwn) return "foreign";
    return removal === undefined ? "last-copy" : "remove";
  }

  /** Why a target that holds many shards in one piece must not be written anew with only the `present` ones. */
  async obstacleToRewrite(
    store: Store,
    summary: Summary | undefined,
    present: readonly Shard[],
    { channels, span = ALL_TIME }: Selection,
  ): Promise<SeisqError | undefined> {
    const key = summary?.key ?? Object.keys(summary?.marks ?? {})[0];
    if (key === undefined || !markOf(await store.head(key))) return undefined;
    const names = new Set(present.map(nameOfShard));
    const isWanted = idMatcher(channels);
    for (const shard of summary!.shards ?? (await compareWithAccount(this.#archive)).lost) {
      const isSelected = (shard.event !== undefined || isWanted(shard.id)) && overlaps(daySpan(shard.day), span);
      if (!isSelected || names.has(nameOfShard(shard)) || (await this.#removal(shard)) !== undefined) continue;
      return new SeisqError("conflict", `${nameIn(store, key)} is not written anew: ${lastCopyMessage(shard)}`);
    }
    return undefined;
  }
}
