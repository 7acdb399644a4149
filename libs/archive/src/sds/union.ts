import { counted, hasCode, sampleTimeUs, SeisqError, type Report, type Span } from "@seisq/core";
import { scanRecords, type RecordIndex } from "@seisq/formats";
import { nameIn, type ObjectInfo, type Store } from "@seisq/store";
import { hash } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { sdsKey } from "./keys.js";

/** Options of {@link addToSds}. */
export interface AddToSdsOptions {
  /** First drop the channel's held records that have a sample in this span. */
  readonly replace?: Span | undefined;
  /** Where the records come from, for messages. */
  readonly source?: string | undefined;
  /** Is told of bytes that were left out or set aside. */
  readonly report?: Report | undefined;
}

/** What {@link addToSds} did. */
export interface SdsAddition {
  readonly key: string;
  /** Records that the file did not hold before. */
  readonly added: number;
  /** Records that `replace` dropped and that did not come again. */
  readonly removed: number;
  /** Records in the file now. */
  readonly records: number;
  /** The file as it now is; undefined if there is none. */
  readonly file: ObjectInfo | undefined;
  /** The key of a hidden file with those bytes of the old file that were no data records. */
  readonly setAside?: string;
}

interface DataRecord {
  readonly id: string;
  readonly bytes: Uint8Array;
  readonly startUs: number;
  readonly lastUs: number;
  readonly hash: string;
}

const MAX_ATTEMPTS = 12;
const NOTHING = new Uint8Array(0);

function recordsOf(bytes: Uint8Array, index: RecordIndex): DataRecord[] {
  return Array.from({ length: index.count }, (_, row) => {
    const { id, rateHz } = index.streams[index.stream[row]!]!;
    const [offset, startUs] = [index.offset[row]!, index.startUs[row]!];
    return {
      id,
      bytes: bytes.subarray(offset, offset + index.length[row]!),
      startUs,
      lastUs: sampleTimeUs({ startUs }, rateHz, index.sampleCount[row]! - 1),
      hash: `${index.hashHigh[row]}-${index.hashLow[row]}`,
    };
  });
}

/** What lies between and around the records. */
function remainderOf(bytes: Uint8Array, index: RecordIndex): Buffer {
  const parts: Uint8Array[] = [];
  let at = 0;
  for (let row = 0; row < index.count; row++) {
    if (index.offset[row]! > at) parts.push(bytes.subarray(at, index.offset[row]));
    at = index.offset[row]! + index.length[row]!;
  }
  return Buffer.concat([...parts, bytes.subarray(at)]);
}

const byHash = (records: readonly DataRecord[]): Map<string, DataRecord> =>
  new Map(records.toReversed().map((record) => [record.hash, record]));

/** Ties go by content, so that the file does not depend on the order in which its records came. */
const inTime = (a: DataRecord, b: DataRecord): number => a.startUs - b.startUs || (a.hash < b.hash ? -1 : 1);

async function setAside(store: Store, key: string, remainder: Uint8Array): Promise<string> {
  const aside = key.replace(/[^/]+$/, (name) => `.${name}.${hash("sha256", remainder, "hex").slice(0, 12)}.rest`);
  await store.put(aside, [remainder], { settle: true });
  return aside;
}

async function unite(
  store: Store,
  { id, key }: { readonly id: string; readonly key: string },
  incoming: readonly DataRecord[],
  { replace, report }: AddToSdsOptions,
): Promise<SdsAddition> {
  const old = await store.get(key);
  const bytes = old?.bytes ?? NOTHING;
  // The stamp is taken after the read, so it would vouch for what was appended meanwhile.
  if (old && old.size !== bytes.length)
    throw new SeisqError("conflict", `${nameIn(store, key)} was changed by someone else`, { retryable: true });
  const index = scanRecords(bytes, { file: nameIn(store, key) });
  const held = byHash(recordsOf(bytes, index));
  const isReplaced = (record: DataRecord): boolean =>
    !!replace && record.id === id && record.startUs < replace.endUs && record.lastUs >= replace.startUs;
  const united = byHash([...[...held.values()].filter((record) => !isReplaced(record)), ...incoming]);
  const added = [...united.keys()].filter((digest) => !held.has(digest)).length;
  const counts = { key, added, removed: held.size + added - united.size, records: united.size };
  if (added + counts.removed === 0) return { ...counts, file: old && { key, size: old.size, stamp: old.stamp } };

  const remainder = remainderOf(bytes, index);
  const aside = remainder.length > 0 ? await setAside(store, key, remainder) : undefined;
  const content = Buffer.concat([...united.values()].sort(inTime).map((record) => record.bytes));
  const file = await store.put(key, [content], { ifStamp: old?.stamp ?? null });
  if (content.length === 0) await store.delete(key);
  if (aside) {
    const message = `${nameIn(store, key)}: moved ${counted(remainder.length, "byte")} without data records to ${nameIn(store, aside)}`;
    report?.({ kind: "warning", id, byteLength: remainder.length, message });
  }
  return { ...counts, file: content.length > 0 ? file : undefined, ...(aside && { setAside: aside }) };
}

/** Writers within one thread take turns. That spares them conflicts. */
const turns = new Map<string, Promise<unknown>>();

async function inTurn<T>(name: string, work: () => Promise<T>): Promise<T> {
  const turn = (turns.get(name) ?? Promise.resolve()).then(work, work);
  turns.set(name, turn);
  try {
    return await turn;
  } finally {
    if (turns.get(name) === turn) turns.delete(name);
  }
}

/**
 * Adds miniSEED records, as they are, to the file of a channel and day in an SDS tree. Equal records are kept once and
 * all are sorted by time. The file is replaced in one step, and not touched if nothing changes. The caller decides
 * which records belong to the day; those of other channels, and bytes that are no data records, are reported and left out.
 */
export async function addToSds(
  store: Store,
  id: string,
  day: number,
  records: Uint8Array,
  options: AddToSdsOptions = {},
): Promise<SdsAddition> {
  const key = sdsKey(id, day);
  const source = options.source ?? `the records for ${key}`;
  const index = scanRecords(records, { file: source });
  for (const finding of index.findings) if (finding.kind !== "assumed") options.report?.(finding);
  const incoming = recordsOf(records, index).filter((record) => record.id === id);
  if (incoming.length < index.count) {
    const message = `${source}: left out ${counted(index.count - incoming.length, "record")} of channels other than ${id}`;
    options.report?.({ kind: "dropped", id, message });
  }
  return inTurn(nameIn(store, key), async () => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await unite(store, { id, key }, incoming, options);
      } catch (error) {
        if (!hasCode(error, "conflict") || attempt === MAX_ATTEMPTS) throw error;
        await setTimeout(Math.random() * Math.min(1000, 5 * 2 ** attempt));
      }
    }
  });
}
