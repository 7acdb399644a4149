import { loadCluster, type WorkerOptions } from "@seisq/engine";
import { pino } from "pino";
import { serveMetrics, WorkerMetrics } from "./metrics.js";

export interface WorkerSettings extends Omit<WorkerOptions, "onTask" | "onWarning"> {
  /** Serves /metrics and /health there. */
  readonly metricsPort?: number | undefined;
  readonly metricsHost: string;
  readonly logLevel: string;
}

const REPEAT_AFTER_MS = 30_000;

/** Takes tasks until `stopped` resolves, and then finishes those in hand. It logs JSON lines to stderr. */
export async function runWorker(settings: WorkerSettings, stopped: Promise<unknown>): Promise<void> {
  const log = pino({ name: "seisq-worker", level: settings.logLevel }, process.stderr);
  const metrics = new WorkerMetrics();
  let last = { message: "", atMs: 0 };
  const worker = await (
    await loadCluster()
  ).TaskWorker.start({
    ...settings,
    onTask(report) {
      metrics.count(report);
      log[report.result === "done" ? "debug" : "warn"](report, `task ${report.result}`);
    },
    onWarning(message) {
      if (message === last.message && Date.now() - last.atMs < REPEAT_AFTER_MS) return;
      last = { message, atMs: Date.now() };
      log.warn(message);
    },
  });
  try {
    const server =
      settings.metricsPort === undefined
        ? undefined
        : await serveMetrics(metrics, worker, settings.metricsHost, settings.metricsPort);
    const { id, version, threads, stages } = worker.entry;
    log.info({ id, version, threads, stages, metrics: server?.url }, "listening");
    await stopped;
    log.info({ active: worker.entry.active }, "draining");
    server?.close();
  } finally {
    await worker.drain();
  }
  log.info({ done: worker.entry.done, failed: worker.entry.failed }, "stopped");
}
