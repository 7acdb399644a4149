// The pages that need the Python package are run by test/python/package.test.ts.
import {
  CLI,
  noPython,
  PYTHON,
  ROOT,
  runExamples,
  seisq,
  seisqJson,
  tempFolder,
  textOfPage,
} from "@seisq/test-support";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { serve } from "./serve/kit.js";

const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
];
const WALKED = ["README", "downloads", "nightly", "health", "events", "job-file", "python-julia", "formats", "library"];
/** What a page says that its examples print. */
const PRINTS = {
  nightly: "response of XX.CEDR..BHZ changed from 2024-03-01: 3 days",
  health: "XX.BRCH..BHE: 40 spikes in a day, more than 10",
  library: "3 0 2400",
  events: "is outside 0 to 1.5",
  downloads: "1 h 30 min missing",
};

const demo = tempFolder();
beforeAll(() => seisqJson(["demo", demo]));

async function serveUntilTestEnds(archive: string) {
  const server = await serve(archive);
  onTestFinished(server.stop);
  return server.url;
}

test.each(WALKED)("the examples of %s run", async (name) => {
  const printed = await runExamples(name === "README" ? "README.md" : `docs/${name}.md`, {
    demo,
    command: `"${process.execPath}" "${CLI}"`,
    python: noPython() ? undefined : PYTHON,
    serve: serveUntilTestEnds,
  });
  expect(printed).toMatch(PRINTS[name] ?? /\w/);
});

test("every link leads to a page, and every command is in the manual", async () => {
  const links = PAGES.flatMap((page) =>
    [...textOfPage(page).matchAll(/\]\(([^)#]+)/g)].map(([, target]) => join(ROOT, dirname(page), target)),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
  const commands = [...(await seisq(["--help"])).stdout.matchAll(/^ {2}([a-z]+) \[options\]/gm)].map(
    ([, name]) => name,
  );
  expect(commands.length).toBeGreaterThan(15);
  expect(commands.filter((name) => !textOfPage("docs/commands.md").includes(`\`${name}`))).toEqual([]);
});
