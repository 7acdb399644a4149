import type { AccountRow } from "@seisq/archive";
import type { RunFlags } from "../run/run.js";

const DAY_MS = 86_400_000;
/** Data this fresh is asked for by every run. */
const FRESH_MS = 2 * DAY_MS;
/** What a centre still lacked at this age, it is taken to lack for good. */
const SETTLED_MS = 60 * DAY_MS;
const PATIENCE = 1 / 4;

/** Whether to ask again about a day, given what the last answer was and how old the day was then. */
export function isDue(
  { state, day, atMs }: Pick<AccountRow, "state" | "day" | "atMs">,
  { recheck, retry }: RunFlags,
  nowMs: number,
): boolean {
  if (state === "complete") return false;
  if (state === "failed" || recheck || (retry && state !== "partial")) return true;
  const ageMs = atMs - (day + 1) * DAY_MS;
  return ageMs < FRESH_MS || (ageMs < SETTLED_MS && nowMs - atMs >= PATIENCE * ageMs);
}
