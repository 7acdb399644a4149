/** A unit of ground motion. */
export interface GroundMotion {
  /** 0 for displacement, 1 for velocity, 2 for acceleration. */
  readonly order: 0 | 1 | 2;
  /** The factor that converts the unit to m, m/s or m/s², such as 1e-9 for nm/s. */
  readonly toSi: number;
}

const METRE = "(?:m|met(?:er|re)s?)";
/** Spellings are matched in lower case, so "MM" is a millimetre. */
const LENGTHS: readonly (readonly [spelling: string, ucum: string, metres: number])[] = [
  [METRE, "m", 1],
  [`(?:c|centi)${METRE}`, "cm", 1e-2],
  [`(?:m|milli)${METRE}`, "mm", 1e-3],
  [`(?:u|µ|μ|micro)${METRE}|microns?`, "um", 1e-6],
  [`(?:n|nano)${METRE}`, "nm", 1e-9],
];
const SECOND = "(?:s|secs?|seconds?)";
const TIMES = [
  "",
  String.raw`/${SECOND}|[.*]?${SECOND}(?:\*\*|\^)?-1`,
  String.raw`/${SECOND}(?:(?:\*\*|\^)?2|²|squared|[/*]?${SECOND})|[.*]?${SECOND}(?:\*\*|\^)?-2`,
];
const GALS: ReadonlyMap<string, number> = new Map([
  ["gal", 1e-2],
  ["mgal", 1e-5],
  ["ugal", 1e-8],
]);

let motionPatterns: readonly (readonly [pattern: RegExp, ucum: string, motion: GroundMotion])[] | undefined;

function findMotion(units: string): readonly [RegExp, string, GroundMotion] | undefined {
  motionPatterns ??= LENGTHS.flatMap(([length, ucum, toSi]) =>
    TIMES.map((time, order) => {
      const motion = { order: order as GroundMotion["order"], toSi };
      return [new RegExp(`^(?:${length})(?:${time})$`), ucum + ["", "/s", "/s2"][order], motion] as const;
    }),
  );
  const compact = units
    .toLowerCase()
    .replace(/\bper\b/g, "/")
    .replace(/[\s()]/g, "");
  return motionPatterns.find(([pattern]) => pattern.test(compact));
}

/** What kind of ground motion a unit measures, in any usual spelling (M/S**2, nm/sec); undefined for anything else. */
export function groundMotionOf(units: string | undefined): GroundMotion | undefined {
  const gal = GALS.get(units?.trim().toLowerCase() ?? "");
  return gal ? { order: 2, toSi: gal } : findMotion(units ?? "")?.[2];
}

const SPELLINGS: Readonly<Record<string, readonly string[]>> = {
  Pa: ["pa", "pascal", "pascals"],
  hPa: ["hpa", "hectopascal", "hectopascals"],
  kPa: ["kpa", "kilopascal", "kilopascals"],
  mbar: ["mbar", "millibar", "millibars"],
  "m/m": ["m/m"],
  "m3/m3": ["m**3/m**3", "m^3/m^3", "m3/m3"],
  "{counts}": ["count", "counts", "digital counts"],
  deg: ["deg", "degree", "degrees"],
  "%": ["percent"],
  V: ["v", "volt", "volts"],
  rad: ["rad", "radian", "radians"],
  "rad/s": ["rad/s", "rad/sec", "radians/second"],
  "rad/s2": ["rad/s**2", "rad/s^2", "rad/s/s"],
  Cel: ["celsius", "degc"],
};

/** Converts a unit from a metadata file to UCUM, such as M/S**2 to m/s2. Unknown units are kept. */
export function normalizeUnits(units: string): string {
  const trimmed = units.trim();
  const lower = trimmed.toLowerCase();
  return (
    findMotion(trimmed)?.[1] ??
    Object.keys(SPELLINGS).find((ucum) => SPELLINGS[ucum]!.includes(lower)) ??
    trimmed.replace(/(?<!\*)\*(?!\*)/g, ".")
  );
}
