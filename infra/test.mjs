// `npm test`: installs what is missing and runs every test. Arguments go to Vitest.
import { inRoot } from "./build/root.mjs";
import { run } from "./setup/commands.mjs";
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
process.exitCode = run(process.execPath, [inRoot("node_modules/vitest/vitest.mjs"), "run", ...process.argv.slice(2)]);
if (missing) console.error(`Skipped the tests that need:\n${missing}`);
