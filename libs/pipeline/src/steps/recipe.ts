import { canonicalJson, digestOf, essenceOfStep, type RecipeStep } from "@seisq/archive";
import { DAY_US, idMatcher, SECOND_US, SeisqError } from "@seisq/core";
import type { ModuleCode } from "./module.js";
import type { SensorStep, Step } from "./step.js";
import { STEPS } from "./table.js";

/** No more of the neighbouring days is read, whatever the steps ask for. */
export const MAX_MARGIN_US = 3 * DAY_US;

/** A step of a recipe with its row of the table. */
export interface BoundStep {
  readonly given: RecipeStep;
  readonly step: Step;
  readonly matches: (id: string) => boolean;
}

export const isSensorStep = (step: Step): step is SensorStep<unknown> => "together" in step;

/** What the components of one sensor share. */
export const sensorOf = (id: string): string => id.slice(0, -1);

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
    return { given, step, matches: idMatcher(given.channels) };
  });
}

/** The steps that some channels go through together: one channel, or the components of a sensor. */
export class Route {
  readonly steps: BoundStep[] = [];
  /** The ids that come out. */
  readonly outputs: readonly string[];
  /** Every id that the samples have on their way. */
  readonly ids = new Set<string>();
  readonly #margins = new Map<number, number>();

  constructor(recipe: readonly BoundStep[], ids: readonly string[]) {
    let current = [...ids];
    for (const bound of recipe) {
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

  /** Whether samples must be divided among their epochs before the steps, and not only after them. */
  get seesMetadata(): boolean {
    return this.needsMetadata || this.steps.some(({ given }) => given.name === "module");
  }

  get joinsComponents(): boolean {
    return this.steps.some(({ step }) => isSensorStep(step));
  }

  retimes(id: string): boolean {
    return this.steps.some(({ step, matches }) => step.retimes && matches(id));
  }

  /** How much the steps ask to see on each side of samples at this rate. It may be over {@link MAX_MARGIN_US}. */
  marginUs(rateHz: number): number {
    if (!this.#margins.has(rateHz)) this.#margins.set(rateHz, rateHz > 0 ? this.#marginUs(rateHz) : 0);
    return this.#margins.get(rateHz)!;
  }

  #marginUs(sourceRateHz: number): number {
    let [seconds, rateHz] = [0, sourceRateHz];
    try {
      for (const { step, given } of this.steps) {
        seconds += step.marginSeconds(given.options, rateHz);
        rateHz = step.rateAfter?.(given.options, rateHz) ?? rateHz;
      }
    } catch {
      // The step does not fit this rate, and will say so itself when it meets the samples.
    }
    return Math.ceil(seconds * SECOND_US);
  }

  digest(modules: Readonly<Record<string, ModuleCode>>, products: readonly string[]): string {
    const steps = this.steps.map(({ given, matches }) => ({
      ...essenceOfStep(given),
      channels: this.outputs.length > 1 && !this.outputs.every(matches) ? given.channels : undefined,
      version: given.version,
      code: given.name === "module" ? modules[given.options.path as string]?.digest : undefined,
    }));
    return digestOf(canonicalJson([steps, products]));
  }

  /** Says of each step that raises the rate of a channel that it does. */
  raisedRates(id: string, sourceRateHz: number): string[] {
    const messages: string[] = [];
    let rateHz = sourceRateHz;
    for (const { step, given } of this.steps.filter(({ matches }) => matches(id))) {
      const afterHz = step.rateAfter?.(given.options, rateHz) ?? rateHz;
      if (isRaised(rateHz, afterHz)) messages.push(raisedRateMessage(step.name, rateHz, afterHz));
      rateHz = afterHz;
    }
    return messages;
  }

  /** Why days laid end to end will not equal one long run. */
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
