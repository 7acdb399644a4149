import { storedPartOf, type Generation } from "@seisq/build";
import type { AccountRow } from "../account/account-rows.js";
import type { RecipeAudit } from "./recipe-audit.js";

/** Why a file is not what its job would make now. */
export interface Flag {
  readonly flag: "failed" | "orphaned";
  readonly reason: string;
  readonly outdated?: boolean;
}

/** The flag of a day's file, given its row, or of an event's file, given its rows. `id` is that of a day. */
export async function flagOf(
  audit: RecipeAudit,
  file: Generation & { readonly id?: string },
  rows: readonly AccountRow[],
): Promise<Flag | undefined> {
  const ids = file.id === undefined ? Object.keys(storedPartOf(rows)?.coverage ?? {}).filter(Boolean) : [file.id];
  const whyOutdated = await audit.whyOutdated(file, ids);
  const row = rows.find(({ id, state }) => id === (file.id ?? "") && (state === "failed" || state === "orphaned"));
  if (!row && !whyOutdated) return undefined;
  return {
    flag: row?.state === "failed" ? "failed" : "orphaned",
    reason: [whyOutdated, row?.reason].filter(Boolean).join("; "),
    ...(whyOutdated !== undefined && { outdated: true }),
  };
}

/** A warning about a flagged shard of this name. */
export function flagMessage(name: string, { flag, reason, outdated }: Flag): string {
  const what = outdated
    ? "is outdated"
    : flag === "failed"
      ? "may be out of date, because its redo failed"
      : "is orphaned";
  return `${name} ${what}${reason && `: ${reason}`}`;
}
