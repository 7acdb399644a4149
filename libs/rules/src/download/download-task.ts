// Fills one day of the raw SDS tree for some channels. It waits for the network, so it runs outside the pool.
import { addToSds, sdsKey } from "@seisq/archive";
import type { ShardState, Task } from "@seisq/build";
import {
  budgetLimitsOf,
  FdsnClient,
  fetchCovered,
  localBudgets,
  missingSpans,
  resolveCentre,
  type Budgets,
  type Fetched,
} from "@seisq/clients";
import {
  clipSpans,
  daySpan,
  formatDay,
  formatDuration,
  messageOf,
  overlaps,
  SECOND_US,
  SeisqError,
  totalUs,
  uniteSpans,
  type Finding,
  type Span,
  throwIfRetryable,
} from "@seisq/core";
import { scanRecords, type RecordIndex } from "@seisq/formats";
import { nameIn, openStore, type Store } from "@seisq/store";

/** What is wanted of one channel. */
export interface DownloadItem {
  readonly id: string;
  readonly rateHz: number;
  readonly spans: readonly Span[];
  /** Its metadata calls it restricted. Some centres answer "no data" for it, or leave it out in silence. */
  readonly restricted?: boolean;
}

export interface DownloadTask extends Task {
  readonly kind: "download";
  readonly stage: "download";
  readonly raw: string;
  /** Each is asked for what those before it lack. Credentials never travel with a task. */
  readonly centres: readonly string[];
  readonly connections?: number | undefined;
  readonly day: number;
  readonly items: readonly DownloadItem[];
  readonly refetch: boolean;
}

export interface Downloaded {
  readonly state: Exclude<ShardState, "orphaned">;
  readonly coverage: number;
  readonly reason: string;
  /** The size of the day's file now. */
  readonly size: number;
  readonly receivedBytes: number;
  readonly isStorageFault?: boolean;
}

export interface DownloadResult {
  /** In the order of the task's items. */
  readonly items: Downloaded[];
  readonly warnings: string[];
}

export interface DownloadContext {
  readonly budgets?: Budgets;
  readonly signal?: AbortSignal | undefined;
}

interface ItemDownload {
  readonly item: DownloadItem;
  held: Span[];
  rateHz: number;
  size: number;
  readonly records: Uint8Array[];
  /** How many bytes of them are in the tree already. */
  storedBytes: number;
  readonly errors: SeisqError[];
}

const clients = new WeakMap<Budgets, Map<string, FdsnClient>>();

/** A client is kept, since it holds the login. */
export function clientFor(budgets: Budgets, name: string, connections: number | undefined): FdsnClient {
  const known = clients.get(budgets) ?? clients.set(budgets, new Map()).get(budgets)!;
  const key = `${connections} ${name}`;
  if (!known.has(key)) {
    const centre = resolveCentre(name);
    known.set(key, new FdsnClient(centre, { budget: budgets(centre.key, budgetLimitsOf(centre, connections)) }));
  }
  return known.get(key)!;
}

function spanOfRecord({ startUs, sampleCount, streams, stream }: RecordIndex, record: number): Span {
  return {
    startUs: startUs[record]!,
    endUs: startUs[record]! + Math.round((sampleCount[record]! * SECOND_US) / streams[stream[record]!]!.rateHz),
  };
}

const missingOf = ({ item, held, rateHz }: ItemDownload): Span[] =>
  item.spans.flatMap((span) => missingSpans(span, held, rateHz));

async function addHeld(store: Store, download: ItemDownload, day: number): Promise<number> {
  const got = await store.get(sdsKey(download.item.id, day));
  if (!got) return 0;
  const records = scanRecords(got.bytes, { file: nameIn(store, got.key) });
  const spans = [...download.held];
  for (let record = 0; record < records.count; record++) {
    const { id, rateHz } = records.streams[records.stream[record]!]!;
    if (id !== download.item.id) continue;
    spans.push(spanOfRecord(records, record));
    download.rateHz = rateHz;
  }
  download.held = uniteSpans(spans, SECOND_US / download.rateHz / 2);
  return got.size;
}

async function readHeld(store: Store, { day, refetch }: DownloadTask, item: DownloadItem): Promise<ItemDownload> {
  const download: ItemDownload = {
    item,
    held: [],
    rateHz: item.rateHz,
    size: 0,
    records: [],
    storedBytes: 0,
    errors: [],
  };
  if (refetch) return { ...download, size: (await store.head(sdsKey(item.id, day)))?.size ?? 0 };
  download.size = await addHeld(store, download, day);
  // In a tree from elsewhere, a day's first samples lie in the file of the day before.
  if (download.size > 0 && missingOf(download)[0]?.startUs === daySpan(day).startUs)
    await addHeld(store, download, day - 1);
  return download;
}

function recordsWithin(bytes: Uint8Array, span: Span): Uint8Array {
  const records = scanRecords(bytes, { file: "" });
  const within = Array.from(records.offset.subarray(0, records.count), (offset, record) =>
    overlaps(spanOfRecord(records, record), span) ? bytes.subarray(offset, offset + records.length[record]!) : [],
  );
  return Buffer.concat(within.flat());
}

const bytesIn = (records: readonly Uint8Array[]): number => records.reduce((sum, { length }) => sum + length, 0);

const joined = (records: readonly Uint8Array[]): Uint8Array =>
  records.length === 1 ? records[0]! : Buffer.concat(records);

/** Stores the records of one reply, so that a run which is killed need not ask for them again. */
async function storeReply(
  store: Store,
  day: number,
  download: ItemDownload,
  records: readonly Uint8Array[],
  report: (finding: Finding) => void,
): Promise<void> {
  try {
    const { file } = await addToSds(store, download.item.id, day, joined(records), { report });
    download.size = file?.size ?? 0;
    download.storedBytes += bytesIn(records);
  } catch {
    // `storeRecords` tries again when the task ends, and then the error is reported.
  }
}

/** Stores what a task has received of a channel, unless all of that is in the tree already. */
async function storeRecords(
  store: Store,
  { day, refetch }: DownloadTask,
  download: ItemDownload,
  report: (finding: Finding) => void,
): Promise<void> {
  const {
    item: { id, spans },
    records,
    errors,
  } = download;
  // What is held is replaced only by a full answer, since the two would otherwise be mixed.
  if (bytesIn(records) === download.storedBytes || (refetch && errors.length > 0)) return;
  const bytes = joined(records);
  for (const replace of refetch ? spans : [undefined]) {
    // A record that overhangs midnight may have an outdated copy in the neighbour's file.
    for (const own of refetch ? [day, day - 1, day + 1] : [day]) {
      if (own !== day && !(await store.head(sdsKey(id, own)))) continue;
      const { file } = await addToSds(store, id, own, own === day ? bytes : recordsWithin(bytes, daySpan(own)), {
        replace,
        report,
      });
      if (own === day) download.size = file?.size ?? 0;
    }
  }
}

function resultOf(
  download: ItemDownload,
  centres: readonly string[],
): Pick<Downloaded, "state" | "coverage" | "reason"> {
  const { item, held, errors } = download;
  const missingUs = totalUs(missingOf(download));
  if (missingUs === 0) return { state: "complete", coverage: 1, reason: "" };
  const isEmpty = item.spans.every((span) => clipSpans(held, span).length === 0);
  const coverage = isEmpty ? 0 : Math.min(0.999_999, Number((1 - missingUs / totalUs(item.spans)).toFixed(6)));
  const failure = errors.find(({ code }) => code !== "restricted");
  if (failure) return { state: "failed", coverage, reason: `the download failed: ${failure.message}` };
  if (errors[0]) return { state: "restricted", coverage, reason: `access was refused: ${errors[0].message}` };
  if (isEmpty && item.restricted)
    return {
      state: "restricted",
      coverage,
      reason: `its metadata calls it restricted, and ${centres.join(" or ")} gave nothing`,
    };
  const reason = isEmpty
    ? `no data at ${centres.join(" or ")}`
    : `${formatDuration(missingUs / SECOND_US)} not at ${centres.join(" or ")}`;
  return { state: isEmpty ? "absent" : "partial", coverage, reason };
}

export async function runDownload(
  task: DownloadTask,
  { budgets = localBudgets, signal }: DownloadContext,
): Promise<DownloadResult> {
  const store = openStore(task.raw);
  const warnings = new Set<string>();
  const report = ({ kind, message }: Finding): void => void (kind === "skipped" || warnings.add(message));
  const all: ItemDownload[] = [];
  for (const item of task.items) all.push(await readHeld(store, task, item));
  const byId = new Map(all.map((download) => [download.item.id.toUpperCase(), download]));
  const onRecords = (id: string, records: readonly Uint8Array[]): Promise<void> =>
    storeReply(store, task.day, byId.get(id)!, records, report);

  for (const name of task.centres) {
    const nowUs = Date.now() * 1000;
    const wants = all.flatMap((download) => {
      const { item, held, rateHz } = download;
      return missingOf(download).length === 0
        ? []
        : clipSpans(item.spans, { startUs: -Infinity, endUs: nowUs }).map((span) => ({
            ...span,
            id: item.id,
            held,
            rateHz,
            download,
          }));
    });
    if (wants.length === 0) break;
    // The run has sized the task, so it goes in one request.
    const maxRequestSeconds = Math.max(1, Math.ceil(totalUs(wants) / SECOND_US));
    const { fetched, findings } = await fetchCovered(clientFor(budgets, name, task.connections), wants, {
      signal,
      maxRequestSeconds,
      ...(!task.refetch && { onRecords }),
    });
    findings.forEach(report);
    for (const {
      want: { download },
      records,
      received,
      error,
    } of fetched as Fetched<(typeof wants)[number]>[]) {
      download.held = [...download.held, ...received];
      for (const run of records) download.records.push(run);
      if (error) download.errors.push(error);
    }
  }

  const items: Downloaded[] = [];
  for (const download of all) {
    const receivedBytes = bytesIn(download.records);
    if (task.refetch && download.size > 0 && receivedBytes === 0 && download.errors.length === 0) {
      warnings.add(`${download.item.id} ${formatDay(task.day)}: the centre now has nothing, so what is held stays`);
      download.held = (await readHeld(store, { ...task, refetch: false }, download.item)).held;
    }
    const result = { ...resultOf(download, task.centres), receivedBytes };
    try {
      await storeRecords(store, task, download, report);
      items.push({ ...result, size: download.size });
    } catch (error) {
      throwIfRetryable(error);
      const reason = `the download could not be stored: ${messageOf(error)}`;
      items.push({
        state: "failed",
        coverage: 0,
        reason,
        receivedBytes,
        size: download.size,
        isStorageFault: true,
      });
    }
  }
  return { items, warnings: [...warnings] };
}
