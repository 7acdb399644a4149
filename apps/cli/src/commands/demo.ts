import { SeisqError } from "@seisq/core";
import { openStore } from "@seisq/store";
import type { Command } from "commander";
import { basename, join, relative } from "node:path";
import { writeDemo } from "../jobs/demo-network.js";
import { summaryText } from "../jobs/follow.js";
import { withJob } from "../jobs/start.js";
import { threadsOption, type CommonFlags } from "../options.js";
import { EXIT, inform, print, printJson, table } from "../output.js";

const MARK = ".seisq-demo";

const quoted = (path: string): string => (/^[\w./\\:-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);

function nextSteps(folder: string): string {
  const started = process.argv[1] ?? "";
  const seisq =
    basename(started) !== "seisq"
      ? `node ${quoted(relative(".", started))}`
      : started.includes("node_modules")
        ? "npx seisq"
        : "seisq";
  const at = (name: string): string => quoted(join(folder, name));
  return table([
    [`  ${seisq} serve ${at("archive")}`, "# look at it in a browser"],
    [`  ${seisq} report ${at("archive")}`, "# the gap, the overlap and each day's quality"],
    [`  ${seisq} export ${at("archive")} --format sds --out ${at("for-obspy")}`, "# take it to Python"],
    [`  ${seisq} run ${at("events.yaml")}`, "# cut out the earthquake"],
    [`  ${seisq} init`, "# start a job on your own data"],
  ]);
}

async function demo(folder: string, flags: CommonFlags & { threads?: number }): Promise<void> {
  const store = openStore(folder);
  const taken = [...(await store.keys("", { depth: 1 })), ...(await store.folders(""))].find((name) =>
    /^(job\.yaml|events\.yaml|stations\.xml|quakes\.csv|sds|archive)$/.test(name),
  );
  if (taken && !(await store.head(MARK)))
    throw new SeisqError(
      "bad-argument",
      `${join(folder, taken)} is already there, and not the demo's; name another folder`,
    );
  inform(`Making three days of a three-station network in ${folder}, with a gap, an overlap and an earthquake...`);
  await store.put(MARK, []);
  await writeDemo(store);
  inform(`Running ${join(folder, "job.yaml")}...`);
  const summary = await withJob(join(folder, "job.yaml"), { threads: flags.threads }, "runOn");
  if (!summary) return;
  if (!summary.ok) process.exitCode = EXIT.someFailed;
  if (flags.json) printJson({ ...summary, folder: store.location });
  else print(`${summaryText(summary)}\n\nTry next:\n${nextSteps(folder)}`);
}

export function define(command: Command): void {
  command
    .description("make a small network's data, and run a job on it")
    .argument("[folder]", "where to put it", "seisq-demo")
    .addOption(threadsOption())
    .action(demo);
}
