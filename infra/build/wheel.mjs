// Packs the Python package with the built command and the npm packages that it needs.
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { inRoot } from "./root.mjs";

/** What Node does not need to run a package. Licences stay, whatever their ending. */
const UNNEEDED_FILE = /^(?!licen[cs]e|notice).*\.(map|[cm]?ts|md|markdown)$/i;
const UNNEEDED_FOLDERS = ["node_modules", "test", "tests", "docs", "examples", "benchmark", "benchmarks", ".github"];

/** The folders of the installed `dependencies`. The optional ones are compiled for one platform, and seisq runs without them. */
function runtimePackages() {
  const { packages } = JSON.parse(readFileSync(inRoot("package-lock.json"), "utf8"));
  const isNeeded = ({ dev, optional, devOptional, link }) => !dev && !optional && !devOptional && !link;
  return Object.keys(packages).filter((folder) => folder.startsWith("node_modules/") && isNeeded(packages[folder]));
}

function copyBundle(bundle) {
  for (const name of ["package.json", "dist"]) cpSync(inRoot(name), join(bundle, name), { recursive: true });
  for (const folder of runtimePackages()) {
    const unneeded = UNNEEDED_FOLDERS.map((name) => inRoot(folder, name));
    const filter = (path) =>
      !unneeded.includes(path) && (path === inRoot(folder) || !UNNEEDED_FILE.test(basename(path)));
    cpSync(inRoot(folder), join(bundle, folder), { recursive: true, filter });
  }
}

/** Builds the wheel from dist/ as it is, into a folder that has no other. Returns the wheel's path. */
export function buildWheel(python, outputFolder) {
  const project = mkdtempSync(join(tmpdir(), "seisq-wheel-"));
  try {
    cpSync(inRoot("apps/python"), project, { recursive: true, filter: (path) => basename(path) !== "__pycache__" });
    for (const name of ["README.md", "LICENSE"]) cpSync(inRoot(name), join(project, name));
    copyBundle(join(project, "src/seisq/_bundle"));
    const args = ["-m", "hatchling", "build", "--target", "wheel", "--directory", outputFolder];
    execFileSync(python, args, { cwd: project, stdio: "pipe" });
    return join(
      outputFolder,
      readdirSync(outputFolder).find((name) => name.endsWith(".whl")),
    );
  } finally {
    rmSync(project, { recursive: true, force: true });
  }
}
