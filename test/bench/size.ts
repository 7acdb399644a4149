// How time and memory grow with the number of source files. SEISQ_BENCH_SHAPES gives two sizes, as channels x days.
import { DAY_US, dayOf } from "@seisq/core";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { CLI } from "../support/cli.js";
import { PYTHON } from "../support/python.js";
import { jobFile, measure, OTHER_BUILD, removeScratch, round, scratch, tinyArchive } from "./kit.js";

/** By default, channels and days grow by the same factor. */
const SHAPES = (process.env.SEISQ_BENCH_SHAPES ?? "100x1000,320x3125")
  .split(",")
  .map((shape) => shape.split("x").map(Number));
const ONE_THREAD = ["--threads", "1"];
/** Takes the files under a folder out of the page cache. Otherwise only the smaller size might be read from memory. */
const EVICT = `
import os, sys
os.sync()
for folder, _, names in os.walk(sys.argv[1]):
    for name in names:
        file = os.open(os.path.join(folder, name), os.O_RDONLY)
        os.posix_fadvise(file, 0, 0, os.POSIX_FADV_DONTNEED)
        os.close(file)
`;

const time = (args: string[], command = CLI) =>
  measure(process.execPath, [command, ...args], {}, { keepsOutput: false });
const quickest = (results) => results.reduce((best, result) => (result.seconds < best.seconds ? result : best));

async function quickestOf(count: number, args: string[]) {
  const results = [];
  while (results.length < count) results.push(await time(args));
  return quickest(results);
}

async function compareQuietRuns(folder: string): Promise<void> {
  const [own, other] = [join(folder, "job.json"), jobFile(scratch(), { source: { files: join(folder, "sds") } })];
  await time(["run", other], OTHER_BUILD);
  const results = { "this build": [], "the other build": [] };
  for (let count = 0; count < 5; count++) {
    results["this build"].push(await time(["run", own, ...ONE_THREAD]));
    results["the other build"].push(await time(["run", other, ...ONE_THREAD], OTHER_BUILD));
  }
  console.log("A quiet run: the least of 5, in turns");
  console.table(
    Object.entries(results).map(([build, all]) => ({
      build,
      s: round(quickest(all).seconds),
      MB: quickest(all).peakMb,
    })),
  );
}

async function measureSize([channels, days]: number[], isCompared: boolean) {
  const folder = scratch();
  tinyArchive(join(folder, "sds"), channels, days, (dayOf(Date.now() * 1000) - days + 1) * DAY_US);
  const [job, archive] = [jobFile(folder, { source: { files: "sds" } }), join(folder, "out")];
  const timeUncached = (input: string, args: string[]) => {
    execFileSync(PYTHON, ["-c", EVICT, input]);
    return time([...args, ...ONE_THREAD]);
  };
  const commands = {
    "first run": () => timeUncached(join(folder, "sds"), ["run", job]),
    "quiet run": () => quickestOf(2, ["run", job, ...ONE_THREAD]),
    report: () => quickestOf(2, ["report", archive, "--csv"]),
    verify: () => timeUncached(archive, ["verify", archive]),
    export: () => timeUncached(archive, ["export", archive, "--format", "sds", "--out", join(folder, "copy")]),
  };
  const results = {};
  for (const [name, command] of Object.entries(commands)) {
    results[name] = await command();
    console.log(`${channels * days} files, ${name}: ${round(results[name].seconds)} s, ${results[name].peakMb} MB`);
  }
  if (OTHER_BUILD && isCompared) await compareQuietRuns(folder);

  const nightly = ["run", jobFile(folder, { source: { files: "sds", layout: "sds" }, start: "-7d" }), ...ONE_THREAD];
  await time(nightly);
  results["quiet run, -7d"] = await quickestOf(3, nightly);
  console.log(`${channels * days} files, quiet run, -7d: ${round(results["quiet run, -7d"].seconds, 2)} s`);
  removeScratch();
  return results;
}

export async function run(): Promise<void> {
  const small = await measureSize(SHAPES[0], true);
  const large = await measureSize(SHAPES[1], false);
  console.log(`${SHAPES.map(([channels, days]) => channels * days).join(" and ")} tiny files, on one thread`);
  const rowOf = (name: string) => ({
    seconds: [small, large].map((results) => round(results[name].seconds)).join(", "),
    "times as long": round(large[name].seconds / small[name].seconds),
    MB: [small, large].map((results) => results[name].peakMb).join(", "),
    "times the memory": round(large[name].peakMb / small[name].peakMb),
  });
  console.table(Object.fromEntries(Object.keys(small).map((name) => [name, rowOf(name)])));
}
