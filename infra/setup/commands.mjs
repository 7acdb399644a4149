import { spawnSync } from "node:child_process";
import { inRoot } from "../build/root.mjs";

/** Runs a program in the checkout, with its output shown, and returns its exit status. */
export function run(program, args, options = {}) {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = process.platform === "win32" && program === "npm";
  return spawnSync(program, args, { cwd: inRoot(), stdio: "inherit", shell, ...options }).status ?? 1;
}

/** Like `run`, but a failure ends this process. */
export function mustRun(program, args, options) {
  const status = run(program, args, options);
  if (status !== 0) process.exit(status);
}

/** Whether a program can be started, and ends well. */
export const works = (program, ...args) => run(program, args, { stdio: "ignore" }) === 0;

/** Runs Vitest once, on the Node that runs this process, with more environment variables. Returns its exit status. */
export function runVitest(args, moreEnv = {}) {
  // Nx sets FORCE_COLOR, which would put escape codes into the output of the programs that tests start.
  // Tests need no outside certificates, and reading them makes every start of Node three times as slow.
  const env = { ...process.env, FORCE_COLOR: undefined, NODE_EXTRA_CA_CERTS: undefined, ...moreEnv };
  return run(process.execPath, [inRoot("node_modules/vitest/vitest.mjs"), "run", ...args], { env });
}
