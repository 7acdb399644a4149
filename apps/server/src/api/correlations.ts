// What the Correlations view is drawn from.
import {
  correlationDataset,
  correlationOf,
  correlationsIn,
  DAILY_STACK,
  DVV,
  filesOfStack,
  nameOfPair,
  PairBlocks,
  PairFile,
  readCorrelations,
  stacksOf,
  tableNamed,
  type Archive,
  type DayFile,
  type PairEntry,
  type StoredCorrelation,
} from "@seisq/archive";
import { compareText, DAY_US, getOrAdd, idMatcher, medianOf } from "@seisq/core";
import { Refusal } from "../fdsn/errors.js";
import type { CorrelationLine, CorrelationSection, PairHistory, VelocityPoint } from "./shapes.js";

const MAX_LINES = 80;
const MAX_DAYS = 400;
const MAX_LINE_VALUES = 4001;
const MAX_IMAGE_VALUES = 1601;

type Asked = Readonly<Partial<Record<string, string>>>;

interface DvvRow extends Omit<VelocityPoint, "dvvPercent"> {
  readonly first: string;
  readonly second: string;
  readonly dvvPercent: number | null;
}

async function blocksOf(archive: Archive): Promise<PairBlocks> {
  const blocks = await PairBlocks.read(archive);
  if (blocks) return blocks;
  throw new Refusal(404, 'This archive has no correlations. A job with the key "correlate" makes them.');
}

/** The lags within a limit, scaled to their peak. Of more than `most`, each value is the largest in size of a few. */
function lineOf(stored: StoredCorrelation, { lag }: Asked, most: number): CorrelationLine {
  const { samples, ...about } = correlationOf(stored);
  const middle = samples.length >> 1;
  const wanted = Number(lag) > 0 ? Math.max(1, Math.min(middle, Math.round(Number(lag) * about.rateHz))) : middle;
  const step = 2 * Math.ceil(((2 * wanted + 1) / most - 1) / 2) + 1;
  const side = Math.floor(wanted / step);
  const values = Array.from({ length: 2 * side + 1 }, (_, index) => {
    const centre = middle + (index - side) * step;
    const own = samples.subarray(Math.max(0, centre - (step >> 1)), centre + (step >> 1) + 1);
    return own.reduce((largest, value) => (Math.abs(value) > Math.abs(largest) ? value : largest), 0);
  });
  const peak = values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0) || 1;
  return {
    ...about,
    maxLagSeconds: (side * step) / about.rateHz,
    values: values.map((value) => Number((value / peak).toFixed(3))),
  };
}

function matcherOf({ channels }: Asked, components: string): (pair: Pick<PairEntry, "first" | "second">) => boolean {
  const matches = idMatcher(channels ? channels.split(",") : []);
  return ({ first, second }) => first.at(-1)! + second.at(-1)! === components && (matches(first) || matches(second));
}

const componentsOf = ({ settings }: PairBlocks, { components = "ZZ" }: Asked): string =>
  settings.components.includes(components) ? components : settings.components[0]!;

export async function correlationSection(archive: Archive, asked: Asked): Promise<CorrelationSection> {
  const blocks = await blocksOf(archive);
  const stacks = stacksOf(blocks.settings);
  const stack = stacks.find((each) => each === asked.stack) ?? stacks[0]!;
  const components = componentsOf(blocks, asked);
  const isWanted = matcherOf(asked, components);
  const latest = new Map<string, DayFile>();
  for await (const file of filesOfStack(archive, stack, () => true)) latest.set(file.id, file);

  const pairs: PairEntry[] = [];
  for (const file of latest.values()) {
    const opened = await archive
      .dataset(correlationDataset(stack))
      .readLatest(file, ({ key }) => PairFile.open(archive, key));
    for (const entry of opened?.entries.values() ?? []) if (entry.content && isWanted(entry)) pairs.push(entry);
  }
  pairs.sort(
    (a, b) => (a.path?.distanceKm ?? 0) - (b.path?.distanceKm ?? 0) || compareText(nameOfPair(a), nameOfPair(b)),
  );
  const step = Math.max(1, pairs.length / MAX_LINES);
  const places = new Map(
    Array.from({ length: Math.min(pairs.length, MAX_LINES) }, (_, place) => [
      nameOfPair(pairs[Math.floor(place * step)]!),
      place,
    ]),
  );
  const found: StoredCorrelation[] = [];
  for (const file of latest.values())
    found.push(...(await correlationsIn(archive, stack, file, (entry) => places.has(nameOfPair(entry)))));
  found.sort((a, b) => places.get(nameOfPair(a.entry))! - places.get(nameOfPair(b.entry))!);
  const lines = found.map((each) => lineOf(each, asked, MAX_LINE_VALUES));
  return { stacks, allComponents: blocks.settings.components, stack, components, pairCount: pairs.length, lines };
}

async function* measuredRows(archive: Archive, channels?: readonly string[]): AsyncGenerator<DvvRow & VelocityPoint> {
  for await (const rows of (await tableNamed(archive, DVV)).rows(archive, { channels }))
    yield* (rows as DvvRow[]).filter((row): row is DvvRow & VelocityPoint => row.dvvPercent !== null);
}

export async function pairHistory(archive: Archive, asked: Asked): Promise<PairHistory> {
  const { first = "", second = "" } = asked;
  const blocks = await blocksOf(archive);
  const days: number[] = [];
  const mayHold = (id: string): boolean =>
    blocks.mayHold(
      id,
      (own) => own === first,
      (own) => own === second,
    );
  for await (const { day } of filesOfStack(archive, DAILY_STACK, mayHold)) days.push(day);
  if (days.length === 0) throw new Refusal(404, `The archive has no correlation of ${first} with ${second}.`);

  const span = { startUs: days.slice(-MAX_DAYS)[0]! * DAY_US, endUs: Infinity };
  const lines: CorrelationLine[] = [];
  for await (const found of readCorrelations(archive, { first: [first], second: [second], stack: DAILY_STACK, span }))
    for (const each of found) lines.push(lineOf(each, asked, MAX_IMAGE_VALUES));
  const dvv: VelocityPoint[] = [];
  for await (const { day, dvvPercent, errorPercent, ...pair } of measuredRows(archive, [first]))
    if (pair.first === first && pair.second === second) dvv.push({ day, dvvPercent, errorPercent });
  return { days: lines, dayCount: days.length, dvv: blocks.settings.dvv && dvv };
}

/** For each day, the median change of velocity over the chosen pairs. */
export async function medianChanges(archive: Archive, asked: Asked): Promise<VelocityPoint[]> {
  const isWanted = matcherOf(asked, componentsOf(await blocksOf(archive), asked));
  const byDay = new Map<string, number[]>();
  for await (const row of measuredRows(archive, asked.channels ? asked.channels.split(",") : undefined))
    if (isWanted(row)) getOrAdd(byDay, row.day, () => []).push(row.dvvPercent);
  return [...byDay]
    .sort(([a], [b]) => compareText(a, b))
    .map(([day, values]) => ({ day, dvvPercent: medianOf(values)!, errorPercent: null }));
}
