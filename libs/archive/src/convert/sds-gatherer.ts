import { dayOf, type SeisChannel } from "@seisq/core";
import { holdsRecords, scanRecords } from "@seisq/formats";
import { nameIn, type Store } from "@seisq/store";
import { sdsKey, type SdsDay } from "../sds/keys.js";
import { addToSds } from "../sds/union.js";
import { recordsOf } from "../writers/mseed.js";
import type { Conversion, Input } from "./conversion.js";
import { splitByDay } from "./day-sorter.js";

/** Records wait until there are so many, so that a day of minute files is not rewritten for each. */
const PENDING_BYTES = 2 ** 26;

/** Adds inputs to an SDS tree. A miniSEED record goes, as it is, to the day on which it starts. */
export class SdsGatherer {
  readonly #conversion: Conversion;
  readonly #store: Store;
  readonly #pending = new Map<string, SdsDay & { records: Uint8Array[] }>();
  readonly #written = new Set<string>();
  #pendingBytes = 0;

  constructor(conversion: Conversion, store: Store) {
    this.#conversion = conversion;
    this.#store = store;
  }

  async add(input: Input): Promise<void> {
    const copied = holdsRecords(input.format) ? this.#copyRecords(input) : new Set<string>();
    for (const channel of input.channels)
      if (!copied.has(channel.id)) await this.#conversion.attempt(() => this.#encode(channel));
    if (this.#pendingBytes >= PENDING_BYTES) await this.flush();
  }

  /** Gives the ids that it took. Those that a renaming takes away or adds to have to be encoded anew. */
  #copyRecords({ bytes, name }: Input): Set<string> {
    const index = scanRecords(bytes, { file: name });
    const { rename } = this.#conversion;
    const ids = new Set(index.streams.map(({ id }) => id));
    for (const id of [...ids].filter((each) => rename(each) !== each)) {
      ids.delete(id);
      ids.delete(rename(id));
    }
    for (let row = 0; row < index.count; row++) {
      const { id } = index.streams[index.stream[row]!]!;
      const offset = index.offset[row]!;
      if (ids.has(id)) this.#hold(id, dayOf(index.startUs[row]!), bytes.subarray(offset, offset + index.length[row]!));
    }
    return ids;
  }

  #encode(channel: SeisChannel): void {
    for (const [day, segments] of splitByDay(channel))
      this.#hold(channel.id, day, recordsOf([channel.with({ segments })], 2, this.#conversion.report));
  }

  #hold(id: string, day: number, records: Uint8Array): void {
    const key = `${day} ${id}`;
    if (!this.#pending.has(key)) this.#pending.set(key, { id, day, records: [] });
    this.#pending.get(key)!.records.push(records);
    this.#pendingBytes += records.length;
  }

  async flush(): Promise<void> {
    const conversion = this.#conversion;
    for (const { id, day, records } of this.#pending.values()) {
      await conversion.attempt(async () => {
        conversion.checkNotInput(this.#store, sdsKey(id, day));
        const { key, added } = await addToSds(this.#store, id, day, Buffer.concat(records), conversion);
        if (added === 0 || this.#written.has(key)) return;
        this.#written.add(key);
        conversion.result.files.push(nameIn(this.#store, key));
      });
    }
    this.#pending.clear();
    this.#pendingBytes = 0;
  }
}
