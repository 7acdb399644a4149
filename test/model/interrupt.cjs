// Preloaded into the command. It counts what a thread does to its store, and at a given count sends the process a
// signal. So a test can kill or freeze a run between any two steps, and again at the same place.
/* eslint-disable @typescript-eslint/no-require-imports -- Only CommonJS is preloaded into threads as well. */
const fs = require("node:fs");
const http = require("node:http");
const { isMainThread } = require("node:worker_threads");

const { signal, inThread, count, marker } = JSON.parse(process.env.SEISQ_TEST_INTERRUPT);
let left = count;

function step() {
  if (left-- !== 0 || fs.existsSync(marker)) return;
  fs.writeFileSync(marker, "");
  process.kill(process.pid, signal);
}

const STEPS = [
  [fs, "readdirSync"],
  [fs, "renameSync"],
  [fs, "linkSync"],
  [fs, "unlinkSync"],
  [http, "request"],
];
for (const [owner, name] of inThread === isMainThread ? [] : STEPS) {
  const original = owner[name];
  owner[name] = (...args) => {
    step();
    return original(...args);
  };
}
require("node:module").syncBuiltinESMExports();
