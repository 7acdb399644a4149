// What users' programs rest on. Lines may be added to these records (with `-u`), and never changed or removed.
import { jobJsonSchema } from "@seisq/seisq";
import { ROOT, seisq, tempFolder } from "@seisq/test-support";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { beforeAll, expect, test } from "vitest";
import { buildTypes } from "../../infra/build/types.mjs";

beforeAll(buildTypes);
const declarations = () =>
  ts.createSourceFile("index.d.ts", readFileSync(join(ROOT, "dist/index.d.ts"), "utf8"), ts.ScriptTarget.Latest, true);

test("the library's declarations are those on record", async () => {
  const [file, printer] = [declarations(), ts.createPrinter({ removeComments: true })];
  const printed = file.statements.map((statement) =>
    printer
      .printNode(ts.EmitHint.Unspecified, statement, file)
      .replace(/^export (type )?\{.*/, (line) => line.replaceAll(", ", ",\n    ")),
  );
  await expect(`${printed.sort().join("\n")}\n`).toMatchFileSnapshot("library.txt");
});

test("every export has a doc comment", () => {
  const { statements } = declarations();
  const exported = new Set(
    statements
      .filter(ts.isExportDeclaration)
      .flatMap(({ exportClause }) =>
        exportClause.elements.map(({ propertyName, name }) => (propertyName ?? name).text),
      ),
  );
  const nameOf = (statement) => (statement.name ?? statement.declarationList?.declarations[0].name)?.text;
  expect(exported.size).toBeGreaterThan(150);
  expect(statements.filter((statement) => exported.has(nameOf(statement)) && !statement.jsDoc).map(nameOf)).toEqual([]);
});

test("a strict program outside the checkout type-checks and runs", () => {
  const cwd = tempFolder();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/seisq"));
  writeFileSync(join(cwd, "program.mts"), readFileSync(join(import.meta.dirname, "program.mts")));
  execFileSync(
    process.execPath,
    [
      join(ROOT, "node_modules/typescript/bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2023",
      "program.mts",
    ],
    { cwd, encoding: "utf8" },
  );
  expect(execFileSync(process.execPath, ["program.mjs"], { cwd, encoding: "utf8" })).toBe(
    "XX.A..BHZ 4000 true not-found\n",
  );
});

test("the commands and their flags are those on record", async () => {
  const commands = [...(await seisq(["--help"])).stdout.matchAll(/^ {2}([a-z]+) \[options\]/gm)]
    .map(([, name]) => name)
    .sort();
  const lines = [];
  for (const command of commands) {
    const { stdout } = await seisq([command, "--help"]);
    lines.push(
      stdout.split("\n")[0],
      ...[...stdout.matchAll(/^ {2}(--\S+(?: [<[]\S+)?)/gm)].map(([, flag]) => `  ${flag}`).sort(),
    );
  }
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("commands.txt");
});

test("the job file's keys and defaults are those on record, and in the manual", async () => {
  const keysOf = (schema, path: string): string[] => [
    ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => [
      `${path}${key}${"default" in inner ? ` = ${JSON.stringify(inner.default)}` : ""}`,
      ...keysOf(inner, `${path}${key}.`),
    ]),
    ...[schema.anyOf ?? [], schema.items ?? [], schema.additionalProperties || []]
      .flat()
      .flatMap((inner) => keysOf(inner, path)),
  ];
  const keys = [...new Set(keysOf(await jobJsonSchema(), ""))].sort();
  await expect(`${keys.join("\n")}\n`).toMatchFileSnapshot("job-keys.txt");
  const manual = ["job-file", "steps", "own-code"]
    .map((page) => readFileSync(join(ROOT, `docs/${page}.md`), "utf8"))
    .join();
  expect(
    keys
      .map((key) => key.split(" ")[0].split(".").at(-1))
      .filter((key) => key !== "$schema" && !new RegExp(`[\`{] ?${key}\\b`).test(manual)),
  ).toEqual([]);
});
