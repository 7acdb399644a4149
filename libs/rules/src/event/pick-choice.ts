// Chooses one pick of each phase among those that a catalogue has at a station.
import { arrivesAs, groupBy, splitId, WAVES, type Codes, type PhasePick } from "@seisq/core";

/** A pick is better than another if the first of these measures in which they differ is greater. */
type Measure = (pick: PhasePick) => number;

const isUsed: Measure = (pick) => Number(pick.isUsed === true);
const isManual: Measure = ({ mode }) => Number(mode === "manual");
const earliness: Measure = ({ timeUs }) => -timeUs;

/** 2 for a pick on this sensor, and 1 for one that may be: it names no location, or only band and component, as in Nordic. */
function nearnessTo(sensor: Codes): Measure {
  return ({ id }) => {
    const { location, channel } = splitId(id);
    const isSameKind = channel.slice(0, 2) === sensor.channel.slice(0, 2);
    if (isSameKind && location === sensor.location) return 2;
    const isSameBand = /^.[ZNE123]$/.test(channel) && channel[0] === sensor.channel[0];
    return Number(location === "" && (isSameKind || isSameBand));
  };
}

function bestOf(picks: readonly PhasePick[], measures: readonly Measure[]): PhasePick {
  const advantage = (a: PhasePick, b: PhasePick): number =>
    measures.map((measure) => measure(a) - measure(b)).find(Boolean) ?? 0;
  return picks.reduce((best, pick) => (advantage(pick, best) > 0 ? pick : best));
}

/**
 * The picks to keep for a channel, earliest first. The earliest pick of a wave is its label. So if a worse pick of that
 * wave comes before the best, such as a stray P before the analyst's Pg, it is left out too.
 */
export function choosePicks(picks: readonly PhasePick[], id: string): PhasePick[] {
  if (picks.length === 0) return [];
  const measures = [isUsed, isManual, nearnessTo(splitId(id)), earliness];
  let kept = [...groupBy(picks, ({ phase }) => phase).values()].map((own) => bestOf(own, measures));
  for (const wave of WAVES) {
    const own = kept.filter(({ phase }) => arrivesAs(wave, phase));
    if (own.length < 2) continue;
    // Pn and Pg are different arrivals, so the sensor does not decide between them. A plain P may be either.
    const named = bestOf(
      own.filter(({ phase }) => phase !== wave),
      [isUsed, isManual, earliness],
    );
    const best = bestOf([named, ...own.filter(({ phase }) => phase === wave)], measures);
    kept = kept.filter((pick) => !own.includes(pick) || pick.timeUs >= best.timeUs);
  }
  // Whether the origin uses a pick is not stored, so it must not enter the event's fingerprint.
  return picks
    .filter((pick) => kept.includes(pick))
    .sort((a, b) => a.timeUs - b.timeUs)
    .map(({ isUsed, ...stored }) => stored);
}
