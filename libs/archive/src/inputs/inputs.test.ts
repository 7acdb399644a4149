import { tempFolder } from "@seisq/test-support";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseReadOptions } from "./read-options.js";
import { idRenamer } from "./rename.js";

test("options are read from pairs and from maps, with the text of the channel tables", async () => {
  const folder = tempFolder();
  for (const name of ["a", "b"]) writeFileSync(join(folder, `${name}.ch`), name);
  expect(await parseReadOptions(["JST=no", "full", "cf=*.ch"], folder)).toEqual({
    jst: false,
    full: true,
    channelTable: "a\nb",
  });
  expect(await parseReadOptions({ swap: true, channel_table: "b.ch" }, folder)).toEqual({
    swap: true,
    channelTable: "b",
  });
});

test.each([
  ["zone=9", "known: full, jst, swap, counts, tag, channelTable"],
  ["jst=maybe", "true or false"],
  ["channelTable=gone.ch", "no such file"],
])("%s is refused", (pair, cause) => expect(parseReadOptions([pair], tempFolder())).rejects.toThrow(cause));

test("the first rule that matches renames an id", () => {
  const rename = idRenamer({ ".a100": "NI.FUJ.--.EHZ", "*.*.*.EH?": "UW.*.*.HH?" });
  expect([".a100..", ".RCM.01.EHN", "CC.VALT..BHZ"].map(rename)).toEqual([
    "NI.FUJ..EHZ",
    "UW.RCM.01.HHN",
    "CC.VALT..BHZ",
  ]);
  expect(() => idRenamer({ "*": "UW" })).toThrow("all four codes");
  expect(() => idRenamer({ "*": "UW.A*.*.*" })).toThrow("whole code");
});
