// An event's rows in the account are those of its windows, each with the event's fingerprint. A row with an empty id
// stands for the event as a whole: one that failed, is orphaned, or has no window at all.
import { currentOf, eventGenerations, eventName, nameOfShard, type EventFile } from "@seisq/archive";
import { dayOf, daySpan, HOUR_US, messageOf, SECOND_US, SeisqError, type Span } from "@seisq/core";
import { setImmediate as breathe } from "node:timers/promises";
import { bytesOf } from "../catalog/file-index.js";
import { judge } from "../plan/days.js";
import { fingerprintToCompare } from "../plan/fingerprint.js";
import type { Held } from "../plan/held.js";
import type { Outlook } from "../plan/outlook.js";
import { runParts } from "../run/chain.js";
import { rowsOfFile } from "../run/file-rows.js";
import type { Work } from "../run/pass.js";
import type { Run } from "../run/run.js";
import { isStored, ShardRecorder, type ClaimedShard } from "../run/shard-recorder.js";
import { withoutSuperseded } from "../run/superseded.js";
import type { Supply } from "../run/supply.js";
import type { OwnPart } from "../sources/ownership.js";
import type { Order } from "../stages/order.js";
import { failureOf, type Outcome } from "../stages/outcome.js";
import { loadCatalogue, type Catalogue } from "./catalogue.js";
import type { EventTask } from "./event-task.js";
import { EventPlanner, targetsOf, type EventPlan, type Target } from "./planner.js";

const TASK_WINDOWS = 200;
/** Events that are cut from the same files, which have no index of byte ranges, share a task up to this many windows. */
const SHARING_WINDOWS = 5000;
/** No phase that a window is placed by arrives later. */
const LONGEST_TRAVEL_US = 3 * HOUR_US;
const WHOLE = "";
const UNLISTED = "the job's catalogue no longer has it";

type Planned = readonly [Target, EventPlan];

interface ClaimedPlan {
  readonly shard: ClaimedShard;
  readonly plan: EventPlan;
}

interface Context {
  readonly supply: Supply;
  readonly recorder: ShardRecorder;
}

const dayOfTarget = ({ originUs }: Pick<Target, "originUs">): number => (Number.isNaN(originUs) ? 0 : dayOf(originUs));

export class EventWork implements Work {
  readonly span: Span;
  readonly #run: Run;
  readonly #catalogue: Catalogue;
  readonly #targets: Target[];
  readonly #files = new Map<string, EventFile[]>();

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
    return new EventWork(run, await loadCatalogue(run, run.job.events!));
  }

  get ownParts(): readonly OwnPart[] {
    return this.#catalogue.parts;
  }

  async survey(): Promise<number> {
    const run = this.#run;
    let highest = 0;
    const listed = await run.dispatcher.retrying(() => eventGenerations(run.archive.store, { sweep: !run.isDry }));
    for (const [name, files] of listed) {
      this.#files.set(name, await withoutSuperseded(run, files));
      highest = Math.max(highest, currentOf(files)!.generation);
    }
    return highest;
  }

  async tidy(): Promise<void> {
    await this.survey();
  }

  #heldOf(event: string): Held {
    const eventRows = this.#run.account.eventRows(event);
    return { files: this.#files.get(eventName(event)) ?? [], row: eventRows.find(({ id }) => id === WHOLE), eventRows };
  }

  /** Finds out what this job may do with what the archive has of an event. `plan` is what the source has for it. */
  async #claim({ ownership }: Supply, event: string, day: number, plan?: EventPlan): Promise<ClaimedShard> {
    const held = this.#heldOf(event);
    const inputs = plan?.windows.flatMap((window) => window.inputs);
    const claim = await ownership.claimOn(held, { hasSamples: !!inputs?.length, hasChannel: true });
    const isUnanswered = claim.mayPrune && plan?.isUnanswered;
    return { id: WHOLE, event, day, held, inputs, claim: isUnanswered ? { mayPrune: false } : claim };
  }

  /** An event without samples has failed if a window of it has. */
  #emptyOutcome({ rejected, fingerprint }: EventPlan): Outcome {
    const worst =
      rejected.find(({ state }) => state === "failed") ?? rejected.find(({ state }) => state === "restricted");
    const reason = worst ? `${worst.id}: ${worst.reason}` : "no window has samples";
    return { id: WHOLE, state: worst?.state ?? "absent", coverage: 0, reason, fingerprint };
  }

  /** Deals with an event if it needs no task. */
  async #settle({ supply, recorder }: Context, target: Target, plan: EventPlan, outlook: Outlook): Promise<boolean> {
    const { tally, isDry, archive } = this.#run;
    const held = this.#heldOf(target.id);
    const day = dayOfTarget(target);
    if (!isStored(held) && plan.windows.length === 0) {
      const shard = await this.#claim(supply, target.id, day, plan);
      const outcome = { ...this.#emptyOutcome(plan), isVoid: shard.claim.mayPrune };
      await recorder.finish(shard, outcome, { windows: plan.rejected, isNews: false });
      return true;
    }
    const fingerprint = fingerprintToCompare(held, plan.fingerprint, plan.fingerprintFrom);
    const found = judge(this.#run, held, fingerprint);
    if (found !== "current" && found !== "settled") {
      outlook.add("the catalogue", day, found === "margin" ? "event" : found);
      outlook.bytes += bytesOf(plan.windows.flatMap(({ inputs }) => inputs));
      return false;
    }
    tally.summary[found === "current" ? "unchanged" : (held.row!.state as "absent" | "failed" | "orphaned")]++;
    if (found === "settled" || isDry) return true;
    const outputs = new Set(plan.windows.flatMap((window) => window.outputs));
    const isRight = !held.row && held.eventRows![0]?.fingerprint === fingerprint;
    const own = isRight
      ? held.eventRows!.filter(({ id }) => outputs.has(id))
      : await rowsOfFile(archive, held.files[0]!.key);
    const rows = [...own, ...plan.rejected].map((row) => ({
      ...row,
      event: target.id,
      day,
      fingerprint,
    }));
    await recorder.recordCurrent(
      rows,
      held,
      plan.windows.flatMap(({ inputs }) => inputs),
    );
    return true;
  }

  /** The events that the archive or its account has within the job's times, and the catalogue no longer does. */
  #strays(): Map<string, number> {
    const { job, account, sourceInDoubt } = this.#run;
    const listed = new Set(this.#targets.map(({ id }) => eventName(id)));
    const idsByName = new Map(account.events().map((event) => [eventName(event), event]));
    const strays = new Map<string, number>();
    for (const [name, [file]] of this.#files) {
      const { event, originUs } = file!;
      if (!listed.has(name) && originUs >= job.span.startUs && originUs < job.span.endUs)
        strays.set(idsByName.get(name) ?? event, dayOf(originUs));
    }
    for (const [name, event] of idsByName) {
      if (listed.has(name) || this.#files.has(name)) continue;
      const rows = account.eventRows(event);
      const needsNewRow =
        isStored(this.#heldOf(event)) || (!sourceInDoubt && rows.some(({ state }) => state === "failed"));
      const { startUs, endUs } = daySpan(rows[0]?.day ?? NaN); // The account knows no more of its time.
      if (needsNewRow && startUs >= job.span.startUs && endUs <= job.span.endUs) strays.set(event, rows[0]!.day);
    }
    return strays;
  }

  async #settleStrays({ supply, recorder }: Context): Promise<void> {
    for (const [event, day] of this.#strays()) {
      const shard = await this.#claim(supply, event, day);
      const { mayPrune, otherSource } = shard.claim;
      const outcome =
        isStored(shard.held) && !mayPrune
          ? ({ state: "orphaned", reason: `${UNLISTED}; --prune removes it` } as const)
          : ({ state: "absent", reason: UNLISTED, isVoid: mayPrune } as const);
      if (otherSource === undefined)
        await recorder.finish(shard, { id: WHOLE, coverage: 0, ...outcome }, { isNews: false });
      else recorder.spare(shard);
    }
  }

  async #finish(recorder: ShardRecorder, { shard, plan }: ClaimedPlan, [whole, ...windows]: Outcome[]): Promise<void> {
    const errors = [
      ...(whole!.errors ?? []),
      ...windows.flatMap((row) => row.errors ?? []),
      ...plan.rejected.flatMap(({ id, state, reason }) => (state === "failed" ? `${id}: ${reason}` : [])),
    ].map((message) => `${nameOfShard(shard)}: ${message}`);
    const warnings = windows.flatMap((row) => row.warnings ?? []);
    const outcome =
      whole!.state === "absent" && windows.length === 0 ? { ...whole!, ...this.#emptyOutcome(plan) } : whole!;
    await recorder.finishTask(shard, { ...outcome, errors, warnings }, [...windows, ...plan.rejected]);
  }

  async #see({ supply, recorder }: Context, all: readonly Planned[], order: Order): Promise<void> {
    const parts: ClaimedPlan[] = [];
    for (const [target, plan] of all)
      parts.push({ plan, shard: await this.#claim(supply, target.id, dayOfTarget(target), plan) });
    await runParts(this.#run, supply, parts, {
      taskOf: (batch): EventTask => ({
        ...{ kind: "events", stage: "read", order, channels: this.#run.job.channels },
        roots: supply.source.rootsOf(batch.flatMap(({ shard }) => shard.inputs!)),
        events: batch.map(({ shard, plan }) => plan.part(recorder.termsOf(shard))),
      }),
      epochsOf: ({ plan }) => plan.windows.map(({ epochs }) => epochs),
      failed: ({ plan }, error) => [failureOf(WHOLE, plan.fingerprint, error)],
      finish: (part, outcomes) => this.#finish(recorder, part, outcomes),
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
    const context = { supply, recorder: new ShardRecorder(run, supply.ownership) };
    outlook.noun = "event";
    if (!run.isDry) await this.#catalogue.save();
    if (this.#targets.length === 0) run.tally.say("the catalogue has no event that the job asks for");
    for (const target of this.#targets.filter(({ originUs }) => Number.isNaN(originUs))) {
      const row = { id: WHOLE, state: "failed", coverage: 0, reason: "it has no origin time" } as const;
      await context.recorder.finish(await this.#claim(supply, target.id, dayOfTarget(target)), row, { isNews: false });
    }
    const targets = this.#targets.filter(({ originUs }) => !Number.isNaN(originUs));
    const planner = new EventPlanner(run, supply, order);
    await this.#download(planner, supply, targets, outlook);
    await this.#settleStrays(context);

    const progress = run.tally.phase(run.isDry ? "planning" : "processing", "events", targets.length);
    let [batch, size] = [[] as Planned[], 0];
    const flush = async (): Promise<void> => {
      const full = batch;
      [batch, size] = [[], 0];
      if (full.length > 0)
        await run.dispatcher.start(() => this.#see(context, full, order).then(() => progress(full.length)));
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
        (await this.#settle(context, target, plan, outlook).catch((error: unknown) => {
          if (!(error instanceof SeisqError)) throw error;
          run.tally.summary.failed++;
          run.tally.say(`event ${target.id}: ${messageOf(error)}`, "error");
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
