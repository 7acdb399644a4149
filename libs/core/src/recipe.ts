import type { ChannelFilter } from "./channel-filter.js";

/** One step of a recipe, with its defaults filled in. */
export interface RecipeStep extends ChannelFilter {
  readonly name: string;
  readonly version: number;
  readonly options: Readonly<Record<string, unknown>>;
}

/** In a channel's `misc` if a step changed its gain, response or units, so that station metadata no longer fits it. */
export const SCALED_KEY = "seisq.scaled";
/** In a channel's `misc` if a step raised its rate. It is the lowest rate that the samples have had, in Hz. */
export const LOWEST_RATE_KEY = "seisq.lowestRate";
/** The keys that describe the samples themselves, and so stay with them in an export or another archive. */
export const SAMPLE_KEYS: readonly string[] = [SCALED_KEY, LOWEST_RATE_KEY];
