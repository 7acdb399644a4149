// What the server knows of its archive. All of it is found again once the account has changed.
import {
  ALERTS,
  auditedAccount,
  describeEvent,
  epochsOfEvents,
  epochsOfFiles,
  eventFiles,
  MANIFEST,
  QUALITY,
  type Account,
  type Archive,
  type StoredEvent,
} from "@seisq/archive";
import { digestOf } from "@seisq/build";
import { forEachConcurrently, messageOf, type ChannelEpoch } from "@seisq/core";

const RECHECK_MS = 1000;
const STATIONS_AT_ONCE = 8;

class Snapshot {
  readonly #values = new Map<string, Promise<unknown>>();
  readonly revision: string;

  constructor(revision: string) {
    this.revision = revision;
  }

  once<T>(name: string, find: () => Promise<T>): Promise<T> {
    if (!this.#values.has(name)) {
      this.#values.set(name, find());
      this.#values.get(name)!.catch(() => this.#values.delete(name));
    }
    return this.#values.get(name) as Promise<T>;
  }
}

export class ArchiveView {
  readonly archive: Archive;
  /** It tells the archive from the others that are served. */
  readonly name: string;
  readonly onError: (message: string) => void;
  #snapshot = new Snapshot("");
  #checking: Promise<Snapshot> | undefined;
  #checkedMs = 0;
  /** By key. Files never change, so these outlive a snapshot. */
  #events = new Map<string, StoredEvent>();

  constructor(archive: Archive, name: string, onError: (message: string) => void) {
    this.archive = archive;
    this.name = name;
    this.onError = onError;
  }

  #current(): Promise<Snapshot> {
    if (Date.now() - this.#checkedMs > RECHECK_MS) {
      this.#checkedMs = Infinity;
      this.#checking = this.#findRevision()
        .then((revision) =>
          revision && revision === this.#snapshot.revision ? this.#snapshot : (this.#snapshot = new Snapshot(revision)),
        )
        .finally(() => (this.#checkedMs = Date.now()));
    }
    return this.#checking!;
  }

  /** Finds something out once for as long as the archive stays as it is. */
  async once<T>(name: string, find: () => Promise<T>): Promise<T> {
    return (await this.#current()).once(name, find);
  }

  /** It changes whenever a run has changed what the archive's views show. It is empty while there is no account. */
  async revision(): Promise<string> {
    return (await this.#current()).revision;
  }

  /** A recipe can be replaced, and an alert can open, without any row being written. */
  async #findRevision(): Promise<string> {
    const { archive } = this;
    const [ofWaveforms, ...others] = await Promise.all([
      ...[undefined, QUALITY].map((table) => archive.dataset(table).account.revision()),
      ...[MANIFEST, ALERTS].map(async (key) => (await archive.store.head(key))?.stamp),
    ]);
    return ofWaveforms ? digestOf([ofWaveforms, ...others].join()) : "";
  }

  hasQuality(): Promise<boolean> {
    return this.once("has quality", async () => (await this.archive.tableNames()).includes(QUALITY));
  }

  /** The channels that have files, or rows in their station's latest year. They are sorted. */
  knownIds(): Promise<string[]> {
    return this.once("known ids", async () => {
      const ids = new Set(await this.ids());
      const reader = await this.archive.days.account.open();
      await forEachConcurrently(await reader.stations(), STATIONS_AT_ONCE, async ([station, years]) => {
        for (const id of (
          await reader.ofStation(station, undefined, [Math.max(...years)].filter(Number.isFinite))
        ).ids())
          ids.add(id);
      });
      return [...ids].sort();
    });
  }

  account(): Promise<Account> {
    return this.once("account", () => auditedAccount(this.archive));
  }

  /** The channels that have days. */
  ids(): Promise<string[]> {
    return this.once("ids", () => this.archive.ids());
  }

  /** The metadata of the samples as they are stored. */
  async epochs(isWanted: (id: string) => boolean): Promise<ChannelEpoch[]> {
    const ids = await this.ids();
    if (ids.length === 0)
      return (await this.once("event epochs", async () => epochsOfEvents(this.archive, await this.events()))).filter(
        ({ id }) => isWanted(id),
      );
    const [account, epochs] = [await this.account(), [] as ChannelEpoch[]];
    const report = ({ message }: { message: string }): void => this.onError(message);
    for (const id of ids.filter(isWanted)) {
      epochs.push(
        ...(await this.once(`epochs ${id}`, async () =>
          epochsOfFiles(this.archive, await this.archive.filesOf(id), { account, report }),
        )),
      );
    }
    return epochs;
  }

  /** By time. */
  events(): Promise<StoredEvent[]> {
    return this.once("events", async () => {
      const held = new Map<string, StoredEvent>();
      for (const file of await eventFiles(this.archive.store)) {
        const found =
          this.#events.get(file.key) ??
          (await describeEvent(this.archive, file).catch((error: unknown) => this.onError(messageOf(error))));
        if (found) held.set(file.key, found);
      }
      return [...(this.#events = held).values()];
    });
  }
}
