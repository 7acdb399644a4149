import { isUnsetLoc, isUnsetResp, sameValue, type Report, type SeisChannel } from "@seisq/core";

/** Rates this close, relatively, differ in the seventh digit at most. */
const NEAR_RATE = 1e-5;

/** Groups channels with the same id and nearly the same rate. The input must be sorted by both. */
export function groupByIdAndRate(sorted: readonly SeisChannel[]): SeisChannel[][] {
  const groups: SeisChannel[][] = [];
  for (const channel of sorted) {
    const group = groups.at(-1);
    const [first] = group ?? [];
    if (group && first?.id === channel.id && channel.fs - first.fs <= NEAR_RATE * first.fs) group.push(channel);
    else groups.push([channel]);
  }
  return groups;
}

/**
 * Chooses the nominal rate among nearly equal ones: the one with the fewest digits as a rate or period, then the
 * lowest.
 */
export function nominalRate(channels: readonly SeisChannel[]): number {
  const digits = (value: number): number => value.toExponential().indexOf("e");
  const length = (rateHz: number): number => Math.min(digits(rateHz), digits(1 / rateHz));
  const rates = [...new Set(channels.map(({ fs }) => fs))];
  return rates.reduce((best, rateHz) => ((length(rateHz) - length(best) || rateHz - best) < 0 ? rateHz : best));
}

/** Channels with the same location, response and units. What is unset is undefined. */
interface Kind {
  readonly traits: readonly unknown[];
  readonly channels: SeisChannel[];
}

function kindsOf(channels: readonly SeisChannel[]): Kind[] {
  const kinds: Kind[] = [];
  for (const channel of channels) {
    const { loc, resp, units } = channel;
    const traits = [units || undefined, isUnsetLoc(loc) ? undefined : loc, isUnsetResp(resp) ? undefined : resp];
    const kind = kinds.find((known) => sameValue(known.traits, traits));
    if (kind) kind.channels.push(channel);
    else kinds.push({ traits, channels: [channel] });
  }
  return kinds;
}

const match = (a: Kind, b: Kind): boolean =>
  a.traits.every((trait, at) => trait === undefined || b.traits[at] === undefined || sameValue(trait, b.traits[at]));

/** Divides channels by location, response and units, where an unset one matches any. */
export function groupByInstrument(channels: SeisChannel[], report: Report | undefined): SeisChannel[][] {
  if (channels.length === 1) return [channels];
  const kinds = kindsOf(channels);
  const groups: Kind[][] = [];
  const alone: Kind[][] = [];
  for (const kind of kinds) {
    const matching = kinds.filter((other) => match(kind, other));
    if (matching.some((a) => matching.some((b) => !match(a, b)))) {
      const { id } = channels[0]!;
      const message = `${id}: data with an unset location, response or unit matches several channels, so it was not merged with any`;
      report?.({ kind: "warning", id, message });
      alone.push([kind]);
      continue;
    }
    const group = groups.find(([first]) => match(kind, first!));
    if (group) group.push(kind);
    else groups.push([kind]);
  }
  return [...groups, ...alone].map((group) => group.flatMap((kind) => kind.channels));
}
