// The `test-node24` target: runs the demo and the end-to-end job tests on Node 24, once Nx has built the bundle.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { inRoot } from "./build/root.mjs";
import { mustRun } from "./setup/commands.mjs";
import { installNode24 } from "./setup/tools.mjs";

/** To stay within its time, CI repeats only the tests of whole day, download and event jobs. */
const TESTS_IN_CI = ["main-job", "downloads", "events"];

const node = installNode24();
const env = {
  ...process.env,
  PATH: `${dirname(node)}${delimiter}${process.env.PATH}`,
  NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} --require ${JSON.stringify(inRoot("infra/require-node24.cjs"))}`,
};
const folder = mkdtempSync(join(tmpdir(), "seisq-node24-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

mustRun(node, ["--version"], { env });
mustRun(node, [inRoot("dist/cli.js"), "demo", folder], { env });
const names = process.env.CI === "true" ? TESTS_IN_CI : [];
mustRun(node, [inRoot("infra/test-project.mjs"), "test/jobs", "2", ...names], { env });
