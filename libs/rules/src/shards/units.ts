import {
  formatDuration,
  getOrAdd,
  groupBy,
  idFilter,
  idMatcher,
  quantityOfId,
  satisfiesWhere,
  SECOND_US,
  sensorOf,
  splitId,
  type ChannelTraits,
} from "@seisq/core";
import { forEachStreamDay, renamed, type EpochSpan, type Input, type Root } from "@seisq/sources";
import { bindSteps, isSensorStep, MAX_MARGIN_US, Route, type BoundStep } from "@seisq/steps";
import { recipeDigest } from "./fingerprint.js";
import type { DatasetConfig } from "./task-config.js";

/** Channels that go through the steps together: one, or the components of a sensor that a step joins. */
export interface Unit {
  /** The channel's id or, for a sensor, the id with a ? for its last letter. */
  readonly name: string;
  /** Those that the source has or is asked for. */
  readonly ids: readonly string[];
  /** Those that the archive or its account has. */
  readonly storedIds: readonly string[];
}

/** The way of some channels through a dataset's steps. */
export interface UnitRoute {
  readonly route: Route;
  /** The ids that come out and that the dataset wants. */
  readonly outputs: readonly string[];
  /** Of the steps, for the fingerprint. */
  readonly digest: string;
}

export type Traits = Readonly<Record<string, ChannelTraits>>;

/** The letters that the components of a sensor usually end in. */
const COMPONENTS = [..."ZNE123"];

/** The traits of a channel at some time: the rates that the source has, and what the metadata says of the sensor. */
export function traitsFrom(
  id: string,
  ratesHz: readonly number[],
  epochs: readonly Pick<EpochSpan, "measures">[] = [],
): ChannelTraits {
  return { ratesHz, measures: epochs.find(({ measures }) => measures)?.measures ?? quantityOfId(id) };
}

/** The rates at which some inputs have samples of a channel. */
export function ratesIn(roots: readonly Root[], inputs: readonly Input[], id: string): number[] {
  const ratesHz = new Set<number>();
  for (const { root, streams, extents, access } of inputs) {
    const add = (stream: number): void => {
      const [own, rateHz] = streams[stream]!;
      if (renamed(roots[root]!, own) === id) ratesHz.add(rateHz);
    };
    // An object that was not scanned has the least and the usual rate of its band, and only one of them has extents.
    if (access === "listed") streams.forEach((_, stream) => add(stream));
    else forEachStreamDay(extents, add);
  }
  return [...ratesHz];
}

/** Divides channels into units, and knows each unit's way through the steps of one dataset. */
export class Units {
  /** Whether any filter or step has a `where`, so that traits matter. */
  readonly usesTraits: boolean;
  readonly #dataset: DatasetConfig;
  readonly #recipe: BoundStep[];
  readonly #idFilters: ((id: string) => boolean)[];
  readonly #isExcluded: (id: string) => boolean;
  readonly #routes = new Map<string, UnitRoute>();

  constructor(dataset: DatasetConfig) {
    const excluded = dataset.filters.flatMap(({ exclude = [] }) => exclude);
    this.#dataset = dataset;
    this.#recipe = bindSteps(dataset.steps);
    this.#idFilters = dataset.filters.map(idFilter);
    this.#isExcluded = excluded.length > 0 ? idMatcher(excluded) : () => false;
    this.usesTraits = [...dataset.filters, ...dataset.steps].some(({ where }) => where);
  }

  /** Whether an id passes `channels` and `exclude`. */
  readonly isWanted = (id: string): boolean => this.#idFilters.every((passes) => passes(id));

  /** Whether the dataset may want a stored channel, which a rotation may have made from its siblings. */
  readonly mayBeWanted = (id: string): boolean =>
    this.isWanted(id) || COMPONENTS.some((letter) => this.isWanted(sensorOf(id) + letter));

  passesWhere(traits: ChannelTraits): boolean {
    return this.#dataset.filters.every(({ where }) => satisfiesWhere(where, traits));
  }

  #nameOf(id: string): string {
    const siblings = ["Z", "N", "E", "1", "2", id.at(-1)!].map((letter) => sensorOf(id) + letter);
    const isJoined = this.#recipe.some(({ step, matches }) => isSensorStep(step) && siblings.some(matches));
    return isJoined && splitId(id).channel ? `${sensorOf(id)}?` : id;
  }

  /** The units that give the dataset anything, or of which it has anything. They are sorted by name. */
  divide(sourceIds: readonly string[], storedIds: readonly string[] = []): Unit[] {
    const inSource = groupBy([...new Set(sourceIds)].sort(), (id) => this.#nameOf(id));
    const inArchive = groupBy([...new Set(storedIds)].sort(), (id) => this.#nameOf(id));
    return [...new Set([...inSource.keys(), ...inArchive.keys()])].sort().flatMap((name) => {
      const ids = inSource.get(name) ?? [];
      const { outputs } = this.routeOf(ids);
      const stored = (inArchive.get(name) ?? []).filter((id) => this.isWanted(id) || outputs.includes(id));
      return outputs.length + stored.length > 0 ? { name, ids, storedIds: stored } : [];
    });
  }

  /** Without `traits`, every step's `where` is taken to hold. */
  routeOf(ids: readonly string[], traits?: Traits): UnitRoute {
    const key = traits && this.usesTraits ? JSON.stringify([ids, traits]) : ids.join();
    return getOrAdd(this.#routes, key, () => {
      const route = new Route(this.#recipe, ids, traits);
      // To ask for BH1 and have it rotated is to ask for what it becomes.
      const wantsRotated = ids.some((id) => this.isWanted(id) && !route.outputs.includes(id));
      const isMadeOfWanted = (id: string): boolean => wantsRotated && !ids.includes(id) && !this.#isExcluded(id);
      const outputs = route.outputs.filter((id) => this.isWanted(id) || isMadeOfWanted(id));
      return { route, outputs, digest: recipeDigest(this.#dataset, route) };
    });
  }
}

/** The margin that a route needs around these inputs, within the limit. `warn` is told if the limit cuts it short. */
export function marginFor(route: Route, inputs: readonly Input[], warn: (message: string) => void): number {
  if (route.steps.length === 0) return 0;
  let marginUs = 0;
  for (const { streams, extents, access } of inputs) {
    const widen = (stream: number): void => void (marginUs = Math.max(marginUs, route.marginUs(streams[stream]![1])));
    if (access === "listed") streams.forEach((_, stream) => widen(stream));
    else forEachStreamDay(extents, widen);
  }
  if (marginUs <= MAX_MARGIN_US) return marginUs;
  const [asked, given] = [marginUs, MAX_MARGIN_US].map((us) => formatDuration(us / SECOND_US));
  warn(`the steps ask for a margin of ${asked}, but get ${given}, which may leave a seam`);
  return MAX_MARGIN_US;
}
