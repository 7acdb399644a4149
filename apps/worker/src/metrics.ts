import { messageOf, SeisqError } from "@seisq/core";
import type { TaskReport, TaskWorker } from "@seisq/engine";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from "prom-client";

export class WorkerMetrics {
  readonly registry = new Registry();
  readonly #tasks = new Counter({
    name: "seisq_tasks_total",
    help: "Tasks that ended",
    labelNames: ["stage", "result"],
    registers: [this.registry],
  });
  readonly #seconds = new Histogram({
    name: "seisq_task_seconds",
    help: "From taking a task to its end",
    labelNames: ["stage"],
    buckets: [0.01, 0.05, 0.25, 1, 5, 30, 300],
    registers: [this.registry],
  });

  count({ stage, result, seconds }: TaskReport): void {
    this.#tasks.inc({ stage, result });
    this.#seconds.observe({ stage }, seconds);
  }
}

/** /health answers 200 while the worker can write to Redis, and 503 while it cannot. */
export async function serveMetrics(
  { registry }: WorkerMetrics,
  worker: TaskWorker,
  host: string,
  port: number,
): Promise<{ url: string; close(): void }> {
  collectDefaultMetrics({ register: registry });
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers: [registry],
      collect() {
        this.set(read());
      },
    });
  gauge("seisq_active_tasks", "Tasks in hand", () => worker.entry.active);
  gauge("seisq_threads", "Threads that compute", () => worker.entry.threads);
  const server = createServer(({ url = "" }, response) => {
    const answer = (status: number, type: string, body: string): void =>
      void response.writeHead(status, { "content-type": type }).end(body);
    const path = url.split("?")[0];
    if (path === "/metrics") void registry.metrics().then((text) => answer(200, registry.contentType, text));
    else if (path === "/health")
      answer(
        worker.isConnected ? 200 : 503,
        "application/json",
        JSON.stringify({ redis: worker.isConnected, ...worker.entry }),
      );
    else answer(404, "text/plain", "There are /metrics and /health.\n");
  });
  await once(server.listen(port, host), "listening").catch((cause: unknown) => {
    throw new SeisqError("network", `cannot serve metrics: ${messageOf(cause)}`, { cause });
  });
  return {
    url: `http://${host}:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
