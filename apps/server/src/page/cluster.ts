import { formatBytes, formatDuration } from "@seisq/core";
import type { ClusterStatus } from "../api/shapes.js";
import { element, heading, notice, table } from "./dom.js";
import { fetchApi, type Screen } from "./state.js";

const REFRESH_MS = 2000;

function parts({ runs, queues, workers }: ClusterStatus): Node[] {
  const runRows = runs.map(({ id, job, progress: now }) => {
    if (!now) return [id, job, "planning", "", "", "", ""];
    const done = element(
      "span",
      {},
      element("progress", { max: now.total, value: now.done }),
      ` ${now.done} of ${now.total} ${now.unit}`,
    );
    return [
      id,
      job,
      now.phase,
      done,
      `${now.perSecond.toFixed(1)}/s`,
      now.secondsLeft === undefined ? "" : formatDuration(Math.ceil(now.secondsLeft)),
      now.failed,
    ];
  });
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
  const errors = runs.flatMap(({ id, errors: own }) => own.map((error) => element("li", {}, `${id}: ${error}`)));
  return [
    heading("Runs"),
    runs.length > 0
      ? table(["run", "job", "phase", "progress", "rate", "time left", "failed"], runRows)
      : notice("No run is in progress. Start one with: seisq run JOB --redis URL"),
    heading("Queues"),
    table(
      ["queue", "waiting", "active"],
      queues.map(({ name, waiting, active }) => [name, waiting, active]),
    ),
    heading("Workers"),
    workers.length > 0
      ? table(["worker", "version", "threads", "stages", "active", "done", "failed", "memory"], workerRows)
      : notice("No worker is listening. Start one with: seisq worker --redis URL", runs.length > 0),
    heading("Latest failures"),
    errors.length > 0
      ? element("ul", { className: "notes" }, ...errors)
      : notice("The runs in progress have no failures. Earlier failures are on the availability map."),
  ];
}

export async function clusterView({ signal, show }: Screen): Promise<void> {
  while (!signal.aborted) {
    show(...(await fetchApi<ClusterStatus>("cluster").then(parts, ({ message }: Error) => [notice(message, true)])));
    await new Promise((wake) => setTimeout(wake, REFRESH_MS));
  }
}
