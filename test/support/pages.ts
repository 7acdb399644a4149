// Runs a page's examples in order, in a folder that has the demo. A block whose first line is a comment with a file's
// name is saved under that name. Blocks of "text" and "julia" are not run.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "./requirements.js";
import { RECORD_XML } from "./schemas.js";
import { tempFolder } from "./temp.js";

export interface Reader {
  /** The folder of `seisq demo`. */
  readonly demo: string;
  /** What the shell is given in place of the word `seisq`. */
  readonly command: string;
  /** Without it, blocks of Python are not run. */
  readonly python?: string;
  readonly env?: Record<string, string | undefined>;
  /** Starts a server on an archive, and gives its URL. */
  readonly serve?: (archive: string) => Promise<string>;
}

export const textOfPage = (page: string) => readFileSync(join(ROOT, page), "utf8");

const blocksOf = (page: string) =>
  [...textOfPage(page).matchAll(/^```(sh|yaml|js|python)\n([^]*?)^```/gm)].map(([, kind, code]) => ({ kind, code }));

/** Gives all that the examples have printed. */
export async function runExamples(page: string, { demo, command, python, serve, env: given = process.env }: Reader) {
  const cwd = tempFolder();
  cpSync(demo, join(cwd, "seisq-demo"), { recursive: true, preserveTimestamps: true });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules", "seisq"));
  let [url, printed] = ["", ""];
  const recordXml = RECORD_XML.map((word) => JSON.stringify(word)).join(" ");
  const env = { ...given, no_proxy: "127.0.0.1", NODE_OPTIONS: `${given.NODE_OPTIONS ?? ""} ${recordXml}` };
  const run = async (program: string, ...args: string[]) =>
    (printed += (await promisify(execFile)(program, args, { cwd, env })).stdout);
  for (const block of blocksOf(page)) {
    const code = block.code.replaceAll("http://127.0.0.1:8080", url);
    const file = /^(?:#|\/\/) (\S+\.\w+)\n/.exec(code)?.[1];
    if (file) writeFileSync(join(cwd, file), code);
    else if (block.kind === "js") await run(process.execPath, "--input-type=module", "-e", code);
    else if (block.kind === "python" && python) await run(python, "-c", code);
    for (const line of block.kind === "sh" ? code.trim().split("\n") : []) {
      const served = /^seisq serve (\S+)/.exec(line)?.[1];
      if (served) url = await serve(join(cwd, served));
      else if (line !== "seisq demo") await run("/bin/sh", "-c", line.replace(/^seisq /, `${command} `));
    }
  }
  return printed;
}
