// The rule for events, on the side of the run. Its partitions are planned in the run's own process: each needs the
// positions and the metadata of all stations, which would make its task larger than the work of planning it.
import { eventName, nameOfShard, type Archive, type EventFile, type ShardPlace } from "@seisq/archive";
import { planTargets, runRule, storedPartOf, type Rule, type Work } from "@seisq/build";
import {
  ALL_TIME,
  dayOf,
  daySpan,
  getOrAdd,
  groupsByWeight,
  type CatalogEvent,
  type ChannelTraits,
  type Span,
} from "@seisq/core";
import { InputIndex, Ownership, SourceIndex } from "@seisq/sources";
import type { Downloads } from "../download/downloads.js";
import type { RunInputs, Shards } from "../inputs/run-inputs.js";
import type { Run } from "../run/run.js";
import { ShardBuilder, type ShardKind } from "../run/shard-rule.js";
import { stepWarnings } from "../shards/step-warnings.js";
import { currentEventFiles } from "../shards/superseded.js";
import { traitsFrom, Units } from "../shards/units.js";
import type { TargetOutcomes } from "../stages/chain.js";
import { loadCatalogue, type Catalogue } from "./catalogue.js";
import { CATALOGUE, EventPlanner, type EventOutputContext, type EventPartition } from "./event-planner.js";
import { EventWindows } from "./event-windows.js";
import { rowWithoutWindows, type EventWork } from "./event-work.js";
import { EventPeriods, listEvents, spanOfEvents, type ListedEvent, type Period } from "./listed-events.js";
import type { PeriodSource } from "./period-source.js";
import { StationPicks } from "./station-picks.js";
import { matchByTime } from "./unnamed-picks.js";

/** A partition has events until they have about this many windows together. */
const PARTITION_WINDOWS = 2000;

const EVENTS_KIND: ShardKind<EventWork> = {
  taskKind: "events",
  subjectOf: () => CATALOGUE,
  epochsOf: ({ windows }) => windows.map(({ epochs }) => epochs),
  record(recorder, { shards: [shard], rejected, fingerprint }, [given, ...windows]) {
    const whole = given!;
    const name = nameOfShard({ id: shard.id, ...shard.place });
    const errors = [
      ...[whole, ...windows].flatMap((row) => row.errors ?? []),
      ...rejected.flatMap(({ id, state, reason }) => (state === "failed" ? `${id}: ${reason}` : [])),
    ].map((message) => `${name}: ${message}`);
    const warnings = windows.flatMap((row) => row.warnings ?? []);
    const hasNoWindows = whole.state === "absent" && windows.length === 0;
    const outcome = hasNoWindows ? { ...whole, ...rowWithoutWindows(rejected, fingerprint) } : whole;
    return recorder.finishBuilt(shard, { ...outcome, errors, warnings }, [...windows, ...rejected]);
  },
};

/** The events that an output or its account has within the job's times, and the catalogue no longer does. */
function unlistedIn(
  { job, sourceInDoubt }: Run,
  output: EventOutputContext,
  listedNames: ReadonlySet<string>,
): Required<ShardPlace>[] {
  const isInJob = ({ startUs, endUs }: Span): boolean => startUs >= job.span.startUs && endUs <= job.span.endUs;
  const idsByName = new Map(output.accounts.events().map((event) => [eventName(event), event]));
  const places: Required<ShardPlace>[] = [];
  for (const [name, { event, originUs }] of output.files) {
    if (!listedNames.has(name) && isInJob({ startUs: originUs, endUs: originUs + 1 }))
      places.push({ event: idsByName.get(name) ?? event, day: dayOf(originUs) });
  }
  for (const [name, event] of idsByName) {
    if (listedNames.has(name) || output.files.has(name)) continue;
    const rows = output.accounts.of(event).eventRows(event);
    const hasResult = storedPartOf(rows) !== undefined || rows.some(({ notStored }) => notStored);
    const needsNewRow = hasResult || (!sourceInDoubt && rows.some(({ state }) => state === "failed"));
    // The account knows no more of an event's time than its day.
    if (needsNewRow && isInJob(daySpan(rows[0]!.day))) places.push({ event, day: rows[0]!.day });
  }
  return places;
}

class EventRule extends ShardBuilder<EventWork> implements Rule<EventPartition, EventWork, TargetOutcomes> {
  readonly #run: Run;
  readonly #inputs: RunInputs;
  readonly #catalogue: Catalogue;
  readonly #listed: readonly ListedEvent[];
  readonly #periods: EventPeriods;
  readonly #index: SourceIndex;
  readonly #outputs: EventOutputContext[] = [];
  #picks: StationPicks | undefined;

  constructor(run: Run, inputs: RunInputs, catalogue: Catalogue, listed: readonly ListedEvent[]) {
    super(run, EVENTS_KIND, inputs);
    this.#run = run;
    this.#inputs = inputs;
    this.#catalogue = catalogue;
    this.#listed = listed;
    this.#periods = new EventPeriods(run.job.events!, listed);
    this.#index = new SourceIndex(inputs.roots, this.#periods);
  }

  /** The events of each period, without the windows of noise. */
  *#eventsByPeriod(): Generator<{ source: PeriodSource; events: CatalogEvent[] }> {
    for (const period of this.#periods.periods)
      yield { source: this.#sourceOf(period), events: [...new Set(period.events.map(({ event }) => event))] };
  }

  /** Gives the catalogue's picks to the stations of some channels, and says what is left over. */
  #matchPicks(ids: readonly string[]): StationPicks {
    const { job, log } = this.#run;
    const { events, unnamedPicks } = this.#catalogue;
    const picks = new StationPicks(ids, this.#inputs.inventory);
    const warning = picks.warningOf([...events.flatMap((event) => event.picks), ...unnamedPicks]);
    if (warning) log.say(warning);
    if (unnamedPicks.length > 0) log.say(matchByTime(job.events!, unnamedPicks, this.#eventsByPeriod(), picks));
    return picks;
  }

  /** The windows of each output. With a source of files, the source must have been indexed. */
  #windowsOfOutputs(): EventWindows[] {
    const { job, log } = this.#run;
    const { downloads, inventory, roots } = this.#inputs;
    const traits = new Map<string, ChannelTraits>();
    const traitsOf = (id: string): ChannelTraits =>
      getOrAdd(traits, id, () =>
        traitsFrom(id, downloads?.ratesOf(id) ?? this.#index.rates(id), inventory?.spans(id, ALL_TIME)),
      );
    const picks = (this.#picks ??= this.#matchPicks(downloads?.ids() ?? this.#index.ids()));
    return this.#run.taskConfig(roots).datasets.map((dataset) => {
      // A channel that the job names and the metadata has gets a row even without samples.
      const namesChannels = dataset.filters.some(({ channels }) => channels);
      const named = namesChannels && inventory ? inventory.ids().filter(new Units(dataset).isWanted) : [];
      const known = { ids: downloads?.ids() ?? [...this.#index.ids(), ...named], traitsOf, isNarrowed: false };
      for (const warning of stepWarnings(dataset, known, false)) log.say(warning);
      return new EventWindows(job.events!, dataset, known, picks);
    });
  }

  #sourceOf({ name, reach }: Period): PeriodSource {
    const { roots, inventory, downloads } = this.#inputs;
    return { index: new InputIndex(roots, this.#index.linesOf(name)), inventory, downloads: downloads?.status(reach) };
  }

  async #download(downloads: Downloads): Promise<void> {
    const wanted = new Map<string, Span[]>();
    const outputs = this.#windowsOfOutputs();
    for (const period of this.#periods.periods) {
      const source = this.#sourceOf(period);
      for (const listed of period.events) for (const windows of outputs) windows.addWanted(source, listed, wanted);
    }
    downloads.wantWindows(wanted);
    await downloads.fetch();
    await this.#inputs.files.listRawTree(
      downloads.raw,
      downloads.ids(),
      spanOfEvents(this.#run.job.events!, this.#listed),
    );
  }

  listFiles(archive: Archive): Promise<Map<string, EventFile>> {
    const { dispatcher, isDry, log } = this.#run;
    return dispatcher.retrying(() =>
      currentEventFiles(archive, { isDry, say: (message, level) => log.say(message, level) }),
    );
  }

  /** Downloads and indexes the source, and reads what the outputs hold. */
  async prepare(): Promise<void> {
    const run = this.#run;
    const { downloads, files, scanMeter } = this.#inputs;
    if (downloads) await this.#download(downloads);
    await files.index(this.#index, { meter: scanMeter });
    const source = await files.describe(this.#index, downloads?.centres, this.#catalogue.parts);
    for (const [number, windows] of this.#windowsOfOutputs().entries()) {
      const { archive } = run.outputs[number]!;
      // A file is committed before its rows, so in this order no row is seen without its file.
      const accounts = await run.dispatcher.retrying(async () => (await archive.days.account.open()).ofEvents());
      this.#outputs.push({
        archive,
        windows,
        accounts,
        ownership: new Ownership(archive, source),
        files: await this.listFiles(archive),
      });
    }
  }

  *partitions(): Generator<EventPartition> {
    const listedNames = new Set(this.#listed.map(({ id }) => eventName(id)));
    const unlisted = this.#outputs.flatMap((output, dataset) =>
      unlistedIn(this.#run, output, listedNames).map((place) => ({ dataset, place })),
    );
    yield { events: this.#listed.filter(({ obstacle }) => obstacle), unlisted };
    const windowsPerEvent = this.#outputs.reduce((sum, { windows }) => sum + windows.unitCount, 1);
    for (const period of this.#periods.periods) {
      const source = this.#sourceOf(period);
      for (const events of groupsByWeight(period.events, PARTITION_WINDOWS / windowsPerEvent)) yield { source, events };
    }
  }

  async plan(partition: EventPartition): Promise<Work<EventWork>[]> {
    const run = this.#run;
    const { work } = await this.takePlan((config) =>
      run.dispatcher.retrying(async () => {
        const planner = new EventPlanner(run, config, this.#outputs, partition);
        return { ...planner.plan, work: await planTargets(planner, run.policy) };
      }),
    );
    return work;
  }

  close(): void {
    this.#index.close();
    for (const { accounts } of this.#outputs) accounts.close();
  }
}

/** An event job's catalogue, and what it takes to build its events. */
export async function loadEvents(run: Run): Promise<Shards> {
  const asked = run.job.events!;
  const catalogue = await loadCatalogue(run, asked);
  const listed = listEvents(asked, catalogue);

  async function build(inputs: RunInputs): Promise<void> {
    if (!run.isDry) await catalogue.save();
    if (listed.length === 0) run.log.say("the catalogue has no event that the job asks for");
    const rule = new EventRule(run, inputs, catalogue, listed);
    try {
      await rule.prepare();
      await runRule(rule, run.dispatcher, run);
    } finally {
      rule.close();
    }
    // The tasks of an earlier run, which may have been killed, can have committed files of any event meanwhile.
    for (const { archive, hasChanged } of run.outputs) if (hasChanged) await rule.listFiles(archive);
  }
  return { span: spanOfEvents(asked, listed), otherParts: catalogue.parts, build };
}
