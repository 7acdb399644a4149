// The names and enumerations of QuakeML 1.2, in the order in which seisq's fields hold their values.

export const TENSOR = ["Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp"] as const;
export const PLANES = ["nodalPlane1", "nodalPlane2"] as const;
export const PLANE_ANGLES = ["strike", "dip", "rake"] as const;
export const AXES = ["pAxis", "tAxis", "nAxis"] as const;
export const AXIS_VALUES = ["azimuth", "plunge", "length"] as const;

export const POLARITIES = new Map([
  ["positive", "U"],
  ["negative", "D"],
]);
export const ONSETS = new Map([
  ["impulsive", "i"],
  ["emergent", "e"],
  ["questionable", "q"],
]);

const words = (list: string): Set<string> => new Set(list.split(/,\s+/));

export const MODES = words("manual, automatic");
export const STATUSES = words("preliminary, confirmed, reviewed, final, rejected");
export const ORIGIN_TYPES = words("hypocenter, centroid, amplitude, macroseismic, rupture start, rupture end");
export const TIME_FUNCTIONS = words("box car, triangle, trapezoid, unknown");
export const EVENT_TYPES = words(`not existing, not reported, earthquake, anthropogenic event, collapse,
  cavity collapse, mine collapse, building collapse, explosion, accidental explosion, chemical explosion,
  controlled explosion, experimental explosion, industrial explosion, mining explosion, quarry blast, road cut,
  blasting levee, nuclear explosion, induced or triggered event, rock burst, reservoir loading, fluid injection,
  fluid extraction, crash, plane crash, train crash, boat crash, other event, atmospheric event, sonic boom,
  sonic blast, acoustic noise, thunder, avalanche, snow avalanche, debris avalanche, hydroacoustic event, ice quake,
  slide, landslide, rockslide, meteorite, volcanic eruption`);

/** The word among the polarities or the onsets for a pick's letter. A polarity may also be given as a sign. */
export function wordFor(words: ReadonlyMap<string, string>, letter: string | undefined): string | undefined {
  const wanted = letter?.replace("+", "U").replace("-", "D").toLowerCase();
  return wanted ? [...words].find(([, each]) => each.toLowerCase() === wanted)?.[0] : undefined;
}
