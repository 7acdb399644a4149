// Finds the alerts that hold on a day, from the table `quality`. It reads one station at a time.
import type { AccountReader, AccountRow, Alert } from "@seisq/archive";
import { DAY_US, formatDay, stationOf } from "@seisq/core";
import { appliesTo, type Check } from "./conditions.js";
import { NOISE_HISTORY_DAYS } from "./noise-change.js";

/** The days in a row, up to the last, on which a check's test holds. */
interface Streak {
  readonly check: Check;
  readonly days: number;
  /** What the test says of the last day. */
  readonly finding: string;
}

/** `rows` end with the last day. */
function streaksIn(rows: readonly AccountRow[], checks: readonly Check[]): Streak[] {
  const last = rows.at(-1)!;
  return checks.flatMap((check) => {
    const test = check.testFor(rows);
    const finding = test(last);
    if (!finding) return [];
    const holdsBefore = (days: number): boolean =>
      rows.at(-1 - days)?.day === last.day - days && !!test(rows.at(-1 - days)!);
    let days = 1;
    while (holdsBefore(days)) days++;
    return { check, days, finding };
  });
}

export interface AlertSearch {
  readonly lastDay: number;
  readonly checks: readonly Check[];
  readonly channels: readonly string[] | undefined;
  readonly isWanted: (id: string) => boolean;
}

/** The alerts of each wanted channel that has a row on the last day, by its id. */
export async function findAlerts(reader: AccountReader, search: AlertSearch): Promise<Map<string, Alert[]>> {
  const { lastDay, channels, isWanted } = search;
  const endDay = lastDay + 1;
  const span = { startUs: (endDay - NOISE_HISTORY_DAYS) * DAY_US, endUs: endDay * DAY_US };
  const found = new Map<string, Alert[]>();
  for await (const recent of reader.byStation({ channels, span })) {
    for (const id of recent.ids().filter(isWanted)) {
      const rows = recent.rows(id);
      if (rows.at(-1)?.day !== lastDay) continue;
      const checks = search.checks.filter((check) => appliesTo(check, id));
      let streaks = streaksIn(rows, checks);
      if (streaks.some(({ days }) => days === NOISE_HISTORY_DAYS))
        streaks = streaksIn((await reader.ofStation(stationOf(id), [-Infinity, endDay])).rows(id), checks);
      const alerts = streaks
        .filter(({ check, days }) => days >= (check.leastDays ?? 1))
        .map(({ check, days, finding }) => ({
          id,
          kind: check.kind,
          since: formatDay(endDay - days),
          day: formatDay(lastDay),
          message: check.messageOf?.(finding, days) ?? finding,
        }));
      found.set(id, alerts);
    }
  }
  return found;
}
