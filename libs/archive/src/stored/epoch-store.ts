import { canonicalJson, digestOf } from "@seisq/build";
import { SeisqError, type ChannelEpoch } from "@seisq/core";
import { getJson, nameIn, putJson, type Store } from "@seisq/store";

const KEPT_IN_MEMORY = 2000;
const keyOf = (digest: string): string => `metadata/${digest.slice(0, 2)}/${digest}.json`;

const responseDigests = new WeakMap<object, string>();
const epochDigests = new WeakMap<ChannelEpoch, string>();
const loaded = new Map<string, ChannelEpoch>();

function memoized<K extends object>(cache: WeakMap<K, string>, key: K, compute: () => string): string {
  if (!cache.has(key)) cache.set(key, compute());
  return cache.get(key)!;
}

/** Identifies what an epoch says, whatever its dates and whether or not its data is restricted. */
export function epochDigest(epoch: ChannelEpoch): string {
  return memoized(epochDigests, epoch, () => {
    const { startUs, endUs, restricted, response, ...rest } = epoch;
    return digestOf(
      canonicalJson([rest, response && memoized(responseDigests, response, () => digestOf(canonicalJson(response)))]),
    );
  });
}

/** Epochs without their dates, stored once each under their digest. Tasks and files refer to them by it. */
export class EpochStore {
  readonly #store: Store;
  readonly #stored = new Map<string, Promise<unknown>>();

  constructor(store: Store) {
    this.#store = store;
  }

  async put(epoch: ChannelEpoch): Promise<string> {
    const digest = epochDigest(epoch);
    if (!this.#stored.has(digest)) {
      const { startUs, endUs, restricted, ...content } = epoch;
      const stored = this.#store
        .head(keyOf(digest))
        .then((found) => found ?? putJson(this.#store, keyOf(digest), content));
      this.#stored.set(digest, stored);
      stored.catch(() => this.#stored.delete(digest));
    }
    await this.#stored.get(digest);
    return digest;
  }

  /** Gives the same object from call to call, so that what is derived from it can be cached. */
  async get(digest: string): Promise<ChannelEpoch> {
    const epoch = loaded.get(digest) ?? (await getJson<ChannelEpoch>(this.#store, keyOf(digest)));
    if (!epoch) throw new SeisqError("storage", `${nameIn(this.#store, keyOf(digest))} is missing`);
    epochDigests.set(epoch, digest);
    loaded.delete(digest);
    loaded.set(digest, epoch);
    if (loaded.size > KEPT_IN_MEMORY) loaded.delete(loaded.keys().next().value!);
    return epoch;
  }
}
