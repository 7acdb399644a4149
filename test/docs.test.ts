// Runs each page's examples in order, in a folder that has the demo. A block whose first line is a comment with a file's
// name is saved under that name. Blocks of "text" and "julia" are not run.
import { CLI, noPython, PYTHON, RECORD_XML, ROOT, seisq, seisqJson, tempFolder } from "@seisq/test-support";
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { serve } from "./serve/kit.js";

const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
];
const textOf = (page: string) => readFileSync(join(ROOT, page), "utf8");
const blocksOf = (page: string) =>
  [...textOf(page).matchAll(/^```(sh|yaml|js|python)\n([^]*?)^```/gm)].map(([, kind, code]) => ({ kind, code }));
const WALKED = ["README", "downloads", "nightly", "events", "job-file", "steps", "python-julia", "formats", "library"];
/** What a page says that its examples print. */
const PRINTS = {
  nightly: "response of XX.CEDR..BHZ changed from 2024-03-01: 3 days",
  library: "3 0 2400",
  events: "is outside 0 to 1.5",
  downloads: "1 h 30 min missing",
};

const demo = tempFolder();
beforeAll(() => seisqJson(["demo", demo]));

test.each(WALKED)("the examples of %s run", async (name) => {
  const cwd = tempFolder();
  cpSync(demo, join(cwd, "seisq-demo"), { recursive: true, preserveTimestamps: true });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules", "seisq"));
  let [url, printed] = ["", ""];
  const recordXml = RECORD_XML.map((word) => JSON.stringify(word)).join(" ");
  const env = { ...process.env, no_proxy: "127.0.0.1", NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} ${recordXml}` };
  const run = async (program: string, ...args: string[]) =>
    (printed += (await promisify(execFile)(program, args, { cwd, env })).stdout);
  for (const block of blocksOf(name === "README" ? "README.md" : `docs/${name}.md`)) {
    const code = block.code.replaceAll("http://127.0.0.1:8080", url);
    const file = /^(?:#|\/\/) (\S+\.\w+)\n/.exec(code)?.[1];
    if (file) writeFileSync(join(cwd, file), code);
    else if (block.kind === "js") await run(process.execPath, "--input-type=module", "-e", code);
    else if (block.kind === "python") await (noPython() || run(PYTHON, "-c", code));
    for (const line of block.kind === "sh" ? code.trim().split("\n") : []) {
      const served = /^seisq serve (\S+)/.exec(line)?.[1];
      const server = served && (await serve(join(cwd, served)));
      if (server) onTestFinished(server.stop);
      if (server) url = server.url;
      else if (line !== "seisq demo") await run("sh", "-c", line.replace(/^seisq /, `"${process.execPath}" "${CLI}" `));
    }
  }
  expect(printed).toMatch(PRINTS[name] ?? /\w/);
});

test("every link leads to a page, and every command is in the manual", async () => {
  const links = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/\]\(([^)#]+)/g)].map(([, target]) => join(ROOT, dirname(page), target)),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
  const commands = [...(await seisq(["--help"])).stdout.matchAll(/^ {2}([a-z]+) \[options\]/gm)].map(
    ([, name]) => name,
  );
  expect(commands.length).toBeGreaterThan(15);
  expect(commands.filter((name) => !textOf("docs/commands.md").includes(`\`${name}`))).toEqual([]);
});
