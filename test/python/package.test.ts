// The wheel, as a user gets it: in a new virtual environment outside the checkout, with no npm.
import { noPython, noS3, ROOT, runExamples, startS3, tempFolder } from "@seisq/test-support";
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { installWheel } from "./wheel.js";

describe.skipIf(noPython())("the Python package", () => {
  const folder = tempFolder();
  const demo = join(folder, "seisq-demo");
  let installed: ReturnType<typeof installWheel>;
  const run = (program: string, args: string[], env = {}) =>
    new Promise<{ status: unknown; printed: string }>((done) =>
      execFile(program, args, { cwd: folder, env: { ...installed.env, ...env } }, (error, stdout, stderr) =>
        done({ status: error ? (error.code ?? error.signal) : 0, printed: stdout + stderr }),
      ),
    );

  beforeAll(async () => {
    installed = installWheel(folder);
    expect(await run("seisq", ["demo"])).toMatchObject({ status: 0 });
  });

  test("has the version of the npm package, needs no npm, and passes on the command's exit status", async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    expect(basename(installed.wheel)).toBe(`seisq-${version}-py3-none-any.whl`);
    expect(await run("seisq", ["--version"])).toEqual({ status: 0, printed: `${version}\n` });
    expect(await run("npm", ["--version"])).toMatchObject({ status: "ENOENT" });
    expect(await run("seisq", ["run", "absent.yaml"])).toMatchObject({ status: 2 });
  });

  test.each([
    ["python", /3 Trace\(s\) in Stream[^]*complete/],
    ["correlation", /5 Trace\(s\) in Stream[^]*XX\.N06\.\.MHZ 105 km, peak at 35\.0 s[^]*2024-03-12 +-0\.[23]/],
    ["own-code", /XX\.ALDR\.\.BHZ +2024-03-02 12:30/],
  ])("runs the examples of %s", async (name, prints) => {
    expect(await runExamples(`docs/${name}.md`, { ...installed, demo })).toMatch(prints);
  });

  test("passes its own tests", async () => {
    const s3 = noS3() ? undefined : await startS3();
    if (s3) onTestFinished(s3.stop);
    const args = ["-B", "-m", "pytest", "-q", `--basetemp=${join(folder, "pytest")}`, join(ROOT, "apps/python")];
    const { status, printed } = await run(installed.python, args, { ...s3?.env, no_proxy: "127.0.0.1" });
    expect(status, printed).toBe(0);
    if (s3) expect(printed).not.toContain("skipped");
  });
});
