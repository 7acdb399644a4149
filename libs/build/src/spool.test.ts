import fc from "fast-check";
import { expect, test } from "vitest";
import { Spool } from "./spool.js";

test("each bucket gives its lines back in order, however little memory the spool has", () => {
  const line = fc.string({ unit: "grapheme", maxLength: 40 }).filter((text) => !text.includes("\n"));
  const lines = fc.array(fc.tuple(fc.constantFrom("a", "b", "c"), line), { maxLength: 200, size: "max" });
  const property = fc.property(lines, fc.constantFrom(16, 300, 100_000), (added, memoryBytes) => {
    const spool = new Spool(memoryBytes);
    for (const [name, text] of added) spool.add(name, text);
    for (const name of ["a", "b", "c"])
      expect(spool.read(name)).toEqual(added.filter(([own]) => own === name).map(([, text]) => text));
    spool.close();
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
