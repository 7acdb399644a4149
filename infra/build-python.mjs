// `npm run build:python`: builds the command, and then the wheel into dist-python/.
import { rmSync } from "node:fs";
import { inRoot } from "./build/root.mjs";
import { buildWheel } from "./build/wheel.mjs";
import { mustRun, works } from "./setup/commands.mjs";
import { installPackages } from "./setup/packages.mjs";
import { ensurePythonModule, PYTHON } from "./setup/tools.mjs";

function pythonWithHatchling() {
  if (works("python3", "-c", "import hatchling")) return "python3";
  if (ensurePythonModule("hatchling")) return PYTHON;
  console.error("The wheel is built with Hatchling: run `pip install hatchling`, or put micromamba on PATH.");
  process.exit(1);
}

installPackages();
const python = pythonWithHatchling();
mustRun(process.execPath, [inRoot("infra/build.mjs")]);
rmSync(inRoot("dist-python"), { recursive: true, force: true });
console.log(buildWheel(python, inRoot("dist-python")));
