import type { AccountRow } from "@seisq/archive";
import type { RunFlags } from "../run/run.js";

const DAY_MS = 86_400_000;
/** Data this fresh is asked for by every run. */
const FRESH_MS = 2 * DAY_MS;
/** What a centre still lacked at this age, is not asked for again. */
const SETTLED_MS = 60 * DAY_MS;
/** In between, a day is asked about again once this share of its age has passed. */
const WAIT_SHARE_OF_AGE = 1 / 4;

/** Whether to ask again about a day, given what the last answer was and how old the day was then. */
export function isDue(
  { state, day, atMs }: Pick<AccountRow, "state" | "day" | "atMs">,
  { recheck }: Pick<RunFlags, "recheck">,
  nowMs: number,
): boolean {
  if (state === "complete") return false;
  if (state === "failed" || recheck) return true;
  const ageMs = atMs - (day + 1) * DAY_MS;
  return ageMs < FRESH_MS || (ageMs < SETTLED_MS && nowMs - atMs >= WAIT_SHARE_OF_AGE * ageMs);
}
