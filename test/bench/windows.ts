// What a short window costs.
import { Archive } from "@seisq/archive";
import { formatTime } from "@seisq/core";
import { localBudgets } from "@seisq/clients";
import { jobOf } from "@seisq/job";
import { runOn, runTask } from "@seisq/rules";
import { openStore } from "@seisq/store";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { figureOf, FIRST_US, jobFile, realArchive, removeScratch, round, scratch, timeSeisq, write } from "./kit.js";

async function bytesReadBy(work: () => Promise<unknown>): Promise<number> {
  const before = figureOf(process.pid, "io", "rchar");
  await work();
  return figureOf(process.pid, "io", "rchar") - before;
}

export async function run(): Promise<void> {
  const [archive, folder] = [realArchive(undefined, 10, 12), scratch()];
  const [store, large] = [openStore(join(archive, "sds")), join(folder, "all.mseed")];
  for (const key of await store.keys("")) appendFileSync(large, readFileSync(join(archive, "sds", key)));
  const startUs = FIRST_US + 5.3 * 86_400e6;
  const job = { source: { files: large }, channels: "XX.S004.*.*", output: "out" };
  await timeSeisq(["run", jobFile(folder, { ...job, start: "2022-01-06", end: "2022-01-07" })]);
  const stored = new Archive(join(folder, "out"));
  const [file] = await stored.filesOf((await stored.ids())[0]);
  const fromDay = await bytesReadBy(() => stored.readFile(file, { startUs, endUs: startUs + 10e6 }));

  // The task runs in this process, where its reads can be counted.
  let fromSource = 0;
  const submit = async (task) => {
    let result;
    fromSource = await bytesReadBy(async () => (result = await runTask(task)));
    return result;
  };
  for (const second of [0, 1]) {
    write(join(folder, "quake.csv"), `id,time,lat,lon\ne${second},${formatTime(startUs + second * 1e6)},0,0\n`);
    await runOn(
      { threads: 1, capacity: 1, budgets: localBudgets, submit, close: async () => {} },
      await jobOf({ ...job, events: { catalog: "quake.csv", window: { after: 10 } } }, folder),
    );
  }
  const { size } = await openStore(folder).head("all.mseed");
  console.log("Bytes read for ten seconds at 100 Hz");
  console.table({
    "from an archived day": fromDay,
    [`from an indexed source file of ${round(size / 1e9, 2)} GB`]: fromSource,
  });
  removeScratch();
}
