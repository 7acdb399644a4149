// Loaded into each thread of a command: it appends to a file for how long the thread has worked and waited so far.
/* eslint-disable @typescript-eslint/no-require-imports -- Only CommonJS is preloaded into threads as well. */
const { appendFileSync } = require("node:fs");
const { isMainThread, threadId } = require("node:worker_threads");

const LOOK_EVERY_MS = 50;

if (!isMainThread) {
  setInterval(() => {
    const { active, idle } = performance.eventLoopUtilization();
    appendFileSync(process.env.SEISQ_BENCH_BUSY, `${threadId} ${active} ${idle}\n`);
  }, LOOK_EVERY_MS).unref();
}
