// `npm test`: installs what is missing and runs every project's tests through Nx. With arguments it runs Vitest on them.
import { run, runVitest } from "./setup/commands.mjs";
import { installPackages } from "./setup/packages.mjs";
import { installTools } from "./setup/tools.mjs";

installPackages();
const missing = installTools()
  .map((line) => `  - ${line}\n`)
  .join("");
if (missing && process.env.CI === "true") {
  console.error(`With CI=true nothing may be skipped, but these are missing:\n${missing}`);
  process.exit(1);
}
const args = process.argv.slice(2);
// Many tests wait for servers and for timeouts, so three projects at a time keep two cores busy.
// CI also repeats the job tests on Node 24, which fills the time in which the slowest project is still waiting.
const targets = process.env.CI === "true" ? ["test", "test-node24"] : ["test"];
const allProjects = ["run-many", "-t", ...targets, "--parallel=3", "--output-style=static"];
process.exitCode = args.length > 0 ? runVitest(args) : run("npm", ["exec", "--", "nx", ...allProjects]);
if (missing) console.error(`Skipped the tests that need:\n${missing}`);
