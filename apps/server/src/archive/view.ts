// What the server knows of its archive. All of it is found again once the account has changed.
import {
  auditedAccount,
  describeEvent,
  epochsOfEvents,
  epochsOfFiles,
  eventFiles,
  MANIFEST,
  type Account,
  type Archive,
  type StoredEvent,
} from "@seisq/archive";
import { messageOf, type ChannelEpoch } from "@seisq/core";

const RECHECK_MS = 1000;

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
  readonly onError: (message: string) => void;
  #snapshot = new Snapshot("");
  #checking: Promise<Snapshot> | undefined;
  #checkedMs = 0;
  /** By key. Files never change, so these outlive a snapshot. */
  #events = new Map<string, StoredEvent>();

  constructor(archive: Archive, onError: (message: string) => void) {
    this.archive = archive;
    this.onError = onError;
  }

  /** Finds something out once for as long as the archive stays as it is. */
  async once<T>(name: string, find: () => Promise<T>): Promise<T> {
    if (Date.now() - this.#checkedMs > RECHECK_MS) {
      this.#checkedMs = Date.now();
      this.#checking = this.#revision().then((revision) =>
        revision && revision === this.#snapshot.revision ? this.#snapshot : (this.#snapshot = new Snapshot(revision)),
      );
    }
    return (await this.#checking!).once(name, find);
  }

  /** A recipe can be replaced without any row being written. */
  async #revision(): Promise<string> {
    const revision = await this.archive.days.account.revision();
    return revision && `${revision} ${(await this.archive.store.head(MANIFEST))?.stamp}`;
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
