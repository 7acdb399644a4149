import * as seisq from "@seisq/seisq";
import { CORPUS, noCorpus, ROOT } from "@seisq/test-support";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";

const [functions, keywords] = readFileSync(join(ROOT, "docs/seisio-names.md"), "utf8").split("## Keywords");
const column = (text: string, index: number) =>
  text
    .split("\n")
    .flatMap((line) => [...(line.split("|")[index] ?? "").matchAll(/`([^`]+)`/g)].map(([, name]) => name));

test("each name in the table is exported", () => {
  const names = column(functions, 2);
  const find = ([name, method]: string[]) => (method ? seisq[name].prototype[method] : seisq[name]);
  expect(names.length).toBeGreaterThan(100);
  expect(names.filter((name) => find(name.split("#")) === undefined)).toEqual([]);
});

test.skipIf(noCorpus())("each function and keyword of SeisIO's manual is in the table", () => {
  const folder = join(CORPUS, "..", "reference");
  const manual = readdirSync(folder)
    .map((file) => readFileSync(join(folder, file), "utf8"))
    .join("\n");
  const found = (pattern: RegExp) => [...new Set([...manual.matchAll(pattern)].map(([, name]) => name))];
  const listed = new Set([...column(functions, 1), ...column(keywords, 1)].map((name) => name.replace("!", "")));
  // Julia's own, the manual's prose and typesetting, and the variables of its examples.
  const OTHERS =
    "isopen close sleep string println findfirst length prod now time keys eps hash sqrt mathbf uration channel event fs window query origin text plus output Char Array Complex Real Bool String TimeSpec DateTime type typeof AH".split(
      " ",
    );
  const FIELDS = ["loc", "resp", "misc", "notes", "name", "st", "hdr", "source", "data"];
  const called = found(/^\s*(?:\w+ = )?([A-Za-z]\w+)!? ?\((?=[\w)[":]|\s*$)/gm).filter((name) =>
    /^[a-z]|[A-Z].*[A-Z]/.test(name),
  );
  const given = [
    ...found(/[(,[] ?([a-z][a-z_]*)(?:::\w+)?=/g),
    ...found(/^([a-z_]+)[\t ](?:true|false|0x00|[\d.]+|\[[^\]]*\]|["“][^"”]*["”])[\t ]/gm),
  ];
  expect([called.length > 60, given.length > 35]).toEqual([true, true]);
  expect([...called, ...given].filter((name) => !listed.has(name) && ![...OTHERS, ...FIELDS].includes(name))).toEqual(
    [],
  );
});
