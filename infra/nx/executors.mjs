// ESLint and TypeScript take seconds to load the sources, however few of them they check. So Nx hands all projects
// whose result is not cached to one process, which Nx calls a batch, and still caches each project's result apart.
import { relative, sep } from "node:path";
import { inRoot } from "../build/root.mjs";

/** The innermost of the projects' folders that holds a file. The root project's folder is ".". */
export function folderOf(file, allFolders) {
  const path = relative(inRoot(), file).replaceAll(sep, "/");
  const holders = allFolders.filter((folder) => path.startsWith(`${folder}/`));
  return holders.sort((a, b) => b.length - a.length)[0] ?? ".";
}

/**
 * Makes the two forms of an Nx executor from a check. `check(folders, allFolders)` examines the projects in `folders`
 * and returns a list of `{ file, message }`. A finding without a file fails every project.
 */
export function executorsFor(check) {
  function resultsFor(names, { projectsConfigurations: { projects } }) {
    const allFolders = Object.values(projects).map(({ root }) => root);
    const folders = names.map((name) => projects[name].root);
    const findings = check(folders, allFolders);
    for (const { message } of findings) console.log(message);
    return folders.map((folder) => ({
      success: !findings.some(({ file }) => !file || folderOf(file, allFolders) === folder),
      terminalOutput: "",
    }));
  }

  async function single(_options, context) {
    return resultsFor([context.projectName], context)[0];
  }

  async function batch(taskGraph, _options, _overrides, context) {
    const tasks = Object.values(taskGraph.tasks);
    const names = tasks.map(({ target }) => target.project);
    const results = resultsFor(names, context);
    return Object.fromEntries(tasks.map(({ id }, index) => [id, results[index]]));
  }

  return { single, batch };
}
