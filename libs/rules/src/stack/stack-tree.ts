// Which stacks two blocks should have, and what each is made from.
//
// A stack of many days is not made from the days themselves, but from the means of fixed periods of 8, 64 and 512 days, which
// are stored too. So a day that is new or has changed costs one file at each level, however long the span is. The periods are
// fixed by the calendar, so the result is the same whatever order the days came in.
import { ALL_STACK, DAILY_STACK, daysOfStack, type DayRange, type StackBasis } from "@seisq/archive";
import { digestOf } from "@seisq/build";
import { getOrAdd } from "@seisq/core";

const PERIOD_DAYS = [1, 8, 64, 512];
const TOP_LEVEL = PERIOD_DAYS.length - 1;
/** The stack that changes of velocity are measured against, if that is not `all`. */
const REFERENCE_STACK = "reference";
/** A stack that has no day of its own is stored under this one. */
const NO_DAY = 0;

/** One file: a day, the mean of a period, or a stack. */
export interface Node {
  readonly stack: string;
  readonly day: number;
  readonly fingerprint: string;
  /** The days that it may hold. */
  readonly days: DayRange;
  /** In order of time. A day has none. */
  readonly inputs: readonly Node[];
  /** A moving stack has only the pairs that are asked for on its last day, and this is the file of that day. */
  readonly lastDay?: Node | undefined;
}

const nameOfPeriod = (level: number): string => `mean${PERIOD_DAYS[level]}`;

/** The stacks of periods, from the shortest on. Each reads only those before it. */
export const PERIOD_STACKS = PERIOD_DAYS.map((_, level) => nameOfPeriod(level)).slice(1);

/** The stack that changes of velocity are measured against. */
export const referenceStackOf = ({ settings: { stacks, dvv } }: StackBasis): string =>
  dvv?.reference || !stacks.includes(ALL_STACK) ? REFERENCE_STACK : ALL_STACK;

export class StackTree {
  /** By stack. The days are there too, as `1d`. */
  readonly nodes = new Map<string, Node[]>();
  readonly #basis: StackBasis;
  /** By level, and then by first day. A period with a single part is that part. */
  readonly #periods: Map<number, Node>[];

  /** `fingerprints` has those of the days' files. */
  constructor(basis: StackBasis, fingerprints: ReadonlyMap<number, string>) {
    const days = [...fingerprints]
      .sort(([a], [b]) => a - b)
      .map(([day, fingerprint]): Node => ({ stack: DAILY_STACK, day, fingerprint, days: [day, day + 1], inputs: [] }));
    this.#basis = basis;
    this.#periods = [new Map(days.map((node) => [node.day, node]))];
    for (let level = 1; level <= TOP_LEVEL; level++) this.#periods.push(this.#periodsAt(level));
    this.nodes.set(DAILY_STACK, days);

    const { stacks, dvv } = basis.settings;
    for (const stack of stacks) {
      if (stack === ALL_STACK) this.#addStack(stack, NO_DAY, [-Infinity, Infinity]);
      else
        for (const last of days)
          this.#addStack(stack, last.day, [last.day + 1 - daysOfStack(stack), last.day + 1], last);
    }
    if (dvv && referenceStackOf(basis) === REFERENCE_STACK)
      this.#addStack(REFERENCE_STACK, NO_DAY, dvv.reference ?? [-Infinity, Infinity]);
  }

  #node(stack: string, day: number, days: DayRange, inputs: readonly Node[], lastDay?: Node): Node {
    const { methodDigest, settings } = this.#basis;
    const parts = inputs.map((input) => `${input.stack} ${input.day} ${input.fingerprint}`);
    return {
      stack,
      day,
      days,
      inputs,
      lastDay,
      fingerprint: digestOf([methodDigest, settings.stackMethod, ...parts].join()),
    };
  }

  #periodsAt(level: number): Map<number, Node> {
    const length = PERIOD_DAYS[level]!;
    const parts = new Map<number, Node[]>();
    for (const [first, node] of this.#periods[level - 1]!)
      getOrAdd(parts, length * Math.floor(first / length), () => []).push(node);
    return new Map(
      [...parts].map(([first, own]) => [
        first,
        own.length === 1 ? own[0]! : this.#node(nameOfPeriod(level), first, [first, first + length], own),
      ]),
    );
  }

  /** The fewest nodes that hold just the days of a range, among those that lie within one period. */
  #cover(range: DayRange, level: number, first: number): Node[] {
    const node = this.#periods[level]!.get(first);
    const end = first + PERIOD_DAYS[level]!;
    if (!node || end <= range[0] || first >= range[1]) return [];
    if (first >= range[0] && end <= range[1]) return [node];
    const length = PERIOD_DAYS[level - 1]!;
    return Array.from({ length: (end - first) / length }, (_, part) =>
      this.#cover(range, level - 1, first + part * length),
    ).flat();
  }

  #add(node: Node): void {
    const own = getOrAdd(this.nodes, node.stack, () => []);
    if (node.stack === DAILY_STACK || (PERIOD_STACKS.includes(node.stack) && own.includes(node))) return;
    own.push(node);
    for (const input of node.inputs) this.#add(input);
  }

  #addStack(stack: string, day: number, range: DayRange, lastDay?: Node): void {
    const cover = [...this.#periods[TOP_LEVEL]!.keys()].flatMap((first) => this.#cover(range, TOP_LEVEL, first));
    // The mean of a single period would only be stored twice.
    const inputs = cover.length === 1 && cover[0]!.inputs.length > 0 ? cover[0]!.inputs : cover;
    if (inputs.length > 0) this.#add(this.#node(stack, day, range, inputs, lastDay));
  }
}
