// Installs the package into empty folders, from its tarball and from its git URL, with no compiler on PATH, and tries it.
// It packs the tarball itself, unless it is given the absolute path of one.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { inRoot } from "./build/root.mjs";
import { mustRun } from "./setup/commands.mjs";

const folder = mkdtempSync(join(tmpdir(), "seisq-package-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const [givenTarball] = process.argv.slice(2);
if (!givenTarball) mustRun("npm", ["pack", "--loglevel=error", "--pack-destination", folder]);
const tarball = givenTarball ?? join(folder, readdirSync(folder)[0]);

const bin = join(folder, "bin");
mkdirSync(bin);
const USED_BY_GIT = ["git-upload-pack", "basename", "sed", "uname"];
for (const program of ["node", "npm", "sh", "bash", "env", "git", ...USED_BY_GIT]) {
  symlinkSync(execFileSync("sh", ["-c", `command -v ${program}`], { encoding: "utf8" }).trim(), join(bin, program));
}

for (const [name, origin] of Object.entries({ tarball, git: `git+${pathToFileURL(inRoot())}` })) {
  const options = { cwd: join(folder, name), env: { ...process.env, PATH: bin } };
  mkdirSync(options.cwd);
  writeFileSync(join(options.cwd, "package.json"), '{ "private": true }');
  // With the tarball, a package that asks for a newer Node is an error.
  mustRun(
    join(bin, "npm"),
    [
      "install",
      "--loglevel=error",
      "--no-audit",
      "--no-fund",
      ...(name === "git" ? ["--allow-git=all"] : ["--engine-strict"]),
      origin,
    ],
    options,
  );
  mustRun(join(options.cwd, "node_modules/.bin/seisq"), ["demo"], options);
  copyFileSync(inRoot("test/promises/program.mts"), join(options.cwd, "program.mts"));
  mustRun(
    process.execPath,
    [
      inRoot("node_modules/typescript/bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2023",
      "program.mts",
    ],
    options,
  );
  mustRun(process.execPath, ["program.mjs"], options);
}
