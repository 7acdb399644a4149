import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { lacks, TOOLS } from "./requirements.js";

/** A Python with ObsPy, SciPy, h5py, pyasdf and python-blosc: the independent tools that results are compared with. */
export const PYTHON = process.env.SEISQ_PYTHON ?? join(TOOLS, "python", "bin", "python");

export const noPython = (): boolean => lacks(existsSync(PYTHON), "Python with ObsPy");

/** Runs a script in which `args` holds the given value, and returns the JSON that it prints last. */
export async function python(script: string, args: unknown = null) {
  const indent = /^ *(?=\S)/m.exec(script)?.[0] ?? "";
  const body = script.replaceAll(new RegExp(`^${indent}`, "gm"), "");
  const child = spawn(PYTHON, ["-W", "ignore", "-c", `import json, sys\nargs = json.load(sys.stdin)\n${body}`], {
    env: { ...process.env, OPENBLAS_NUM_THREADS: "1", NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" },
  });
  let [stdout, stderr] = ["", ""];
  child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
  child.stdin.end(JSON.stringify(args));
  const status = await new Promise((done, failed) => child.on("close", done).on("error", failed));
  if (status !== 0) throw new Error(`Python ended with status ${status}:\n${stderr}`);
  return JSON.parse(stdout.trim().split("\n").at(-1) || "null");
}
