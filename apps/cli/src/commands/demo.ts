import { SeisqError, table } from "@seisq/core";
import { runOn, type RunSummary } from "@seisq/rules";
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
/** The summary that is printed is that of the first. */
const JOBS = [
  ["job.yaml", "turns the days into ground velocity and checks their quality"],
  ["events.yaml", "cuts out the earthquake"],
  ["noise.yaml", "correlates the noise of another network"],
] as const;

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
    [`  ${seisq} serve ${["archive", "windows", "noise"].map(at).join(" ")}`, "# look at it all in a browser"],
    [`  ${seisq} report ${at("archive")} --table alerts`, "# show what broke on the last day"],
    [`  ${seisq} report ${at("archive")}`, "# show the gap, the overlap and each day's quality"],
    [`  ${seisq} export ${at("archive")} --format sds --out ${at("for-obspy")}`, "# export it for ObsPy"],
    [`  ${seisq} report ${at("noise")} --table dvv`, "# show the drop in velocity that the correlations have found"],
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
  inform(`Making three days of a three-station network in ${folder}, with an earthquake and a few faults...`);
  await store.put(MARKER_FILE, []);
  await writeDemo(store);
  await writeNoiseDemo(store);
  let summary: RunSummary | undefined;
  for (const [file, purpose] of JOBS) {
    inform(`Running ${join(folder, file)}, which ${purpose}...`);
    const own = await withJob(join(folder, file), { threads: flags.threads }, runOn);
    if (!own) return;
    if (!own.ok) process.exitCode = EXIT.someFailed;
    summary ??= own;
  }
  if (flags.json) printJson({ ...summary, folder: store.location });
  else print(`${summaryText(summary!)}\n\nTry next:\n${nextSteps(folder)}`);
}

export function define(command: Command): void {
  command
    .description("generate data for a small synthetic network, and run three jobs on it")
    .argument("[folder]", "the folder for the demo's files", "seisq-demo")
    .addOption(threadsOption())
    .action(demo);
}
