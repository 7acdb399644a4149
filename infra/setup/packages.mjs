import { existsSync, readFileSync } from "node:fs";
import { inRoot } from "../build/root.mjs";
import { mustRun } from "./commands.mjs";

const readJson = (...path) => (existsSync(inRoot(...path)) ? JSON.parse(readFileSync(inRoot(...path), "utf8")) : {});

/** Installs the npm packages, unless each is there in the version that the lock file names. */
export function installPackages() {
  const { packages } = readJson("package-lock.json");
  const names = Object.keys({ ...packages[""].dependencies, ...packages[""].devDependencies });
  const isCurrent = (name) =>
    readJson("node_modules", name, "package.json").version === packages[`node_modules/${name}`].version;
  if (names.every(isCurrent)) return;
  console.error("Installing npm packages...");
  mustRun("npm", ["ci", "--include=dev", "--ignore-scripts", "--loglevel=error"]);
}
