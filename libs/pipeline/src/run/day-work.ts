// A continuous job goes through its days twice. The first round, channel by channel, settles all that needs no task and
// keeps a few bytes for each day that does. The second, newest day first, turns those into tasks as threads fall free.
import type { Generation } from "@seisq/archive";
import { daySpan, idMatcher, type Span } from "@seisq/core";
import { setImmediate as breathe } from "node:timers/promises";
import { bytesOf } from "../catalog/file-index.js";
import { DayPlanner } from "../plan/days.js";
import type { Held } from "../plan/held.js";
import type { Outlook } from "../plan/outlook.js";
import { patternAdvice, warnOfSteps } from "../plan/step-warnings.js";
import { Units, type Unit } from "../plan/units.js";
import type { Order } from "../stages/order.js";
import { MAX_MARGIN_US, sensorOf } from "../steps/recipe.js";
import { DayTasks } from "./day-tasks.js";
import type { Work } from "./pass.js";
import type { Run } from "./run.js";
import { Settler } from "./settler.js";
import { withoutSuperseded } from "./superseded.js";
import { daysOf, type Supply } from "./supply.js";
import { Window } from "./window.js";

/** A longer hole between a channel's days is no outage but a wrong date, or another deployment. */
const MAX_HOLE_DAYS = 366;
const LISTINGS_AT_ONCE = 8;

type Holdings = Map<string, Held>;

/** The units that wait on one day. Most have nothing in the archive, and so no holdings. */
interface Waiting {
  readonly units: Unit[];
  readonly holdings: Map<Unit, Holdings>;
}

export class DayWork implements Work {
  readonly ownParts = [];
  readonly #run: Run;
  readonly #files = new Map<string, Map<number, readonly Generation[]>>();

  constructor(run: Run) {
    this.#run = run;
  }

  get span(): Span {
    return this.#run.job.span;
  }

  /** Lists a channel within the job's days, tidies it, and gives each day's current file. */
  async #listTidily(id: string): Promise<Map<number, Generation[]>> {
    const { archive, job, isDry, dispatcher } = this.#run;
    const days = new Map<number, Generation[]>();
    // Among thousands of listings, one is likely to fail more often than the store's own client tries.
    const listed = await dispatcher.retrying(() => archive.generations(id, job.span, { sweep: !isDry }));
    for (const [day, files] of listed) {
      const [current] = files.length > 1 ? await withoutSuperseded(this.#run, files, daySpan(day)) : files;
      const { key, generation, fingerprint } = current!;
      days.set(day, [{ key, generation, fingerprint }]);
    }
    return days;
  }

  /** Hands over the current files of each channel that the job may have to do with. */
  async #listChannels(take: (id: string, days: Map<number, Generation[]>) => void): Promise<void> {
    const { archive, job, dispatcher } = this.#run;
    const isWanted = idMatcher(job.channels);
    const mayBeWanted = (id: string): boolean =>
      isWanted(id) || [..."ZNE123"].some((code) => isWanted(sensorOf(id) + code));
    const listings = new Window(() => LISTINGS_AT_ONCE);
    for (const id of (await dispatcher.retrying(() => archive.ids())).filter(mayBeWanted)) {
      dispatcher.signal.throwIfAborted();
      await listings.start(async () => take(id, await this.#listTidily(id)));
    }
    await listings.drain();
  }

  async survey(): Promise<number> {
    let highest = 0;
    await this.#listChannels((id, days) => {
      this.#files.set(id, days);
      for (const [file] of days.values()) highest = Math.max(highest, file!.generation);
    });
    return highest;
  }

  tidy(): Promise<void> {
    return this.#listChannels(() => {});
  }

  #takeHoldings({ heldIds }: Unit): Map<number, Holdings> {
    const days = new Map<number, Holdings>();
    for (const id of heldIds) {
      const files = this.#files.get(id);
      this.#files.delete(id);
      const rows = new Map(this.#run.account.rows(id).map((row) => [row.day, row]));
      for (const day of new Set([...(files?.keys() ?? []), ...rows.keys()])) {
        days.set(
          day,
          (days.get(day) ?? new Map<string, Held>()).set(id, { files: files?.get(day) ?? [], row: rows.get(day) }),
        );
      }
    }
    return days;
  }

  /** The days on which a unit should have samples: the job's or, where that leaves them open, those between its own. */
  #askedDays({ ids }: Unit, { source, downloads }: Supply): Set<number> {
    if (downloads) return new Set(ids.flatMap((id) => downloads.days(id)));
    const [first, end] = daysOf(this.#run.job.span);
    const own = [...new Set(ids.flatMap((id) => [...source.days(id)]))].filter((day) => day >= first && day < end);
    const asked = new Set(own);
    if (ids.length === 0) return asked;
    const isBounded = Number.isFinite(first) && Number.isFinite(end);
    const posts = [
      first - 1,
      ...own.sort((a, b) => a - b),
      Math.min(end, daysOf({ startUs: 0, endUs: Date.now() * 1000 })[1]),
    ];
    posts.slice(1).forEach((next, index) => {
      const isOpenEnd = index === own.length && !Number.isFinite(end);
      if (isOpenEnd || (!isBounded && next - posts[index]! > MAX_HOLE_DAYS)) return;
      for (let day = posts[index]! + 1; day < next; day++) asked.add(day);
    });
    return asked;
  }

  #unitsOf(units: Units, { source, downloads }: Supply): Unit[] {
    const { job, account, tally } = this.#run;
    const found = downloads?.ids() ?? source.ids();
    const unmet = (job.channels ?? []).filter((pattern) => !found.some(idMatcher([pattern])));
    const named = downloads
      ? []
      : unmet
          .filter((pattern) => /^([^.*?]*\.){3}[^.*?]*$/.test(pattern))
          .map((id) => id.toUpperCase().replace(".--.", ".."));
    const joins = units.divide(found, []).flatMap(({ ids }) => units.course(ids).outputs);
    const lacking = unmet.filter((pattern) => !joins.some(idMatcher([pattern])));
    if (lacking.length > 0)
      tally.say(`the source has no channel that matches ${lacking.join(", ")}${patternAdvice(lacking[0]!, found)}`);
    else if (found.length === 0) tally.say("the source holds no waveforms");
    return units.divide(
      [...found, ...named.filter((id) => !joins.includes(id))],
      [...this.#files.keys(), ...account.ids()],
    );
  }

  async perform(supply: Supply, order: Order, outlook: Outlook): Promise<void> {
    const run = this.#run;
    const { downloads } = supply;
    const units = new Units(order, run.job.channels);
    const [planner, settler] = [new DayPlanner(run, supply, units), new Settler(run, supply, units)];
    downloads?.wantDays((id, rateHz) => Math.min(MAX_MARGIN_US, units.course([id]).route.marginUs(rateHz)), outlook);
    const [first, end] = daysOf(run.job.span);
    /** By centre, since a slow one must not hold up the others, and then by day. */
    const lanes = new Map<string, Map<number, Waiting>>();
    let waitingCount = 0;

    const all = this.#unitsOf(units, supply);
    warnOfSteps(run, supply, units, all);
    for (const unit of all) {
      run.dispatcher.signal.throwIfAborted();
      const { route, outputs } = units.course(unit.ids);
      for (const seam of route.seams()) run.tally.say(seam);
      const [held, asked] = [this.#takeHoldings(unit), this.#askedDays(unit, supply)];
      const name = downloads?.laneOf(unit.ids) ?? "";
      const lane = lanes.get(name) ?? lanes.set(name, new Map()).get(name)!;
      for (const day of new Set([...asked, ...held.keys()])) {
        if (day < first || day >= end) continue;
        if (downloads?.isPendingNear(unit.ids, day)) for (const id of outputs) outlook.add(id, day, "download");
        else {
          const { verdicts, work } = planner.plan(unit, day, held.get(day), asked.has(day));
          if (!work || run.isDry) for (const verdict of verdicts) await settler.settle(verdict, day, unit);
          if (!work) continue;
          for (const verdict of verdicts) if (verdict.is === "todo") outlook.add(verdict.id, day, verdict.cause);
          outlook.bytes += bytesOf(work.inputs);
        }
        const waiting = lane.get(day) ?? lane.set(day, { units: [], holdings: new Map() }).get(day)!;
        waiting.units.push(unit);
        if (held.has(day)) waiting.holdings.set(unit, held.get(day)!);
        waitingCount++;
      }
      await breathe();
    }
    if (run.isDry) return;

    const progress = run.tally.phase(downloads ? "downloading and processing" : "processing", "shards", outlook.todo);
    const workOff = async ([name, lane]: [string, Map<number, Waiting>]): Promise<void> => {
      const tasks = new DayTasks(run, supply, order, settler, waitingCount, () => progress(1));
      for (const day of [...lane.keys()].sort((a, b) => b - a)) {
        const { units: waiting, holdings } = lane.get(day)!;
        lane.delete(day);
        await downloads?.reached(name, day);
        for (const unit of waiting) {
          const { verdicts, work } = planner.plan(unit, day, holdings.get(unit), true);
          for (const verdict of verdicts) await settler.settle(verdict, day, unit);
          if (downloads) progress(verdicts.length - (work?.shards.length ?? 0));
          if (work) await tasks.add(day, work);
        }
        await tasks.flush();
      }
    };
    await Promise.all([downloads?.fetch(supply), ...[...lanes].map(workOff)]);
    await run.dispatcher.drain();
  }
}
