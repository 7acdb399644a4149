// The `test-node24` target: runs the demo and the end-to-end job tests on Node 24, once Nx has built the bundle.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { inRoot } from "./build/root.mjs";
import { mustRun } from "./setup/commands.mjs";
import { installNode24 } from "./setup/tools.mjs";

const node = installNode24();
const folder = mkdtempSync(join(tmpdir(), "seisq-node24-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const env = {
  ...process.env,
  PATH: `${dirname(node)}${delimiter}${process.env.PATH}`,
  NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} --require ${JSON.stringify(inRoot("infra/require-node24.cjs"))}`,
  // The tests start the command hundreds of times, and this makes each start about a fifth shorter.
  NODE_COMPILE_CACHE: join(folder, "compile-cache"),
};

mustRun(node, ["--version"], { env });
mustRun(node, [inRoot("dist/cli.js"), "demo", join(folder, "demo")], { env });
mustRun(node, [inRoot("infra/test-project.mjs"), "test/jobs", "2"], { env });
