import { idMatcher, splitId } from "@seisq/core";
import type { Order } from "../stages/order.js";
import { bindSteps, isSensorStep, Route, sensorOf, type BoundStep } from "../steps/recipe.js";

/** Channels that are read together: one, or the components of a sensor that a step joins. */
export interface Unit {
  /** Those that the source has or is asked for. */
  readonly ids: readonly string[];
  /** Those that the archive or its account has. */
  readonly heldIds: readonly string[];
}

/** A route, and what the job wants of it. */
export interface Course {
  readonly route: Route;
  readonly outputs: readonly string[];
  readonly digest: string;
}

/** Divides a job's channels into units, and knows each one's way through the steps. */
export class Units {
  readonly #order: Order;
  readonly #recipe: BoundStep[];
  readonly #isWanted: (id: string) => boolean;
  readonly #courses = new Map<string, Course>();

  constructor(order: Order, channels: readonly string[] | undefined) {
    this.#order = order;
    this.#recipe = bindSteps(order.steps);
    this.#isWanted = idMatcher(channels);
  }

  #nameOf(id: string): string {
    const joins =
      splitId(id).channel &&
      this.#recipe.some(
        ({ step, matches }) =>
          isSensorStep(step) && ["Z", "N", "E", "1", "2", id.at(-1)!].some((code) => matches(sensorOf(id) + code)),
      );
    return joins ? `${sensorOf(id)}?` : id;
  }

  /** `held` must have only ids that the job wants, or their siblings. */
  divide(sourceIds: readonly string[], held: readonly string[]): Unit[] {
    const units = new Map<string, { ids: string[]; heldIds: string[] }>();
    for (const [field, ids] of [
      ["ids", sourceIds],
      ["heldIds", held],
    ] as const) {
      for (const id of new Set(ids.toSorted())) {
        const name = this.#nameOf(id);
        if (!units.has(name)) units.set(name, { ids: [], heldIds: [] });
        units.get(name)![field].push(id);
      }
    }
    return [...units.keys()].sort().flatMap((name) => {
      const { ids, heldIds } = units.get(name)!;
      const { outputs } = this.course(ids);
      const unit = { ids, heldIds: heldIds.filter((id) => this.#isWanted(id) || outputs.includes(id)) };
      return outputs.length + unit.heldIds.length > 0 ? unit : [];
    });
  }

  course(ids: readonly string[]): Course {
    const key = ids.join();
    if (!this.#courses.has(key)) {
      const route = new Route(this.#recipe, ids);
      // To ask for BH1 and have it rotated is to ask for what it becomes.
      const wantsTurned = ids.some((id) => this.#isWanted(id) && !route.outputs.includes(id));
      const outputs = route.outputs.filter((id) => this.#isWanted(id) || (wantsTurned && !ids.includes(id)));
      this.#courses.set(key, { route, outputs, digest: route.digest(this.#order.modules, this.#order.products) });
    }
    return this.#courses.get(key)!;
  }
}
