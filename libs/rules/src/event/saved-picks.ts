// Keeps in the archive the events that a centre gave with their picks, so that each is asked for once.
import { nameInKey } from "@seisq/archive";
import { digestOf } from "@seisq/build";
import type { Centre, SavedEvents } from "@seisq/clients";
import type { Store } from "@seisq/store";

const SAVED_PICKS = "picks/";

export class SavedPicks implements SavedEvents {
  readonly isReadOnly: boolean;
  readonly #store: Store;
  readonly #prefix: string;

  constructor(store: Store, { baseUrl }: Centre, isReadOnly: boolean) {
    this.isReadOnly = isReadOnly;
    this.#store = store;
    this.#prefix = `${SAVED_PICKS}${digestOf(baseUrl, 16)}/`;
  }

  #keyOf(name: string): string {
    return `${this.#prefix}${digestOf(name, 2)}/${nameInKey(name)}`;
  }

  async get(name: string): Promise<Uint8Array | undefined> {
    return (await this.#store.get(this.#keyOf(name)))?.bytes;
  }

  async put(name: string, text: string): Promise<void> {
    await this.#store.put(this.#keyOf(name), [Buffer.from(text)]);
  }

  delete(name: string): Promise<void> {
    return this.#store.delete(this.#keyOf(name));
  }
}
