// The last thing that a run does: it brings each output's alerts up to date, and tells the job's command of the changes.
import { changeAlerts, compareAlerts, lastDayBefore, nameOfAlert, QUALITY, today, type Alert } from "@seisq/archive";
import { idFilter, idMatcher } from "@seisq/core";
import type { AlertSettings } from "@seisq/job";
import type { OutputRun } from "../run/output-run.js";
import type { AlertSummary } from "../run/run-summary.js";
import type { Run } from "../run/run.js";
import { tellCommand } from "./command.js";
import { checksOf } from "./conditions.js";
import { findAlerts } from "./find-alerts.js";

/** Those of some alerts that are not among others. */
function without(alerts: readonly Alert[], others: readonly Alert[]): Alert[] {
  const names = new Set(others.map(nameOfAlert));
  return alerts.filter((alert) => !names.has(nameOfAlert(alert)));
}

async function storeAlerts(run: Run, output: OutputRun, settings: AlertSettings): ReturnType<typeof changeAlerts> {
  const { archive, config, number } = output;
  const { job } = run;
  const reader = archive.dataset(QUALITY).account.openPartitioned();
  const lastDay = await lastDayBefore(reader, Math.min(settings.endDay, today()));
  const filters = [job, config].map(idFilter);
  const isWanted = (id: string): boolean => filters.every((passes) => passes(id));
  const search = { checks: checksOf(settings), channels: job.channels, isWanted };
  const found = lastDay === undefined ? new Map<string, Alert[]>() : await findAlerts(reader, { ...search, lastDay });

  // Other channels may be another job's. And a channel whose metadata could not be read may well be due still.
  const patterns = [job, config].map(({ channels }) => idMatcher(channels));
  const isKept = ({ id }: Alert): boolean =>
    !patterns.every((matches) => matches(id)) || (run.metadataInDoubt && !found.has(id));
  const latestRun = await archive.runs.latest();
  return changeAlerts(archive, (state) => {
    if (state.run > number && state.run <= latestRun) return state;
    const open = [...state.open.filter(isKept), ...[...found.values()].flat()].sort(compareAlerts);
    return JSON.stringify(open) === JSON.stringify(state.open) ? state : { ...state, run: number, open };
  });
}

/** What a command could not be told stays untold, so the next run tries again. */
async function tellChanges(
  run: Run,
  { archive }: OutputRun,
  { command, folder }: AlertSettings,
  changes: { readonly opened: readonly Alert[]; readonly closed: readonly Alert[] },
): Promise<void> {
  const { opened, closed } = changes;
  if (!command || opened.length + closed.length === 0) return;
  const input = `${JSON.stringify({ output: archive.store.location, opened, closed })}\n`;
  const failure = await tellCommand(command, folder, input, run.dispatcher.signal);
  run.dispatcher.signal.throwIfAborted();
  if (failure !== undefined)
    return run.log.say(
      `the alerts' command ${command[0]} failed, and the next run tells it again; ${failure}`,
      "error",
    );
  await changeAlerts(archive, (state) => ({
    ...state,
    told: [...without(state.told, [...opened, ...closed]), ...opened],
  }));
}

export async function updateAlerts(run: Run, output: OutputRun, settings: AlertSettings): Promise<AlertSummary> {
  const { before, after } = await run.dispatcher.retrying(() => storeAlerts(run, output, settings));
  const { open, told } = after;
  await tellChanges(run, output, settings, { opened: without(open, told), closed: without(told, open) });
  return { open: open.length, opened: without(open, before.open).length, closed: without(before.open, open).length };
}
