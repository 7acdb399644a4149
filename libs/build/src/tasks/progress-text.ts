import { formatDuration } from "@seisq/core";
import type { Progress } from "./runner.js";

const BAR_WIDTH = 24;

const rate = (perSecond: number): string => String(Number(perSecond.toPrecision(perSecond < 100 ? 2 : 3)));

/** Progress as one line. */
export function progressText(
  { phase, unit, done, total, failed, perSecond, secondsLeft }: Progress,
  withBar = false,
): string {
  const filled = Math.round((BAR_WIDTH * done) / Math.max(1, total));
  const parts = [`${done} of ${total} ${unit}`, `${rate(perSecond)}/s`];
  if (secondsLeft !== undefined) parts.push(`${formatDuration(Math.ceil(secondsLeft))} left`);
  if (failed > 0) parts.push(`${failed} failed`);
  return `${phase}${withBar ? ` ${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)}` : ":"} ${parts.join(", ")}`;
}
