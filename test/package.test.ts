import { ROOT, seisq, tempFolder } from "@seisq/test-support";
import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

test("the command states the version of the package", async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  expect(await seisq(["--version"])).toEqual({ status: 0, stdout: `${version}\n`, stderr: "" });
});

test("the lock file names no registry", () => {
  expect(readFileSync(join(ROOT, "package-lock.json"), "utf8")).not.toContain('"resolved"');
});

test("every folder of TypeScript is an Nx project with lint, typecheck and test targets", () => {
  const folders = ["apps", "libs", "test"].flatMap((parent) =>
    readdirSync(join(ROOT, parent), { withFileTypes: true })
      .filter((entry) => entry.isDirectory())
      .map(({ name }) => join(parent, name)),
  );
  const hasTypeScript = (folder: string) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" }).some((file) => file.endsWith(".ts"));
  const hasTargets = (folder: string) => {
    const file = join(ROOT, folder, "project.json");
    const targets = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")).targets : undefined;
    return ["lint", "typecheck", "test"].every((name) => targets?.[name]);
  };
  expect(folders).toContain(join("libs", "core"));
  expect(folders.filter((folder) => hasTypeScript(folder) && !hasTargets(folder))).toEqual([]);
});

/** Runs the check for cycles on a workspace in which each file of libs/core/src imports a type from the ones listed. */
function checkCycles(imports: Record<string, string[]>) {
  const cwd = tempFolder();
  mkdirSync(join(cwd, "apps"));
  copyFileSync(join(ROOT, "tsconfig.base.json"), join(cwd, "tsconfig.base.json"));
  for (const [name, targets] of Object.entries(imports)) {
    const file = join(cwd, "libs/core/src", name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, targets.map((target, index) => `import type { T as T${index} } from "${target}";\n`).join(""));
  }
  return spawnSync(process.execPath, [join(ROOT, "infra/check-cycles.mjs")], { cwd, encoding: "utf8" });
}

test.each([
  {
    what: "refuses two files that import each other",
    imports: { "a.ts": ["./b.js"], "b.ts": ["./a.js"] },
    status: 1,
    says: "Cycle between files: libs/core/src/a.ts -> libs/core/src/b.ts",
  },
  {
    what: "refuses a file that imports the index that exports it",
    imports: { "index.ts": ["./a.js"], "a.ts": ["@seisq/core"] },
    status: 1,
    says: "Cycle between files: libs/core/src/a.ts -> libs/core/src/index.ts",
  },
  {
    what: "refuses two folders that import each other",
    imports: { "x/a.ts": ["../y/b.js"], "y/b.ts": ["../x/c.js"], "x/c.ts": [] },
    status: 1,
    says: "Cycle between folders: libs/core/src/x, libs/core/src/y",
  },
  {
    what: "refuses a folder and its subfolder that import each other",
    imports: { "a.ts": ["./x/b.js"], "x/b.ts": ["../c.js"], "c.ts": [] },
    status: 1,
    says: "Cycle between folders: libs/core/src, libs/core/src/x",
  },
  {
    what: "accepts an index that exports a subfolder which imports from the top",
    imports: { "index.ts": ["./x/b.js"], "x/b.ts": ["../c.js"], "c.ts": [] },
    status: 0,
    says: "no import cycle among 3 files",
  },
])("the check for cycles $what", ({ imports, status, says }) => {
  expect(checkCycles(imports)).toMatchObject({ status, stdout: expect.stringContaining(says) });
});
