// The servers and the independent tools that tests need. test/support looks for them in the same places.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { accessSync, constants, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { delimiter, join, relative, resolve } from "node:path";
import { inRoot } from "../build/root.mjs";
import { run, works } from "./commands.mjs";

const TOOLS = process.env.SEISQ_TOOLS ?? inRoot(".tools");
export const PYTHON = process.env.SEISQ_PYTHON ?? join(TOOLS, "python", "bin", "python");
const NODE_24 = join(TOOLS, "node24", "bin", "node");
const CORPUS = resolve(process.env.SEISQ_CORPUS ?? inRoot("..", "shared", "corpus"));

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function findProgram(...names) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), join(TOOLS, "servers", "bin")];
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isProgram);
}

const ifExists = (path) => (existsSync(path) ? path : undefined);

/** The modules that are needed besides ObsPy, by the name that they also have on conda-forge. */
const PYTHON_MODULES = {
  pyarrow: "PyArrow",
  pandas: "pandas",
  hatchling: "Hatchling",
  ruff: "Ruff",
  mypy: "mypy",
  pytest: "pytest",
  ipykernel: "Jupyter's kernel",
};

let moduleFolders;

/** The folder from which Python would import one of those modules. */
function findPythonModule(name) {
  if (!moduleFolders) {
    const script = `import importlib.util, json, sys
specs = filter(None, map(importlib.util.find_spec, sys.argv[1:]))
print(json.dumps({spec.name: spec.submodule_search_locations[0] for spec in specs}))`;
    const { status, stdout } = spawnSync(PYTHON, ["-c", script, ...Object.keys(PYTHON_MODULES)], { encoding: "utf8" });
    moduleFolders = status === 0 ? JSON.parse(stdout) : {};
  }
  return moduleFolders[name];
}

/** `find` gives the path of what is needed, if it is there. */
const NEEDS = [
  {
    what: "Redis or Valkey",
    find: () => findProgram("valkey-server", "redis-server"),
    into: "servers",
    packages: ["valkey-server"],
  },
  { what: "SeaweedFS", find: () => findProgram("weed"), into: "servers", packages: ["seaweedfs"] },
  { what: "Docker Compose", find: () => findProgram("docker-compose"), into: "servers", packages: ["docker-compose"] },
  {
    what: "Python with ObsPy",
    find: () => ifExists(PYTHON),
    into: "python",
    packages: ["python=3.12", "obspy", "scipy", "python-blosc", "h5py", "pyasdf"],
  },
  ...Object.entries(PYTHON_MODULES).map(([name, what]) => ({
    what,
    find: () => findPythonModule(name),
    into: "python",
    packages: [name],
  })),
  {
    what: "Chromium",
    find: () => findProgram("chromium", "chromium-browser", "google-chrome"),
    advice: "install it on PATH, on Debian with `apt-get install chromium`",
  },
  {
    what: "the conformance corpus",
    find: () => ifExists(join(CORPUS, "README.md")),
    advice: "set SEISQ_CORPUS to its folder",
  },
];

/** Installs packages from conda-forge into a subfolder of the tools, if micromamba is there. */
function installFromCondaForge(into, packages) {
  if (packages.length === 0 || !works("micromamba", "--version")) return;
  const prefix = join(TOOLS, into);
  console.error(`Installing ${packages.join(", ")} into ${prefix}...`);
  const verb = existsSync(join(prefix, "conda-meta")) ? "install" : "create";
  run("micromamba", [verb, "-y", "-q", "-p", prefix, "--override-channels", "-c", "conda-forge", ...packages]);
  moduleFolders = undefined;
}

/** Installs from conda-forge what is missing, if micromamba is there. Returns a line on each thing that still is. */
export function installTools() {
  for (const into of ["servers", "python"]) {
    const packages = NEEDS.filter((need) => need.into === into && !need.find()).flatMap((need) => need.packages);
    // A Python that the user has named does not see what is installed here.
    if (into !== "python" || !process.env.SEISQ_PYTHON) installFromCondaForge(into, packages);
  }
  return NEEDS.filter((need) => !need.find()).map(
    ({ what, advice, packages }) =>
      `${what}: ${advice ?? `put micromamba on PATH, and conda-forge's ${packages.join(", ")} will be installed here`}`,
  );
}

/** Whether Python has a module, once all that is missing has been installed. */
export function ensurePythonModule(name) {
  if (!findPythonModule(name)) installTools();
  return !!findPythonModule(name);
}

/** The path of Node 24, which is installed first if it is missing. */
export function installNode24() {
  if (!existsSync(NODE_24)) installFromCondaForge("node24", ["nodejs=24"]);
  if (!existsSync(NODE_24)) throw new Error(`${NODE_24} is missing: put micromamba on PATH, and it will be installed`);
  return NODE_24;
}

function digestOfFolder(folder) {
  const hash = createHash("sha1");
  const files = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  for (const file of files.filter((path) => statSync(path).isFile()).sort())
    hash.update(`${relative(folder, file)}\0`).update(readFileSync(file));
  return hash.digest("hex");
}

/** A value that changes when a tool is added, removed or replaced, or when a file of the corpus changes. */
export function describeTools() {
  const paths = NEEDS.map((need) => need.find()).filter(Boolean);
  const listPackages = "import importlib.metadata as m; print(sorted(d.name + d.version for d in m.distributions()))";
  return {
    changedAt: Object.fromEntries(paths.map((path) => [path, statSync(path).mtimeMs])),
    pythonPackages: spawnSync(PYTHON, ["-c", listPackages], { encoding: "utf8" }).stdout,
    corpus: existsSync(join(CORPUS, "README.md")) && digestOfFolder(CORPUS),
  };
}
