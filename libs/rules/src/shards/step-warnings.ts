// Says where a job's patterns and steps will not do what their author most likely meant.
import { groupBy, idMatcher, someOf, type ChannelTraits } from "@seisq/core";
import type { DatasetConfig } from "./task-config.js";
import { Units } from "./units.js";

/** Advice on a pattern that matches none of some ids: the nearest one that does. It is empty if there is none. */
export function patternAdvice(pattern: string, ids: readonly string[]): string {
  const codes = pattern.split(".");
  const last = codes.at(-1)!;
  const withMissingCodes = [
    [...codes.slice(0, -1), "*", "*", "*"].slice(0, 3).concat(last),
    ["*", ...codes],
    ["*", codes[0]!, "*", last],
  ];
  const withWiderCodes = codes.length < 4 ? [] : [codes.with(2, "*"), codes.with(3, `${last}*`)];
  const candidates = [...(codes.length < 4 ? withMissingCodes : withWiderCodes), ["*", "*", "*", `${last}*`]];
  const likely = candidates.map((each) => each.join(".")).find((candidate) => ids.some(idMatcher([candidate])));
  return likely ? `; a pattern is NET.STA.LOC.CHA, so did you mean "${likely}"?` : "";
}

/** What the warnings are based on. */
export interface KnownChannels {
  /** All that the source has or offers. */
  readonly ids: readonly string[];
  traitsOf(id: string): ChannelTraits;
  /** The run is for only a part of the job's channels, so it cannot tell that the job has no others. */
  readonly isNarrowed: boolean;
}

function* idleSteps({ steps }: DatasetConfig, routedIds: readonly string[], known: KnownChannels): Generator<string> {
  const ids = known.isNarrowed ? [...routedIds, ...known.ids] : routedIds;
  for (const { name, channels = [] } of ids.length > 0 ? steps : []) {
    for (const pattern of channels.filter((each) => !ids.some(idMatcher([each])))) {
      const advice = patternAdvice(pattern, ids);
      if (advice || !known.isNarrowed)
        yield `the step ${name} is given the channels "${pattern}", which match none of the job's${advice}`;
    }
  }
}

/** The warnings on a dataset's steps. With `wantsSeams`, they include the jumps that steps leave at midnight. */
export function* stepWarnings(dataset: DatasetConfig, known: KnownChannels, wantsSeams: boolean): Generator<string> {
  if (dataset.steps.length === 0) return;
  const units = new Units(dataset);
  const routedIds = new Set<string>();
  const raised: { id: string; message: string }[] = [];
  const seams = new Set<string>();
  for (const { ids } of units.divide(known.ids.filter((id) => units.passesWhere(known.traitsOf(id))))) {
    const { route } = units.routeOf(ids, Object.fromEntries(ids.map((id) => [id, known.traitsOf(id)])));
    for (const id of route.ids) routedIds.add(id);
    for (const seam of wantsSeams ? route.seams() : []) seams.add(seam);
    for (const id of ids) {
      const messages = known.traitsOf(id).ratesHz.flatMap((rateHz) => route.raisedRates(id, rateHz));
      for (const message of new Set(messages)) raised.push({ id, message });
    }
  }
  yield* idleSteps(dataset, [...routedIds], known);
  for (const [message, channels] of groupBy(raised, (each) => each.message))
    yield `${someOf(channels.map(({ id }) => id))}: ${message}`;
  yield* seams;
}

/** The warnings on a dataset's `channels` and `where`, if they choose nothing. */
export function* filterWarnings(dataset: DatasetConfig, known: KnownChannels): Generator<string> {
  const units = new Units(dataset);
  const { ids } = known;
  const patterns = [...new Set(dataset.filters.flatMap(({ channels = [] }) => channels))];
  const unmet = patterns.filter((pattern) => !ids.some(idMatcher([pattern])));
  const made = unmet.length > 0 ? units.divide(ids).flatMap((unit) => units.routeOf(unit.ids).outputs) : [];
  const lacking = unmet.filter((pattern) => !made.some(idMatcher([pattern])));
  if (lacking.length > 0)
    yield `the source has no channel that matches ${lacking.join(", ")}${patternAdvice(lacking[0]!, ids)}`;
  else if (ids.length === 0) yield "the source holds no waveforms";
  else if (
    unmet.length === 0 &&
    !known.isNarrowed &&
    !ids.some((id) => units.isWanted(id) && units.passesWhere(known.traitsOf(id)))
  )
    yield `no channel of the source passes the channels, exclude and where of ${dataset.location}`;
}
