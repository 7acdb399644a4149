import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readContents } from "./read.js";

const opening = (text) => Buffer.from(text.padEnd(1024, "\0"), "latin1");

test.each([
  ["7z", opening("7z\xbc\xaf\x27\x1c")],
  ["xz", opening("\xfd7zXZ")],
  ["rar", gzipSync(opening("Rar!\x1a\x07"))],
])("a %s file is named as one, and counts as of no known format", async (name, bytes) => {
  await expect(readContents(bytes, { file: "data" })).rejects.toMatchObject({
    code: "unknown-format",
    message: expect.stringContaining(`data: it is a ${name} file; unpack it first`),
  });
});
