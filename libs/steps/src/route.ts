import {
  DAY_US,
  idFilter,
  isRateWithin,
  satisfiesWhere,
  SECOND_US,
  SeisqError,
  traitsOf,
  type ChannelTraits,
  type RecipeStep,
} from "@seisq/core";
import type { SensorStep, Step, Trace } from "./step.js";
import { STEPS } from "./table.js";
import { isUserStep } from "./user-step.js";

/** No more of the neighbouring days is read, whatever the steps ask for. */
export const MAX_MARGIN_US = 3 * DAY_US;

/** A step of a recipe with its row of the table. */
export interface BoundStep {
  readonly given: RecipeStep;
  readonly step: Step;
  readonly matches: (id: string) => boolean;
}

export const isSensorStep = (step: Step): step is SensorStep<unknown> => "together" in step;

/** Rates that differ by less than this share are taken as one. */
const RATE_TOLERANCE = 1e-4;

export const isRaised = (fromHz: number, toHz: number): boolean => fromHz > 0 && toHz > fromHz * (1 + RATE_TOLERANCE);

export const raisedRateMessage = (step: string, fromHz: number, toHz: number): string =>
  `${step} raises the rate from ${fromHz} Hz to ${toHz} Hz by interpolation, which adds nothing above ${fromHz / 2} Hz`;

export function bindSteps(steps: readonly RecipeStep[]): BoundStep[] {
  return steps.map((given) => {
    const step = STEPS.get(given.name);
    if (!step) throw new SeisqError("unsupported", `this version of seisq has no step "${given.name}"`);
    if (given.version !== step.version) {
      const message = `this version of seisq has version ${step.version} of the step "${given.name}", not ${given.version}`;
      throw new SeisqError("unsupported", message);
    }
    return { given, step: step.formFor?.(given.options) ?? step, matches: idFilter(given) };
  });
}

function withWhere(bound: BoundStep, traits: Readonly<Record<string, ChannelTraits>>): BoundStep {
  const { where } = bound.given;
  if (!where) return bound;
  const passesWhere = (id: string): boolean => {
    const own = traitsOf(traits, id);
    return !own || satisfiesWhere(where, own);
  };
  return { ...bound, matches: (id) => bound.matches(id) && passesWhere(id) };
}

/** Whether a step applies to a trace. A channel may have several rates on one day, of which `where` admits only some. */
export function appliesTo({ step, given, matches }: BoundStep, { channel, sourceRateHz }: Trace): boolean {
  const isRateTested = given.where && sourceRateHz !== undefined && !isSensorStep(step);
  return matches(channel.id) && (!isRateTested || isRateWithin(given.where, sourceRateHz));
}

/** The steps that some channels go through together: one channel, or the components of a sensor. */
export class Route {
  readonly steps: BoundStep[] = [];
  /** The ids that come out. */
  readonly outputs: readonly string[];
  /** Every id that the samples have on their way. */
  readonly ids = new Set<string>();
  readonly #margins = new Map<number, number>();

  /** `traits` are what a step's `where` is tested against, by id. A channel without traits passes every `where`. */
  constructor(
    recipe: readonly BoundStep[],
    ids: readonly string[],
    traits: Readonly<Record<string, ChannelTraits>> = {},
  ) {
    let current = [...ids];
    for (const bound of recipe.map((each) => withWhere(each, traits))) {
      const { step, given, matches } = bound;
      for (const id of current) this.ids.add(id);
      if (!current.some(matches)) continue;
      this.steps.push(bound);
      if (isSensorStep(step))
        current = [...current.filter((id) => !matches(id)), ...step.idsAfter(given.options, current.filter(matches))];
    }
    this.outputs = [...new Set(current)].sort();
  }

  get needsMetadata(): boolean {
    return this.steps.some(({ step }) => step.needsMetadata);
  }

  get runsUserCode(): boolean {
    return this.steps.some(({ given }) => isUserStep(given));
  }

  /** Whether samples must be divided among their epochs before the steps, and not only after them. */
  get seesMetadata(): boolean {
    return this.needsMetadata || this.runsUserCode;
  }

  /** Whether the first step would use moments that are found along with the quality figures. */
  get usesMoments(): boolean {
    const [first] = this.steps;
    return !!first && !isSensorStep(first.step) && !!first.step.usesMoments?.(first.given.options);
  }

  get joinsComponents(): boolean {
    return this.steps.some(({ step }) => isSensorStep(step));
  }

  /** Whether a trace that came out of the steps has its samples at other times than the source. */
  retimes(trace: Trace): boolean {
    return this.steps.some((bound) => bound.step.retimes && appliesTo(bound, trace));
  }

  /** How much the steps ask to see on each side of samples at this rate. It may be over {@link MAX_MARGIN_US}. */
  marginUs(rateHz: number): number {
    if (!this.#margins.has(rateHz)) this.#margins.set(rateHz, rateHz > 0 ? this.#marginUs(rateHz) : 0);
    return this.#margins.get(rateHz)!;
  }

  #marginUs(sourceRateHz: number): number {
    let seconds = 0;
    let rateHz = sourceRateHz;
    try {
      for (const { step, given } of this.steps) {
        if (given.where && !isRateWithin(given.where, sourceRateHz)) continue;
        seconds += step.marginSeconds(given.options, rateHz);
        rateHz = step.rateAfter?.(given.options, rateHz) ?? rateHz;
      }
    } catch {
      // The step does not fit this rate, and will say so itself when it meets the samples.
    }
    return Math.ceil(seconds * SECOND_US);
  }

  /** The rate of a channel before and after each step that applies to it. */
  *#rates(id: string, sourceRateHz: number): Generator<{ step: Step; beforeHz: number; afterHz: number }> {
    let rateHz = sourceRateHz;
    for (const { step, given } of this.steps.filter(({ matches }) => matches(id))) {
      if (given.where && !isRateWithin(given.where, sourceRateHz)) continue;
      const afterHz = step.rateAfter?.(given.options, rateHz) ?? rateHz;
      yield { step, beforeHz: rateHz, afterHz };
      rateHz = afterHz;
    }
  }

  /** The rate that a channel comes out with. */
  rateAfter(id: string, sourceRateHz: number): number {
    return [...this.#rates(id, sourceRateHz)].at(-1)?.afterHz ?? sourceRateHz;
  }

  /** Says of each step that raises the rate of a channel that it does. */
  raisedRates(id: string, sourceRateHz: number): string[] {
    return [...this.#rates(id, sourceRateHz)]
      .filter(({ beforeHz, afterHz }) => isRaised(beforeHz, afterHz))
      .map(({ step, beforeHz, afterHz }) => raisedRateMessage(step.name, beforeHz, afterHz));
  }

  /** The reasons why days that are processed one by one will differ at midnight from one long run. */
  seams(): string[] {
    const reasons: string[] = [];
    let offsetBy: string | undefined;
    for (const { step, given } of this.steps) {
      const seam = step.seam?.(given.options);
      if (seam === "offset") offsetBy ??= step.name;
      else if (seam === "removes-offsets") offsetBy = undefined;
      else if (seam) reasons.push(`${step.name} leaves a seam at midnight: ${seam.because}`);
    }
    if (offsetBy)
      reasons.push(
        `${offsetBy} leaves a seam at midnight: each day gets its own fit, and no later step removes the lowest frequencies`,
      );
    return reasons;
  }
}
