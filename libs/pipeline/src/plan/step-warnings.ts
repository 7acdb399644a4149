// Says before any work where a job's steps will not do what their author most likely meant.
import { groupBy, idMatcher, someOf } from "@seisq/core";
import type { Run } from "../run/run.js";
import type { Supply } from "../run/supply.js";
import type { Unit, Units } from "./units.js";

/** Advice on a pattern that matches none of some ids: the nearest one that does. It is empty if there is none. */
export function patternAdvice(pattern: string, ids: readonly string[]): string {
  const codes = pattern.split(".");
  const last = codes.at(-1)!;
  const candidates = [
    ...(codes.length < 4 ? [[...codes.slice(0, -1), "*", "*", "*"].slice(0, 3).concat(last)] : []),
    ...(codes.length < 4 ? [["*", ...codes]] : []),
    ...(codes.length < 4 ? [["*", codes[0]!, "*", last]] : [codes.with(2, "*"), codes.with(3, `${last}*`)]),
    ["*", "*", "*", `${last}*`],
  ].map((each) => each.join("."));
  const likely = candidates.find((candidate) => ids.some(idMatcher([candidate])));
  return likely ? `; a pattern is NET.STA.LOC.CHA, so did you mean "${likely}"?` : "";
}

function warnOfIdleSteps({ job, tally }: Run, { source }: Supply, routedIds: readonly string[]): void {
  // A run that is narrowed to some channels cannot tell that the job has no others.
  const isNarrowed = job.isNarrowedToChannels;
  const ids = isNarrowed ? [...routedIds, ...source.ids()] : routedIds;
  for (const { name, channels = [] } of ids.length > 0 ? job.steps : []) {
    for (const pattern of channels.filter((each) => !ids.some(idMatcher([each])))) {
      const advice = patternAdvice(pattern, ids);
      if (advice || !isNarrowed)
        tally.say(`the step ${name} is given the channels "${pattern}", which match none of the job's${advice}`);
    }
  }
}

export function warnOfSteps(run: Run, supply: Supply, units: Units, all: readonly Unit[]): void {
  const { source, downloads } = supply;
  const routedIds = new Set<string>();
  const raised: { id: string; message: string }[] = [];
  for (const { ids } of all) {
    const { route } = units.course(ids);
    for (const id of route.ids) routedIds.add(id);
    for (const id of ids) {
      const ratesHz = downloads ? [downloads.rateOf(id)] : source.rates(id);
      for (const message of new Set(ratesHz.flatMap((rateHz) => route.raisedRates(id, rateHz))))
        raised.push({ id, message });
    }
  }
  warnOfIdleSteps(run, supply, [...routedIds]);
  for (const [message, channels] of groupBy(raised, (each) => each.message))
    run.tally.say(`${someOf(channels.map(({ id }) => id))}: ${message}`);
}
