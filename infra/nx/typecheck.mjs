// The `typecheck` target. It checks a project's own files, where `tsc` would check all that they import as well.
import ts from "typescript";
import { inRoot } from "../build/root.mjs";
import { executorsFor, folderOf } from "./executors.mjs";

/**
 * The files that tsconfig.json leaves out, which are the tests and their helpers, are not strictly typed. They are held
 * only to their syntax and to these errors, which say that a module, an export or a name does not exist.
 */
const MISSING_NAME_CODES = new Set([2304, 2305, 2307, 2459, 2552, 2614, 2724]);

function typecheck(folders, allFolders) {
  const { config, error } = ts.readConfigFile(inRoot("tsconfig.json"), ts.sys.readFile);
  const parseConfig = (changes) => ts.parseJsonConfigFileContent({ ...config, ...changes }, ts.sys, inRoot());
  const { fileNames, options, errors } = parseConfig({});
  const strictFiles = new Set(fileNames);
  const everyFile = parseConfig({ include: [...config.include, "test/**/*.ts", "*.ts"], exclude: [] }).fileNames;
  const files = everyFile.filter((file) => folders.includes(folderOf(file, allFolders)));
  const program = ts.createProgram(files, options);

  function errorsIn(fileName) {
    const file = program.getSourceFile(fileName);
    const typeErrors = program.getSemanticDiagnostics(file);
    return [
      ...program.getSyntacticDiagnostics(file),
      ...(strictFiles.has(fileName) ? typeErrors : typeErrors.filter(({ code }) => MISSING_NAME_CODES.has(code))),
    ];
  }

  const host = ts.createCompilerHost(options);
  const describe = (diagnostic) => ts.formatDiagnostic(diagnostic, host).trimEnd();
  const general = [error ?? [], errors, program.getOptionsDiagnostics(), program.getGlobalDiagnostics()].flat();
  return [
    ...general.map((diagnostic) => ({ message: describe(diagnostic) })),
    ...files.flatMap((file) => errorsIn(file).map((diagnostic) => ({ file, message: describe(diagnostic) }))),
  ];
}

export const { single, batch } = executorsFor(typecheck);
