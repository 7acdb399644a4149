// An event's rows in the account are those of its windows, each with the event's fingerprint. A row with an empty id
// stands for the event as a whole: one that failed, is orphaned, or has no window at all.
import { currentOf, eventGenerations, eventName, type AccountRow, type EventFile } from "@seisq/archive";
import { dayOf, daySpan, HOUR_US, messageOf, SECOND_US, SeisqError, type Span } from "@seisq/core";
import { setImmediate as breathe } from "node:timers/promises";
import { bytesOf } from "../catalog/file-index.js";
import { judge } from "../plan/days.js";
import type { Outlook } from "../plan/outlook.js";
import { runParts } from "../run/chain.js";
import type { Work } from "../run/run-job.js";
import type { Run } from "../run/run.js";
import { countOutcome } from "../run/settler.js";
import type { Supply } from "../run/supply.js";
import type { Order } from "../stages/order.js";
import { failureOf, type Outcome } from "../stages/outcome.js";
import { loadCatalogue, type Catalogue } from "./catalogue.js";
import type { EventTask } from "./event-task.js";
import { EventPlanner, targetsOf, type EventPlan, type Target } from "./planner.js";
import { rowsOfEventFile } from "./write-event.js";

const TASK_WINDOWS = 200;
/** Events that are cut from the same files, which have no index of byte ranges, share a task up to this many windows. */
const SHARING_WINDOWS = 5000;
/** No phase that a window is placed by arrives later. */
const LONGEST_TRAVEL_US = 3 * HOUR_US;
const WHOLE = "";
const UNLISTED = "the job's catalogue no longer has it";

type Planned = readonly [Target, EventPlan];

const dayOfTarget = ({ originUs }: Pick<Target, "originUs">): number => (Number.isNaN(originUs) ? 0 : dayOf(originUs));

export class EventWork implements Work {
  readonly span: Span;
  readonly #run: Run;
  readonly #catalogue: Catalogue;
  readonly #targets: Target[];
  #files = new Map<string, EventFile[]>();

  private constructor(run: Run, catalogue: Catalogue) {
    const { window } = run.job.events!;
    this.#run = run;
    this.#catalogue = catalogue;
    this.#targets = targetsOf(run.job.events!, catalogue.events, catalogue.originsUs).reverse();
    const timesUs = this.#targets.map(({ originUs }) => originUs).filter(Number.isFinite);
    const [firstUs, lastUs] = [
      timesUs.reduce((a, b) => Math.min(a, b), Infinity),
      timesUs.reduce((a, b) => Math.max(a, b), -Infinity),
    ];
    this.span =
      timesUs.length === 0
        ? { startUs: 0, endUs: 0 }
        : {
            startUs: firstUs - Math.ceil(Math.max(0, window.before) * SECOND_US),
            endUs: lastUs + LONGEST_TRAVEL_US + Math.ceil(Math.max(0, window.after) * SECOND_US),
          };
  }

  static async load(run: Run): Promise<EventWork> {
    const files = await eventGenerations(run.archive.store, { sweep: !run.isDry });
    const work = new EventWork(run, await loadCatalogue(run, run.job.events!));
    work.#files = files;
    return work;
  }

  /** The archive was listed before even the catalogue was read. */
  survey(): Promise<void> {
    return Promise.resolve();
  }

  /** Writes an event's rows, unless the account has just these. */
  async #record(
    target: Pick<Target, "id" | "originUs">,
    outcomes: readonly Outcome[],
    fingerprint: string | undefined,
    old: readonly AccountRow[] = [],
  ): Promise<void> {
    const rows = outcomes.map(({ id, state, coverage, reason }) => ({
      id,
      event: target.id,
      day: dayOfTarget(target),
      state,
      coverage,
      reason,
      fingerprint,
    }));
    const words = (all: readonly Outcome[]): string =>
      all
        .map((row) => `${row.id} ${row.state} ${row.reason} ${row.fingerprint}`)
        .sort()
        .join();
    if (words(rows) !== words(old)) await this.#run.record(...rows);
  }

  /** An event without samples has failed if a window of it has. */
  #emptyRows({ rejected }: EventPlan): Outcome[] {
    const worst =
      rejected.find(({ state }) => state === "failed") ?? rejected.find(({ state }) => state === "restricted");
    return [
      {
        id: WHOLE,
        state: worst?.state ?? "absent",
        coverage: 0,
        reason: worst ? `${worst.id}: ${worst.reason}` : "no window has samples",
      },
      ...rejected,
    ];
  }

  /** Deals with an event if it needs no task. */
  async #settle(target: Target, plan: EventPlan, outlook: Outlook): Promise<boolean> {
    const run = this.#run;
    const files = this.#files.get(eventName(target.id)) ?? [];
    const [file, rows] = [currentOf(files), run.account.eventRows(target.id)];
    const whole = rows.find(({ id }) => id === WHOLE);
    if (!file && plan.windows.length === 0) {
      const empty = this.#emptyRows(plan);
      countOutcome(run, `event ${target.id}`, empty[0]!);
      await this.#record(target, empty, plan.fingerprint, rows);
      return true;
    }
    const found = judge(run, { files, row: whole }, plan.fingerprint);
    if (found !== "current" && found !== "settled") {
      outlook.add("the catalogue", dayOfTarget(target), found === "margin" ? "event" : found);
      outlook.bytes += bytesOf(plan.windows.flatMap(({ inputs }) => inputs));
      return false;
    }
    if (!run.isDry && files.length > 1)
      await run.archive.remove(files.flatMap((each) => (each === file ? [] : each.key)));
    run.tally.summary[found === "current" ? "unchanged" : (whole!.state as "absent" | "failed" | "orphaned")]++;
    if (found === "settled" || run.isDry) return true;
    const outputs = new Set(plan.windows.flatMap((window) => window.outputs));
    const isRight = !whole && rows[0]?.fingerprint === plan.fingerprint;
    const own = isRight ? rows.filter(({ id }) => outputs.has(id)) : await rowsOfEventFile(run.archive, file!.key);
    await this.#record(target, [...own, ...plan.rejected], plan.fingerprint, rows);
    return true;
  }

  /** Files and failures of events that the catalogue no longer has. */
  async #settleStrays(): Promise<void> {
    const { job, archive, account, tally, prunes, isDry } = this.#run;
    const names = new Set(this.#targets.map(({ id }) => eventName(id)));
    for (const [name, files] of this.#files) {
      const { event, originUs } = currentOf(files)!;
      if (names.has(name) || originUs < job.span.startUs || originUs >= job.span.endUs) continue;
      if (prunes && !isDry)
        await archive.remove(files.toSorted((a, b) => a.generation - b.generation).map(({ key }) => key));
      tally.summary[prunes ? "removed" : "orphaned"]++;
      const reason = prunes ? UNLISTED : `${UNLISTED}; --prune removes it`;
      await this.#record(
        { id: event, originUs },
        [{ id: WHOLE, state: prunes ? "absent" : "orphaned", coverage: 0, reason }],
        undefined,
        account.eventRows(event),
      );
    }
    if (this.#run.sourceInDoubt) return;
    for (const id of account.events()) {
      if (names.has(eventName(id)) || this.#files.has(eventName(id))) continue;
      const failure = account.eventRows(id).find(({ state }) => state === "failed");
      if (!failure) continue;
      const { startUs, endUs } = daySpan(failure.day); // The account knows no more of its time.
      if (startUs >= job.span.startUs && endUs <= job.span.endUs)
        await this.#record(
          { id, originUs: startUs },
          [{ id: WHOLE, state: "absent", coverage: 0, reason: UNLISTED }],
          undefined,
        );
    }
  }

  async #finish([target, plan]: Planned, [whole, ...windows]: Outcome[]): Promise<void> {
    const isWritten = whole!.state === "complete" || whole!.state === "partial";
    const errors = [
      ...windows.flatMap((row) => row.errors ?? []),
      ...plan.rejected.flatMap(({ id, state, reason }) => (state === "failed" ? `${id}: ${reason}` : [])),
    ];
    const warnings = windows.flatMap((row) => row.warnings ?? []);
    countOutcome(this.#run, `event ${target.id}`, {
      ...whole!,
      errors: errors.map((message) => `event ${target.id}: ${message}`),
      warnings,
    });
    await this.#record(target, [...(isWritten ? [] : [whole!]), ...windows, ...plan.rejected], whole!.fingerprint);
  }

  #see(all: readonly Planned[], supply: Supply, order: Order): Promise<void> {
    return runParts(this.#run, supply, all, {
      taskOf: (batch): EventTask => ({
        ...{ kind: "events", stage: "read", order, channels: this.#run.job.channels },
        roots: supply.source.rootsOf(batch.flatMap(([, { windows }]) => windows.flatMap(({ inputs }) => inputs))),
        events: batch.map(([{ id }, plan]) => plan.part(this.#files.get(eventName(id)) ?? [])),
      }),
      epochsOf: ([, { windows }]) => windows.map(({ epochs }) => epochs),
      failed: ([, { fingerprint }], error) => [failureOf(WHOLE, fingerprint, error)],
      finish: (planned, outcomes) => this.#finish(planned, outcomes),
    });
  }

  async #download(planner: EventPlanner, supply: Supply, targets: readonly Target[], outlook: Outlook): Promise<void> {
    const { downloads } = supply;
    downloads?.wantWindows(planner.wanted(targets), outlook);
    if (!downloads || this.#run.isDry) return;
    const progress = this.#run.tally.phase("downloading", "channel-days", outlook.downloads!.days);
    await downloads.fetch(supply, () => progress(1));
  }

  async perform(supply: Supply, order: Order, outlook: Outlook): Promise<void> {
    const run = this.#run;
    outlook.noun = "event";
    if (!run.isDry) await this.#catalogue.save();
    if (this.#targets.length === 0) run.tally.say("the catalogue has no event that the job asks for");
    for (const target of this.#targets.filter(({ originUs }) => Number.isNaN(originUs))) {
      const row = { id: WHOLE, state: "failed", coverage: 0, reason: "it has no origin time" } as const;
      countOutcome(run, `event ${target.id}`, row);
      await this.#record(target, [row], undefined, run.account.eventRows(target.id));
    }
    const targets = this.#targets.filter(({ originUs }) => !Number.isNaN(originUs));
    const planner = new EventPlanner(run, supply, order);
    await this.#download(planner, supply, targets, outlook);
    await this.#settleStrays();

    const progress = run.tally.phase(run.isDry ? "planning" : "processing", "events", targets.length);
    let [batch, size] = [[] as Planned[], 0];
    const flush = async (): Promise<void> => {
      const full = batch;
      [batch, size] = [[], 0];
      if (full.length > 0)
        await run.dispatcher.start(() => this.#see(full, supply, order).then(() => progress(full.length)));
    };
    for (const target of targets) {
      run.dispatcher.signal.throwIfAborted();
      const awaited =
        run.isDry &&
        supply.downloads &&
        [...planner.sightings(target)].some(
          ([{ ids }, found]) => "span" in found && supply.downloads!.wasAsked(ids, dayOf(found.span.startUs)),
        );
      if (awaited) outlook.add("the catalogue", dayOfTarget(target), "download");
      const plan = awaited ? undefined : planner.plan(target);
      const isSettled =
        !plan ||
        (await this.#settle(target, plan, outlook).catch((error: unknown) => {
          if (!(error instanceof SeisqError)) throw error;
          countOutcome(run, `event ${target.id}`, {
            id: WHOLE,
            state: "failed",
            coverage: 0,
            reason: messageOf(error),
          });
          return true;
        }));
      await breathe();
      if (isSettled || run.isDry) {
        progress(1);
        continue;
      }
      const shares =
        batch[0] &&
        dayOfTarget(batch[0][0]) === dayOfTarget(target) &&
        plan.windows.some(({ inputs }) => inputs.some(({ access }) => access === "whole" || access === "listed"));
      if (run.flags.staged || size + plan.windows.length > (shares ? SHARING_WINDOWS : TASK_WINDOWS)) await flush();
      batch.push([target, plan]);
      size += plan.windows.length + 1;
    }
    await flush();
    await run.dispatcher.drain();
  }
}
