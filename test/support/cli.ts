import { spawn } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./requirements.js";
import { RECORD_XML } from "./schemas.js";

export const CLI = join(ROOT, "dist", "cli.js");

export interface CliOptions {
  readonly cwd?: string;
  readonly env?: Record<string, string | undefined>;
}

/** Starts the built command. `output` grows as it prints, and `ended` gives all of it with the exit status. */
export function startSeisq(args: string[], { cwd, env }: CliOptions = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS_|SEISQ_REDIS_URL)/.test(name));
  const child = spawn(process.execPath, [...RECORD_XML, CLI, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), AWS_EC2_METADATA_DISABLED: "true", ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  const ended = new Promise<{ status: number | null; stdout: string; stderr: string }>((done) =>
    child.on("close", (status) => done({ status, ...output })),
  );
  return { child, output, ended };
}

/** Runs the built command to its end. */
export const seisq = (args: string[], options?: CliOptions) => startSeisq(args, options).ended;

/** Runs the built command with --json, and returns the value. Any status but the one expected is an error. */
export async function seisqJson(args: string[], options: CliOptions & { status?: number } = {}) {
  const { status, stdout, stderr } = await seisq([...args, "--json"], options);
  if (status !== (options.status ?? 0))
    throw new Error(`seisq ${args.join(" ")} ended with ${status}:\n${stderr}\n${stdout}`);
  return JSON.parse(stdout);
}
