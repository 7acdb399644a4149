// On which days a channel should have samples, so that a day without any is recorded as absent.
import { today, type DayRange } from "@seisq/archive";

/** A longer hole between a channel's days is no outage, but a wrong date or another deployment. */
export const MAX_HOLE_DAYS = 366;

/** The days of a partition that are in the job and have begun. */
export function elapsedDays([first, end]: DayRange): number[] {
  const count = Math.min(end, today() + 1) - first;
  return Array.from({ length: Math.max(0, count) }, (_, index) => first + index);
}

/**
 * The days of a partition on which some channels of a source of files should have samples. These are the job's days
 * or, where the job leaves its start or end open, the days between the channels' own. `ownDays` are in the partition.
 */
export function expectedDays(
  channels: readonly { readonly dayBefore?: number | undefined; readonly dayAfter?: number | undefined }[],
  ownDays: ReadonlySet<number>,
  [first, end]: DayRange,
  [jobFirst, jobEnd]: DayRange,
): Set<number> {
  const before = Math.max(jobFirst - 1, ...channels.flatMap(({ dayBefore }) => dayBefore ?? []));
  const after = Math.min(...channels.flatMap(({ dayAfter }) => dayAfter ?? []));
  const tomorrow = today() + 1;
  const afterLast = Number.isFinite(jobEnd) ? [Math.min(jobEnd, tomorrow)] : [];
  const marks = [before, ...[...ownDays].sort((a, b) => a - b), ...(Number.isFinite(after) ? [after] : afterLast)];
  const isBounded = Number.isFinite(jobFirst) && Number.isFinite(jobEnd);
  const expected = new Set(ownDays);
  for (let index = 1; index < marks.length; index++) {
    const from = marks[index - 1]!;
    const to = marks[index]!;
    if (!isBounded && to - from > MAX_HOLE_DAYS) continue;
    for (let day = Math.max(first, from + 1); day < Math.min(end, to); day++) expected.add(day);
  }
  return expected;
}
