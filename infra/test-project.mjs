// The `test` target: runs the test files of the Nx project in the given folder, once Nx has built the bundle.
// It uses one worker unless a number follows the folder, because Nx runs several projects at a time.
import { readdirSync } from "node:fs";
import { inRoot } from "./build/root.mjs";
import { runVitest } from "./setup/commands.mjs";

const [project, workers = "1"] = process.argv.slice(2);
// The root project has the files at the top of test/, and each folder there is a project of its own.
const folder = project === "." ? "test" : project;
const files = readdirSync(inRoot(folder), { recursive: project !== "." })
  .filter((file) => file.endsWith(".test.ts"))
  .map((file) => inRoot(folder, file));

if (files.length > 0)
  process.exitCode = runVitest([`--maxWorkers=${workers}`, ...files], { SEISQ_BUNDLE_IS_BUILT: "true" });
else console.log(`${project} has no test files, so this target tested nothing itself.`);
