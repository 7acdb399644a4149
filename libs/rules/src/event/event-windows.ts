// Works out the windows of an event in one output, and their fingerprint.
import { canonicalJson, digestOf } from "@seisq/build";
import { dayOf, getOrAdd, PICKS_ONLY_KEY, sensorOf, widened, type Span } from "@seisq/core";
import type { JobEvents } from "@seisq/job";
import { travelTimeVersion } from "@seisq/quake";
import type { Input } from "@seisq/sources";
import { MAX_MARGIN_US } from "@seisq/steps";
import type { MissingReason } from "../shards/download-status.js";
import { hourDigests, reachOf } from "../shards/fingerprint.js";
import type { ShardOutcome } from "../shards/planned.js";
import type { KnownChannels } from "../shards/step-warnings.js";
import type { DatasetConfig } from "../shards/task-config.js";
import { marginFor, Units, type Traits, type Unit, type UnitRoute } from "../shards/units.js";
import { eventFingerprint, type EventBuild, type EventWindow } from "./event-work.js";
import { headersOf, type ListedEvent } from "./listed-events.js";
import { positionOf, whyNoSamples, type PeriodSource } from "./period-source.js";
import type { StationPicks } from "./station-picks.js";
import { placeWindow, type PlacedWindow, type Rejection } from "./windows.js";

/** What the source gives of one event in one output. */
export interface PlannedEvent extends Pick<EventBuild, "identity" | "rejected" | "unwanted"> {
  readonly fingerprint: string;
  /** What the fingerprint would be if each input were changed in some way. */
  readonly fingerprintFrom: (change: (input: Input) => Input) => string;
  /** A centre failed or refused to say what it has for a window, so the source may have more than it seems to. */
  readonly isUnanswered: boolean;
  readonly windows: readonly (Omit<EventWindow, "inputs"> & { readonly inputs: Input[] })[];
}

/** The digest of what the catalogue says of an event. Where in a file or on a server a number came from is left out. */
function identityOfEvent(listed: ListedEvent, model: string): string {
  const [hdr, source] = headersOf(listed);
  const { notes, misc, ...origin } = hdr;
  const stated = [
    { ...origin, loc: { ...hdr.loc, src: "" }, mag: { ...hdr.mag, src: "" } },
    { ...source, src: "", notes: [], misc: [] },
  ];
  return digestOf(canonicalJson([stated, model, ...(misc.has(PICKS_ONLY_KEY) ? [PICKS_ONLY_KEY] : [])]));
}

export class EventWindows {
  readonly #asked: JobEvents;
  readonly #units: Units;
  readonly #all: Unit[];
  readonly #known: KnownChannels;
  readonly #picks: StationPicks;
  readonly #model: string;
  /** The channels that `where` leaves out. */
  readonly #filteredOut: readonly string[];

  constructor(asked: JobEvents, dataset: DatasetConfig, known: KnownChannels, picks: StationPicks) {
    const units = new Units(dataset);
    const passes = (id: string): boolean => !units.usesTraits || units.passesWhere(known.traitsOf(id));
    this.#asked = asked;
    this.#units = units;
    this.#known = known;
    this.#picks = picks;
    this.#all = units.divide(known.ids.filter(passes));
    this.#filteredOut = known.ids.filter((id) => !passes(id));
    this.#model = travelTimeVersion(asked.model);
  }

  get unitCount(): number {
    return this.#all.length;
  }

  #traitsOf(ids: readonly string[]): Traits {
    return Object.fromEntries(ids.map((id) => [id, this.#known.traitsOf(id)]));
  }

  #routeOf(ids: readonly string[]): UnitRoute {
    return this.#units.routeOf(ids, this.#units.usesTraits ? this.#traitsOf(ids) : undefined);
  }

  /** Every unit that was there at the time, with its window or the reason for none. */
  *placeAll(source: PeriodSource, { event, noise }: ListedEvent): Generator<[Unit, PlacedWindow | Rejection]> {
    const bySensor = new Map<string, PlacedWindow | Rejection>();
    for (const unit of this.#all) {
      const position = positionOf(source, unit.ids, event.hdr.ot);
      if (position === null) continue;
      const id = unit.ids[0]!;
      const placed = getOrAdd(bySensor, `${sensorOf(id)} ${position?.join()}`, () =>
        placeWindow(this.#asked, event, id, position, this.#picks.at(event, id)),
      );
      if (noise === undefined) yield [unit, placed];
      else if (!("span" in placed)) continue;
      else if (noise) yield [unit, { span: noise, path: placed.path, picks: [], predicted: {} }];
      else yield [unit, { reason: "no window before the event is clear of other events", isUnwanted: true }];
    }
  }

  /** Adds an event's windows with their margins to what must be downloaded, by id. */
  addWanted(source: PeriodSource, listed: ListedEvent, wanted: Map<string, Span[]>): void {
    for (const [{ ids }, placed] of this.placeAll(source, listed)) {
      if (!("span" in placed)) continue;
      for (const id of ids) {
        const [rateHz = 0] = this.#known.traitsOf(id).ratesHz;
        const marginUs = Math.min(MAX_MARGIN_US, this.#routeOf(ids).route.marginUs(rateHz));
        getOrAdd(wanted, id, () => []).push(widened(placed.span, marginUs));
      }
    }
  }

  #windowOf(
    source: PeriodSource,
    ids: string[],
    placed: PlacedWindow,
    warn: (message: string) => void,
  ): PlannedEvent["windows"][number] {
    const { index, inventory } = source;
    const { route, outputs, digest } = this.#routeOf(ids);
    const marginUs = marginFor(route, index.inputs(ids, placed.span), warn);
    const described = route.seesMetadata ? widened(placed.span, marginUs) : placed.span;
    const epochs = inventory ? Object.fromEntries(ids.map((id) => [id, inventory.spans(id, described)])) : {};
    const inputs = index.inputs(ids, reachOf(placed.span, marginUs));
    return { ...placed, ids, traits: this.#traitsOf(ids), outputs, recipe: digest, marginUs, epochs, inputs };
  }

  plan(source: PeriodSource, listed: ListedEvent, warn: (message: string) => void): PlannedEvent {
    const { index, downloads } = source;
    const windows: PlannedEvent["windows"][number][] = [];
    const rejected: ShardOutcome[] = [];
    const unwanted = [...this.#filteredOut];
    const reject = (id: string, { state, reason }: MissingReason): void =>
      void rejected.push({ id, coverage: 0, state, reason });
    let isUnanswered = false;

    for (const [unit, placed] of this.placeAll(source, listed)) {
      const expected = this.#routeOf(unit.ids).outputs;
      if (!("span" in placed)) {
        for (const id of expected)
          reject(id, { state: placed.isUnwanted ? "absent" : "failed", reason: placed.reason });
        if (placed.isUnwanted) unwanted.push(...unit.ids, ...expected);
        continue;
      }
      isUnanswered ||= !!downloads?.isUnansweredNear(unit.ids, dayOf(placed.span.startUs));
      const ids = unit.ids.filter((id) => index.inputs([id], placed.span).length > 0);
      const { outputs } = this.#routeOf(ids);
      for (const id of expected.filter((each) => !outputs.includes(each)))
        reject(id, whyNoSamples(source, unit.ids.includes(id) ? id : unit.ids[0]!, placed.span));
      if (outputs.length > 0) windows.push(this.#windowOf(source, ids, placed, warn));
    }

    const identity = identityOfEvent(listed, this.#model);
    const fingerprintFrom: PlannedEvent["fingerprintFrom"] = (change) => {
      const hours = windows.map(({ ids, span, marginUs, inputs }) =>
        hourDigests(index.roots, inputs.map(change), ids, reachOf(span, marginUs)),
      );
      return eventFingerprint(identity, windows, hours);
    };
    return {
      identity,
      fingerprint: fingerprintFrom((input) => input),
      fingerprintFrom,
      rejected,
      unwanted,
      isUnanswered,
      windows,
    };
  }
}
