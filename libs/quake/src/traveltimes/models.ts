import { SeisqError } from "@seisq/core";
import { Medium } from "./medium.js";
import { AK135, IASP91 } from "./tables.js";

/** The Earth models that travel times can be computed for. */
export const EARTH_MODELS = ["iasp91", "ak135"] as const;
type ModelName = (typeof EARTH_MODELS)[number];

/**
 * Increase a model's revision whenever a change to its table or the method alters a time. Event files are then rebuilt.
 */
const DEFINITIONS: Record<ModelName, { readonly table: string; readonly revision: number }> = {
  iasp91: { table: IASP91, revision: 1 },
  ak135: { table: AK135, revision: 1 },
};

/** P and S in crust and mantle, K in the outer core, I and J in the inner core. */
export type Wave = "P" | "S" | "K" | "I" | "J";

export interface EarthModel {
  readonly name: ModelName;
  readonly media: Readonly<Record<Wave, Medium>>;
  readonly conradKm: number;
  readonly mohoKm: number;
  readonly discontinuitiesKm: readonly number[];
}

function modelName(name: string): ModelName {
  const found = EARTH_MODELS.find((known) => known === name.trim().toLowerCase());
  if (found) return found;
  throw new SeisqError("bad-argument", `"${name}" is not an Earth model (known: ${EARTH_MODELS.join(", ")})`);
}

function buildModel(name: ModelName): EarthModel {
  const rows = DEFINITIONS[name].table
    .split(",")
    .map((row) => row.trim().split(" ").map(Number) as [depthKm: number, vp: number, vs: number]);
  const outerCore = rows.findIndex(([, , vs]) => vs === 0);
  const innerCore = rows.findLastIndex(([, , vs]) => vs === 0) + 1;
  const medium = (column: 1 | 2, first: number, end?: number): Medium =>
    new Medium(rows.slice(first, end).map((row) => [row[0], row[column]]));
  const jumps = rows.filter(([depthKm], index) => depthKm === rows[index - 1]?.[0]).map(([depthKm]) => depthKm);
  return {
    name,
    media: {
      P: medium(1, 0, outerCore),
      S: medium(2, 0, outerCore),
      K: medium(1, outerCore, innerCore),
      I: medium(1, innerCore),
      J: medium(2, innerCore),
    },
    conradKm: jumps[0]!,
    mohoKm: jumps[1]!,
    discontinuitiesKm: jumps,
  };
}

const built: Partial<Record<ModelName, EarthModel>> = {};

export function earthModel(name: string): EarthModel {
  const known = modelName(name);
  return (built[known] ??= buildModel(known));
}

/** Names a model and the method's revision, for fingerprints. Throws if the model is unknown. */
export function travelTimeVersion(model: string): string {
  const name = modelName(model);
  return `${name}/${DEFINITIONS[name].revision}`;
}
