import { daySpan, overlaps } from "@seisq/core";
import type { Store } from "@seisq/store";
import type { DayFile } from "../keys.js";
import { lastCopyMessage } from "./departures.js";
import type { Ledger } from "./ledger.js";
import { isFull, OwnedFiles, type Entries, type Replacement } from "./owned-files.js";
import { byteLengthOf, type ExportSession } from "./session.js";

/** Identifies the samples that are exported of a file. */
export function originOf(session: ExportSession, file: DayFile): string {
  const { startUs, endUs } = session.settings.span;
  return `${file.fingerprint} ${Math.max(file.startUs, startUs)} ${Math.min(file.lastUs + 1, endUs)}`;
}

/** Brings the days in a folder in step, channel by channel. */
export class Follower {
  readonly #session: ExportSession;
  readonly #ledger: Ledger;
  readonly #owned: OwnedFiles;

  constructor(session: ExportSession, store: Store, ledger: Ledger) {
    this.#session = session;
    this.#ledger = ledger;
    this.#owned = new OwnedFiles(store, ledger, session.settings.report);
  }

  /** Gives the channel's archived files within the span. */
  async follow(id: string): Promise<DayFile[]> {
    const session = this.#session;
    const { archive, span } = session.settings;
    // In this order, whatever the ledger knows was archived before the listing, so it cannot wrongly seem gone.
    const byDay = new Map<number, Entries>();
    for (const [key, entry] of await this.#ledger.page(id))
      byDay.set(entry.day, [...(byDay.get(entry.day) ?? []), [key, entry]]);
    const archived = await archive.filesOf(id);
    const files = archived.filter(({ startUs, lastUs }) => startUs < span.endUs && lastUs >= span.startUs);

    const stale: DayFile[] = [];
    for (const file of files)
      if (!(await this.#owned.areCurrent(originOf(session, file), byDay.get(file.day)))) stale.push(file);
    session.count("unchanged", files.length - stale.length);
    await session.flag(await this.#redo(id, stale, byDay));

    for (const { day } of archived) byDay.delete(day);
    await this.#followDepartures(
      id,
      [...byDay].filter(([day]) => overlaps(daySpan(day), span)),
    );
    return files;
  }

  /** Deals with the exported days that the archive does not have. */
  async #followDepartures(id: string, days: readonly [day: number, entries: Entries][]): Promise<void> {
    const removed: Entries[] = [];
    for (const [day, entries] of days) {
      const fate = await this.#session.departures.fateOf({ id, day }, entries[0]![1], this.#ledger);
      if (fate === "remove") removed.push(entries);
      if (fate === "last-copy") await this.#owned.keep(id, entries, lastCopyMessage({ id, day }));
    }
    if (removed.length === 0) return;
    await this.#owned.remove(id, removed.flat());
    this.#session.count("removed", removed.length);
  }

  /** Gives those that were written. */
  async #redo(id: string, stale: readonly DayFile[], byDay: ReadonlyMap<number, Entries>): Promise<DayFile[]> {
    const session = this.#session;
    const written: DayFile[] = [];
    let [batch, batchBytes] = [[] as Replacement[], 0];
    for (const file of stale) {
      const day = await session.encode(file);
      const replacement = day && {
        entry: { day: file.day, from: originOf(session, file), ...(day.described && { described: true }) },
        outputs: day.outputs,
        old: byDay.get(file.day) ?? [],
      };
      const obstacle = replacement && (await this.#owned.obstacleTo(id, replacement));
      if (obstacle) session.fail(file, obstacle);
      else if (replacement) {
        batch.push(replacement);
        written.push(file);
        for (const output of replacement.outputs) batchBytes += byteLengthOf(output);
      }
      if (batch.length > 0 && (isFull(batch, batchBytes) || file === stale.at(-1))) {
        await this.#owned.write(id, batch);
        for (const { outputs } of batch) session.countFiles(outputs);
        session.count("written", batch.length);
        [batch, batchBytes] = [[], 0];
      }
    }
    return written;
  }
}
