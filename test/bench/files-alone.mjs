// Reads each file of a list, writes as many bytes as a job's output has for it, and prints the seconds that this took.
import { closeSync, fsyncSync, openSync, readSync, statSync, writeSync } from "node:fs";

const { files, bytesPerFile, folder } = JSON.parse(process.argv[2]);
const buffer = Buffer.alloc(Math.max(bytesPerFile, ...files.map((file) => statSync(file).size)), 1);
const startMs = performance.now();
for (const [index, file] of files.entries()) {
  const input = openSync(file, "r");
  readSync(input, buffer);
  closeSync(input);
  const output = openSync(`${folder}/${index}`, "w");
  writeSync(output, buffer, 0, bytesPerFile);
  fsyncSync(output);
  closeSync(output);
}
console.log((performance.now() - startMs) / 1000);
