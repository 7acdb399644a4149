// The `lint` target.
import { spawnSync } from "node:child_process";
import { relative } from "node:path";
import { inRoot } from "../build/root.mjs";
import { executorsFor } from "./executors.mjs";

function lint(folders, allFolders) {
  // The root project has every file that no other project has.
  const others = allFolders.filter((folder) => folder !== "." && !folders.includes(folder));
  const paths = folders.includes(".") ? [".", ...others.map((folder) => `--ignore-pattern=${folder}/`)] : folders;
  const args = [inRoot("node_modules/eslint/bin/eslint.js"), "--format=json", ...paths];
  const options = { cwd: inRoot(), encoding: "utf8", maxBuffer: Infinity };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, options);
  // ESLint ends with 1 when it has findings, and with 2 when it could not run.
  if (status !== 0 && status !== 1) return [{ message: `ESLint ended with status ${status}:\n${stderr}` }];
  return JSON.parse(stdout).flatMap(({ filePath, messages }) =>
    messages.map(({ line, column, message, ruleId }) => ({
      file: filePath,
      message: `${relative(inRoot(), filePath)}:${line}:${column}: ${message} (${ruleId ?? "eslint"})`,
    })),
  );
}

export const { single, batch } = executorsFor(lint);
