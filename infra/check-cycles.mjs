// Refuses import cycles between files and between folders in the apps and libraries of the current folder.
// dependency-cruiser finds the imports and the cycles between files. Its own rule for folders counts a subfolder as a
// part of its parent and so misses a cycle between the two, which is why the folders are compared here.
import { spawnSync } from "node:child_process";
import { posix } from "node:path";
import { inRoot } from "./build/root.mjs";

/** A project's src/index.ts gathers the exports of its subfolders, which may in turn import the files beside it. */
const BARREL = /^(apps|libs)\/[^/]+\/src\/index\.ts$/;

function cruise() {
  const program = inRoot("node_modules/dependency-cruiser/bin/dependency-cruise.mjs");
  const args = [program, "--config", inRoot(".dependency-cruiser.json"), "--output-type", "json", "apps", "libs"];
  const { stdout, stderr, status } = spawnSync(process.execPath, args, { encoding: "utf8", maxBuffer: Infinity });
  if (status !== 0) throw new Error(`dependency-cruiser ended with status ${status}:\n${stderr}`);
  return JSON.parse(stdout);
}

/** For each folder, the other folders that its own files import, each with the imports that do so. */
function importsByFolder(modules) {
  const graph = new Map();
  for (const { source, dependencies } of modules) {
    if (BARREL.test(source)) continue;
    const from = posix.dirname(source);
    const targets = graph.get(from) ?? new Map();
    graph.set(from, targets);
    for (const { resolved } of dependencies) {
      const to = posix.dirname(resolved);
      if (to !== from) targets.set(to, [...(targets.get(to) ?? []), `${source} imports ${resolved}`]);
    }
  }
  return graph;
}

function reachableFrom(graph, start) {
  const reached = new Set([start]);
  for (const folder of reached) for (const next of graph.get(folder)?.keys() ?? []) reached.add(next);
  return reached;
}

/** The groups of two or more folders in which every folder leads to every other. */
function folderCycles(graph) {
  const groups = new Map();
  for (const folder of graph.keys()) {
    const group = [...reachableFrom(graph, folder)].filter((other) => reachableFrom(graph, other).has(folder)).sort();
    if (group.length > 1) groups.set(group[0], group);
  }
  return [...groups.values()];
}

/** Names the folders, and gives one example of each import from one of them to another. */
function describeFolderCycle(graph, folders) {
  const examples = folders
    .flatMap((folder) => [...graph.get(folder)])
    .filter(([to]) => folders.includes(to))
    .map(([, [first, ...others]]) => (others.length > 0 ? `  ${first} (and ${others.length} more)` : `  ${first}`));
  return [`Cycle between folders: ${folders.join(", ")}`, ...examples].join("\n");
}

const describeFileCycle = ({ from, cycle }) =>
  `Cycle between files: ${[from, ...cycle.map(({ name }) => name)].join(" -> ")}`;

const { modules, summary } = cruise();
const graph = importsByFolder(modules);
const findings = [
  ...summary.violations.map(describeFileCycle),
  ...folderCycles(graph).map((folders) => describeFolderCycle(graph, folders)),
];
console.log(findings.join("\n") || `There is no import cycle among ${modules.length} files.`);
process.exitCode = findings.length > 0 ? 1 : 0;
