import type { Command } from "commander";

/** Gives a command its description, arguments, options and action. Every command already has `--json`. */
export type Definition = (command: Command) => void;

/** Every command, in the order of the help. Only the one that is asked for is loaded. */
export const COMMANDS: Readonly<Record<string, () => Promise<{ define: Definition }>>> = {
  // Jobs
  demo: () => import("./demo.js"),
  init: () => import("./init.js"),
  doctor: () => import("./doctor.js"),
  plan: () => import("./plan.js"),
  run: () => import("./run.js"),

  // Archives
  ls: () => import("./ls.js"),
  report: () => import("./report.js"),
  serve: () => import("./serve.js"),
  verify: () => import("./verify.js"),
  export: () => import("./export.js"),
  rm: () => import("./rm.js"),

  // Files
  traveltime: () => import("./traveltime.js"),
  inspect: () => import("./inspect.js"),
  convert: () => import("./convert.js"),
  check: () => import("./check.js"),
  response: () => import("./response.js"),

  // Data centres
  fetch: () => import("./fetch.js"),
  stations: () => import("./stations.js"),
  events: () => import("./events.js"),
  stream: () => import("./stream.js"),

  // Clusters
  worker: () => import("./worker.js"),
  scheduler: () => import("./scheduler.js"),
  status: () => import("./status.js"),
  cancel: () => import("./cancel.js"),
};
