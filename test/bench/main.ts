// `npm run bench` compares the three jobs with the peers. `npm run bench -- NAME...` runs others, and `all` every one.
import { cpus } from "node:os";
import { removeScratch } from "./kit.js";

const NAMES = [
  "jobs",
  "stages",
  "quality",
  "scaling",
  "size",
  "windows",
  "downloads",
  "cluster",
  "s3",
  "events",
  "python",
  "correlation",
  "serve",
  "formats",
  "stationxml",
  "traveltimes",
];

const asked = process.argv.slice(2);
const names = asked.includes("all") ? NAMES : asked.length > 0 ? asked : ["jobs", "stages"];
const unknown = names.find((name) => !NAMES.includes(name));
if (unknown) throw new Error(`there is no benchmark "${unknown}"; there are ${NAMES.join(", ")} and all`);
console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}\n`);
try {
  for (const name of names) await (await import(`./${name}.js`)).run();
} finally {
  removeScratch();
}
