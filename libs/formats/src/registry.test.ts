import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readContents } from "./registry.js";

const opening = (text, offset = 0) => Buffer.from(`${"\0".repeat(offset)}${text}`.padEnd(1024, "\0"), "latin1");

test.each([
  ["zip", opening("PK\x03\x04")],
  ["bzip2", opening("BZh91AY&SY")],
  ["tar", gzipSync(opening("ustar  \0", 257))],
])("a %s file is named as one, and counts as of no known format", async (name, bytes) => {
  await expect(readContents(bytes, { file: "data" })).rejects.toMatchObject({
    code: "unknown-format",
    message: expect.stringContaining(`data: it is a ${name} file; unpack it first`),
  });
});
