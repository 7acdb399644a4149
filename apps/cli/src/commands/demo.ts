import { SeisqError, table } from "@seisq/core";
import { runOn } from "@seisq/rules";
import { openStore } from "@seisq/store";
import type { Command } from "commander";
import { basename, join, relative } from "node:path";
import { threadsOption, type CommonFlags } from "../common/options.js";
import { EXIT, inform, print, printJson } from "../common/output.js";
import { writeDemo } from "../jobs/demo-network.js";
import { writeNoiseDemo } from "../jobs/demo-noise.js";
import { summaryText } from "../jobs/follow.js";
import { withJob } from "../jobs/start.js";

const MARKER_FILE = ".seisq-demo";

const quoted = (path: string): string => (/^[\w./\\:-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);

/** The command that starts seisq, written the way the user started this process. */
function seisqCommand(): string {
  const script = process.argv[1] ?? "";
  if (process.argv0 === "seisq") return "seisq"; // The Python package starts it under this name.
  if (basename(script) !== "seisq") return `node ${quoted(relative(".", script))}`;
  return script.includes("node_modules") ? "npx seisq" : "seisq";
}

function nextSteps(folder: string): string {
  const seisq = seisqCommand();
  const at = (name: string): string => quoted(join(folder, name));
  return table([
    [`  ${seisq} serve ${at("archive")}`, "# look at it in a browser"],
    [`  ${seisq} report ${at("archive")}`, "# show the gap, the overlap and each day's quality"],
    [`  ${seisq} export ${at("archive")} --format sds --out ${at("for-obspy")}`, "# export it for ObsPy"],
    [`  ${seisq} run ${at("events.yaml")}`, "# cut out the earthquake"],
    [`  ${seisq} run ${at("noise.yaml")}`, "# correlate the noise of another network, and find its drop in velocity"],
    [`  ${seisq} init`, "# start a job on your own data"],
  ]);
}

async function demo(folder: string, flags: CommonFlags & { threads?: number }): Promise<void> {
  const store = openStore(folder);
  const existing = [...(await store.keys("", { depth: 1 })), ...(await store.folders(""))].find((name) =>
    /^(job\.yaml|events\.yaml|noise\.yaml|noise-data|stations\.xml|quakes\.csv|sds|archive)$/.test(name),
  );
  if (existing && !(await store.head(MARKER_FILE)))
    throw new SeisqError(
      "bad-argument",
      `${join(folder, existing)} already exists and was not created by the demo; name another folder`,
    );
  inform(`Making three days of a three-station network in ${folder}, with a gap, an overlap and an earthquake...`);
  await store.put(MARKER_FILE, []);
  await writeDemo(store);
  await writeNoiseDemo(store);
  inform(`Running ${join(folder, "job.yaml")}...`);
  const summary = await withJob(join(folder, "job.yaml"), { threads: flags.threads }, runOn);
  if (!summary) return;
  if (!summary.ok) process.exitCode = EXIT.someFailed;
  if (flags.json) printJson({ ...summary, folder: store.location });
  else print(`${summaryText(summary)}\n\nTry next:\n${nextSteps(folder)}`);
}

export function define(command: Command): void {
  command
    .description("generate data for a small synthetic network, and run a job on it")
    .argument("[folder]", "the folder for the demo's files", "seisq-demo")
    .addOption(threadsOption())
    .action(demo);
}
