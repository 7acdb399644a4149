import { formatBytes, formatDuration, outcomeText, stalledText } from "@seisq/core";
import type { ClusterStatus } from "../api/shapes.js";
import { element, heading, notice, table, type Child } from "./dom.js";
import { tryApi, type Screen } from "./state.js";

const REFRESH_MS = 2000;

const marked = (text: string, isBad: boolean): HTMLElement =>
  element("span", { className: isBad ? "trouble" : "" }, text);

function runRow({ id, job, progress: now, stalled }: ClusterStatus["runs"][number]): (Node | string | number)[] {
  const phase = stalled === undefined ? (now?.phase ?? "planning") : marked(stalledText(stalled, undefined), true);
  if (!now) return [phase, "", "", "", "", id, job];
  const done = element(
    "span",
    {},
    element("progress", { max: now.total, value: now.done }),
    ` ${now.done} of ${now.total} ${now.unit}`,
  );
  const rate = stalled === undefined ? `${now.perSecond.toFixed(1)} ${now.unit}/s` : "";
  return [
    phase,
    done,
    rate,
    now.secondsLeft === undefined ? "" : formatDuration(Math.ceil(now.secondsLeft)),
    now.failed,
    id,
    job,
  ];
}

function parts({ runs, recentRuns, queues, workers }: ClusterStatus): Child[] {
  const recentRows = recentRuns.map((run) => [
    marked(outcomeText(run), run.outcome === "failed" || run.outcome === "died"),
    run.ended,
    run.id,
    run.job,
  ]);
  const workerRows = workers.map(({ id, version, threads, stages, active, done, failed, rssBytes }) => [
    id,
    version,
    threads,
    stages.join(", "),
    active,
    done,
    failed,
    formatBytes(rssBytes),
  ]);
  const errors = [...runs, ...recentRuns].flatMap(({ id, errors: own }) =>
    own.map((error) => element("li", {}, `${id}: ${error}`)),
  );
  return [
    heading("Runs"),
    runs.length > 0
      ? table(["phase", "progress", "rate", "time left", "shards failed", "run", "job"], runs.map(runRow))
      : notice("No run is in progress. Start one with: seisq run JOB --redis URL"),
    recentRows.length > 0 && heading("Recent runs"),
    recentRows.length > 0 && table(["outcome", "ended", "run", "job"], recentRows),
    heading("Queues"),
    element("span", { className: "hint" }, "A task is a few seconds of work, and may hold many shards."),
    table(
      ["queue", "tasks waiting", "tasks active"],
      queues.map(({ name, waiting, active }) => [name, waiting, active]),
    ),
    heading("Workers"),
    workers.length > 0
      ? table(
          ["worker", "version", "threads", "stages", "tasks active", "tasks done", "tasks failed", "memory"],
          workerRows,
        )
      : notice("No worker is listening. Start one with: seisq worker --redis URL", runs.length > 0),
    heading("Latest failures"),
    errors.length > 0 ? element("ul", { className: "notes" }, ...errors) : notice("These runs have no failures."),
  ];
}

export async function clusterView({ signal, show }: Screen): Promise<void> {
  for (let shown = ""; !signal.aborted; await new Promise((wake) => setTimeout(wake, REFRESH_MS))) {
    const answer = await tryApi<ClusterStatus>("cluster", {});
    // A page that stays as it is keeps its selection, and the places that its tables are scrolled to.
    if (JSON.stringify(answer) !== shown) show(...(answer.value ? parts(answer.value) : [notice(answer.fault, true)]));
    shown = JSON.stringify(answer);
  }
}
