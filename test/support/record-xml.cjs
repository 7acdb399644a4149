// Loaded into every process and thread of a test. It keeps a copy of each XML document that seisq writes there.
/* eslint-disable @typescript-eslint/no-require-imports -- Only CommonJS is preloaded into threads as well. */
const { subscribe } = require("node:diagnostics_channel");

subscribe("seisq:xml-written", (text) => {
  const folder = process.env.SEISQ_TEST_XML;
  if (!folder) return;
  const { createHash, randomUUID } = require("node:crypto");
  const { existsSync, renameSync, writeFileSync } = require("node:fs");
  const digest = createHash("sha1").update(text.replace(/<Created>.*<\/Created>/, ""));
  const path = `${folder}/${digest.digest("hex")}.xml`;
  if (!existsSync(folder) || existsSync(path)) return;
  // Some tests kill the process at any moment, and must not leave half a copy.
  const draft = `${folder}/${randomUUID()}`;
  writeFileSync(draft, text);
  renameSync(draft, path);
});
