// An archive's alerts. They follow from its table `quality`, and are all kept in one object.
import { ALL_TIME, compareText, DAY_US, hasCode, idMatcher, overlaps, parseTime, SeisqError } from "@seisq/core";
import { nameIn, putJson } from "@seisq/store";
import { ALERTS, type Selection } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";

/** The gravest comes first. */
export const ALERT_KINDS = ["silent", "dead", "timing", "spikes", "noise", "coverage"] as const;

export type AlertKind = (typeof ALERT_KINDS)[number];

/** One row of the table `alerts`: something that is wrong with a channel. */
export interface Alert {
  readonly id: string;
  readonly kind: AlertKind;
  /** The first of the days in a row on which it holds, as in 2022-01-02. */
  readonly since: string;
  /** The last of those days, which was the job's last when a run last looked. */
  readonly day: string;
  readonly message: string;
}

export interface AlertState {
  /** The number of the latest run that has changed `open`. */
  readonly run: number;
  readonly open: readonly Alert[];
  /** Those that the job's command has been told are open. */
  readonly told: readonly Alert[];
}

const NO_ALERTS: AlertState = { run: 0, open: [], told: [] };
const MAX_CONFLICTS = 10;

export const nameOfAlert = ({ id, kind }: Alert): string => `${kind} ${id}`;

export const compareAlerts = (a: Alert, b: Alert): number =>
  ALERT_KINDS.indexOf(a.kind) - ALERT_KINDS.indexOf(b.kind) || compareText(a.id, b.id);

function decodeState(bytes: Uint8Array): AlertState | undefined {
  try {
    const state = JSON.parse(new TextDecoder().decode(bytes)) as AlertState;
    return Array.isArray(state.open) && Array.isArray(state.told) ? state : undefined;
  } catch {
    return undefined;
  }
}

/** The alerts that are open within a selection, gravest first. Undefined if no job has looked for any. */
export async function openAlerts({ store }: Archive, selection: Selection = {}): Promise<Alert[] | undefined> {
  const got = await store.get(ALERTS);
  if (!got) return undefined;
  const state = decodeState(got.bytes);
  if (!state)
    throw new SeisqError("malformed", `${nameIn(store, ALERTS)} is damaged; the job's next run writes it anew`);
  const isWanted = idMatcher(selection.channels);
  const isInSpan = ({ since, day }: Alert): boolean =>
    overlaps({ startUs: parseTime(since), endUs: parseTime(day) + DAY_US }, selection.span ?? ALL_TIME);
  return state.open.filter((alert) => isWanted(alert.id) && isInSpan(alert)).sort(compareAlerts);
}

/**
 * Replaces the stored state by what `change` makes of it, and gives both. If another run has written it meanwhile, `change`
 * is called again. A damaged state counts as empty.
 */
export async function changeAlerts(
  { store }: Archive,
  change: (state: AlertState) => AlertState,
): Promise<{ before: AlertState; after: AlertState }> {
  for (let conflicts = 0; ; conflicts++) {
    const got = await store.get(ALERTS);
    const stored = got && decodeState(got.bytes);
    const before = stored ?? NO_ALERTS;
    const after = change(before);
    try {
      if (JSON.stringify(after) !== JSON.stringify(stored))
        await putJson(store, ALERTS, after, { ifStamp: got?.stamp ?? null });
      return { before, after };
    } catch (error) {
      if (!hasCode(error, "conflict") || conflicts === MAX_CONFLICTS) throw error;
    }
  }
}

/** Closes the alerts whose last day `seisq rm` has removed. */
export async function retireAlerts(archive: Archive, { channels, span = ALL_TIME }: Selection): Promise<void> {
  const isSelected = idMatcher(channels);
  const isRemoved = ({ id, day }: Alert): boolean =>
    isSelected(id) && span.startUs <= parseTime(day) && parseTime(day) + DAY_US <= span.endUs;
  if (await archive.store.head(ALERTS))
    await changeAlerts(archive, (state) => ({ ...state, open: state.open.filter((alert) => !isRemoved(alert)) }));
}
