import type { CorrelationMethod, DvvMethod } from "@seisq/dsp";
import type { DayRange } from "../account/account-rows.js";
import { ALL_STACK, DAILY_STACK } from "../layout/names.js";

export const STACK_METHODS = ["linear", "pws"] as const;

export interface DvvSettings extends DvvMethod {
  /** The stack whose days are measured. */
  readonly stack: string;
  /** The days of the reference; all by default. */
  readonly reference?: DayRange | undefined;
}

/** What a job's `correlate` asks for, with its defaults filled in. */
export interface CorrelateSettings {
  readonly method: CorrelationMethod;
  /** Each is a letter of the first sensor and one of the second. */
  readonly components: readonly string[];
  readonly distanceKm?: readonly [least: number, most: number] | undefined;
  readonly auto: boolean;
  /** Besides the days themselves. */
  readonly stacks: readonly string[];
  readonly stackMethod: (typeof STACK_METHODS)[number];
  readonly dvv?: DvvSettings | undefined;
}

/** The names of stacks: "all", or a number of days, as in "10d". */
export const STACK_NAME = /^(all|[1-9]\d{0,3}d)$/;

/** The stacks that can be read. */
export const stacksOf = ({ stacks }: CorrelateSettings): string[] => [...stacks, DAILY_STACK];

export const daysOfStack = (name: string): number => (name === ALL_STACK ? Infinity : parseInt(name));

/** Whether a component lies along or across the path between two sensors. It takes a letter or an id. */
export const isRotatedComponent = (id: string): boolean => /[RT]$/.test(id);

export const needsRotation = ({ components }: Pick<CorrelateSettings, "components">): boolean =>
  [...components.join("")].some(isRotatedComponent);

/** The letters that a sensor's own horizontal components may have. */
const HORIZONTAL_LETTERS = [..."NE12"];

/** The ids that a pattern may match to mean the channel of a pair. R and T are made of the sensor's horizontals. */
export const namesOfComponent = (id: string): string[] =>
  isRotatedComponent(id) ? [id, ...HORIZONTAL_LETTERS.map((letter) => id.slice(0, -1) + letter)] : [id];
