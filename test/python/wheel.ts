import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { buildWheel } from "../../infra/build/wheel.mjs";
import { PYTHON } from "../support/python.js";

/**
 * Builds the wheel from dist/, and installs it into a new virtual environment in `folder`, which sees ObsPy and the other
 * packages of the tests' Python. The PATH of `env` has that environment and Node, and nothing else.
 */
export function installWheel(folder: string) {
  const wheel = buildWheel(PYTHON, folder);
  const [bin, nodeAlone] = [join(folder, "venv", "bin"), join(folder, "node-alone")];
  execFileSync(PYTHON, ["-m", "venv", "--system-site-packages", "--without-pip", join(folder, "venv")]);
  const python = join(bin, "python");
  execFileSync(python, [
    "-m",
    "pip",
    "install",
    "--quiet",
    "--no-deps",
    "--no-index",
    "--disable-pip-version-check",
    wheel,
  ]);
  mkdirSync(nodeAlone);
  symlinkSync(process.execPath, join(nodeAlone, "node"));
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS_|SEISQ_|PYTHON|NODE_PATH|npm_)/.test(name));
  const env = {
    ...Object.fromEntries(inherited),
    PATH: [bin, nodeAlone].join(delimiter),
    AWS_EC2_METADATA_DISABLED: "true",
    OPENBLAS_NUM_THREADS: "1",
  };
  return { wheel, python, command: join(bin, "seisq"), env };
}
