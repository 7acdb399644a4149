import { dayOf, DAY_US, spanOfYear } from "@seisq/core";
import type { AccountReader } from "../account/account-store.js";

/** The day that has begun and is not yet whole. */
export const today = (): number => dayOf(Date.now() * 1000);

/** The latest day before `end` on which any channel has a row. It reads no further once it has found the day just before. */
export async function lastDayBefore(reader: AccountReader, end: number): Promise<number | undefined> {
  const before = { startUs: -Infinity, endUs: end * DAY_US };
  const years = [...new Set([...(await reader.stations({ span: before })).values()].flat())].sort((a, b) => b - a);
  for (const span of reader.hasFormat1Batches ? [before] : years.map(spanOfYear)) {
    let last = -Infinity;
    for await (const account of reader.byStation({ span })) {
      for (const id of account.ids())
        last = Math.max(last, account.statuses(id).findLast(({ day }) => day < end)?.day ?? last);
      if (last === end - 1) break;
    }
    if (Number.isFinite(last)) return last;
  }
  return undefined;
}
