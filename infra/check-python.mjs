// The targets `lint` and `typecheck` of the Python package.
import { inRoot } from "./build/root.mjs";
import { mustRun } from "./setup/commands.mjs";
import { ensurePythonModule, PYTHON } from "./setup/tools.mjs";

const COMMANDS = {
  lint: [
    ["ruff", "check", "--quiet"],
    ["ruff", "format", "--check", "--quiet"],
  ],
  typecheck: [["mypy"]],
};

for (const [program, ...args] of COMMANDS[process.argv[2]]) {
  if (ensurePythonModule(program)) mustRun(PYTHON, ["-m", program, ...args], { cwd: inRoot("apps/python") });
  else {
    console.error(`Skipped ${program}, which is missing: put micromamba on PATH, and it will be installed.`);
    if (process.env.CI === "true") process.exit(1);
  }
}
