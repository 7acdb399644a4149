import { compareText, daySpan, groupBy, idMatcher, uniteSpans, type ChannelEpoch } from "@seisq/core";
import { nameIn, type Store } from "@seisq/store";
import { createHash, type Hash } from "node:crypto";
import type { DayFile } from "../keys.js";
import type { Shard } from "../lost-files.js";
import { Follower, originOf } from "./follower.js";
import { Ledger, markOf, staysMessage, type Summary } from "./ledger.js";
import type { ExportSession } from "./session.js";
import { epochsOutside, epochsWithin, getStations, putStations, stationKeyOf } from "./station-file.js";
import type { Target } from "./target.js";

const STATIONS = "stations";

interface InStepRequest {
  readonly channels: readonly string[] | undefined;
  /** Exports everything anew. With `needsAll`, one file is left as it is if a shard cannot be read. */
  exportAll(needsAll: boolean): Promise<void>;
}

function addOrigins(hash: Hash, session: ExportSession, files: readonly DayFile[]): void {
  hash.update(files.map((file) => `${file.id} ${originOf(session, file)}\n`).join(""));
}

async function holds(store: Store, summary: Summary | undefined, from: string): Promise<boolean> {
  return summary?.from === from && (!summary.key || markOf(await store.head(summary.key)) === summary.mark);
}

/** The metadata of all that the folder holds. Of days that this archive does not have, what the folder `held` stays. */
async function epochsInFolder(
  session: ExportSession,
  ledger: Ledger,
  held: () => Promise<ChannelEpoch[]>,
): Promise<ChannelEpoch[]> {
  const epochs: ChannelEpoch[][] = [];
  let earlier: Map<string, ChannelEpoch[]> | undefined;
  for (const id of await ledger.ids()) {
    const entries = [...(await ledger.page(id)).values()];
    if (!entries.some(({ described }) => described)) continue;
    const days = new Set(entries.map(({ day }) => day));
    const files = (await session.settings.archive.filesOf(id)).filter(({ day }) => days.delete(day));
    const otherDays = uniteSpans([...days].map(daySpan)).map((span) => ({ ...span, endUs: span.endUs - 1 }));
    const described = files.length > 0 ? await session.describe(files) : [];
    epochs.push(epochsOutside(described, otherDays));
    if (days.size === 0) continue;
    earlier ??= groupBy(await held(), (epoch) => epoch.id);
    epochs.push(epochsWithin(earlier.get(id) ?? [], otherDays));
  }
  return epochs.flat();
}

async function followStations(session: ExportSession, store: Store, ledger: Ledger, from: string): Promise<void> {
  let summary = await ledger.summary(STATIONS);
  if (session.result.written + session.result.removed > 0 || !(await holds(store, summary, from))) {
    const { key, exists } = await stationKeyOf({ store });
    const epochs = await epochsInFolder(session, ledger, async () => (exists ? getStations(store, key) : []));
    if (epochs.length === 0 && summary?.key === key) await store.delete(key);
    summary = epochs.length === 0 ? { from } : { from, key, mark: markOf(await putStations(store, key, epochs)) };
    await ledger.setSummary(STATIONS, summary);
  }
  if (summary?.key) session.result.metadata = nameIn(store, summary.key);
}

async function followInFolder(session: ExportSession, store: Store, { channels }: InStepRequest): Promise<void> {
  const { archive, format } = session.settings;
  const ledger = new Ledger(store, format.name, archive.store.location);
  const follower = new Follower(session, store, ledger);
  const ids = new Set([...(await ledger.ids()).filter(idMatcher(channels)), ...(await archive.ids(channels))]);
  const origins = createHash("sha256");
  for (const id of session.visit([...ids].sort(compareText))) addOrigins(origins, session, await follower.follow(id));
  if (!format.holds.includes("epochs")) await followStations(session, store, ledger, origins.digest("hex"));
}

/** One file is written anew whenever anything in it has changed. */
async function followInFile(session: ExportSession, target: Required<Target>, request: InStepRequest): Promise<void> {
  const { archive, format, span } = session.settings;
  const { store, name } = target;
  const ledger = new Ledger(store, format.name, archive.store.location);
  const origins = createHash("sha256");
  const shards: Shard[] = [];
  for (const id of await archive.ids(request.channels)) {
    const files = await archive.filesOf(id, span);
    addOrigins(origins, session, files);
    for (const { day } of files) shards.push({ id, day });
  }
  const from = origins.digest("hex");
  const summary = await ledger.summary(name);
  if (await holds(store, summary, from)) return session.count("unchanged", shards.length);
  const obstacle = await session.departures.obstacleToRewrite(store, summary, shards, { ...request, span });
  if (obstacle) {
    session.settings.onFailure(obstacle);
    return session.count("failed");
  }
  await request.exportAll(!!(await store.head(name)));
  const left = shards.length === 0 && summary?.mark ? markOf(await store.head(name)) : undefined;
  if (left && left === summary?.mark) await store.delete(name);
  else if (left) session.settings.report({ kind: "warning", message: staysMessage(store, name) });
  const made = { key: name, mark: markOf(await store.head(name)), shards };
  await ledger.setSummary(name, { ...made, from: session.result.failed === 0 ? from : "" });
}

/** Makes a target follow an archive. When nothing has changed, both are only listed. */
export function keepInStep(session: ExportSession, { store, name }: Target, request: InStepRequest): Promise<void> {
  return name === undefined ? followInFolder(session, store, request) : followInFile(session, { store, name }, request);
}
