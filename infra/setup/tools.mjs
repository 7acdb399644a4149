// The servers and the independent tools that tests need. test/support looks for them in the same places.
import { accessSync, constants, existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { inRoot } from "../build/root.mjs";
import { run, works } from "./commands.mjs";

const TOOLS = process.env.SEISQ_TOOLS ?? inRoot(".tools");
const PYTHON = process.env.SEISQ_PYTHON ?? join(TOOLS, "python", "bin", "python");
const CORPUS = resolve(process.env.SEISQ_CORPUS ?? inRoot("..", "shared", "corpus"));

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function hasProgram(...names) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), join(TOOLS, "servers", "bin")];
  return names.some((name) => folders.some((folder) => isProgram(join(folder, name))));
}

const NEEDS = [
  {
    what: "Redis or Valkey",
    found: () => hasProgram("valkey-server", "redis-server"),
    into: "servers",
    packages: ["valkey-server"],
  },
  { what: "SeaweedFS", found: () => hasProgram("weed"), into: "servers", packages: ["seaweedfs"] },
  { what: "Docker Compose", found: () => hasProgram("docker-compose"), into: "servers", packages: ["docker-compose"] },
  {
    what: "Python with ObsPy",
    found: () => existsSync(PYTHON),
    into: "python",
    packages: ["python=3.12", "obspy", "scipy", "python-blosc", "h5py", "pyasdf"],
  },
  {
    what: "Chromium",
    found: () => hasProgram("chromium", "chromium-browser", "google-chrome"),
    advice: "install it on PATH, on Debian with `apt-get install chromium`",
  },
  {
    what: "the conformance corpus",
    found: () => existsSync(join(CORPUS, "README.md")),
    advice: "set SEISQ_CORPUS to its folder",
  },
];

/** Installs from conda-forge what is missing, if micromamba is there. Returns a line on each thing that still is. */
export function installTools() {
  for (const into of ["servers", "python"]) {
    const packages = NEEDS.filter((need) => need.into === into && !need.found()).flatMap((need) => need.packages);
    if (packages.length === 0 || !works("micromamba", "--version")) continue;
    console.error(`Installing ${packages.join(", ")} into ${join(TOOLS, into)}...`);
    const verb = existsSync(join(TOOLS, into, "conda-meta")) ? "install" : "create";
    run("micromamba", [
      verb,
      "-y",
      "-q",
      "-p",
      join(TOOLS, into),
      "--override-channels",
      "-c",
      "conda-forge",
      ...packages,
    ]);
  }
  return NEEDS.filter((need) => !need.found()).map(
    ({ what, advice, packages }) =>
      `${what}: ${advice ?? `put micromamba on PATH, and conda-forge's ${packages.join(", ")} will be installed here`}`,
  );
}
