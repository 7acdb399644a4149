// How time and memory go with threads, shards, rate and dirty data; start-up; and the size of archived counts.
import { sdsKey } from "@seisq/archive";
import { DAY_US, dayOf } from "@seisq/core";
import { encodeMseed, readContents } from "@seisq/formats";
import { openStore } from "@seisq/store";
import { linkSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CLI } from "../support/cli.js";
import { corpusPath } from "../support/corpus.js";
import {
  FIRST_US,
  jobFile,
  jobsOn,
  measure,
  MEMORY,
  OUTPUT_BYTES_PER_DAY,
  realArchive,
  removeScratch,
  round,
  scratch,
  steadyJob,
  timeJob,
  timeSeisq,
  write,
} from "./kit.js";

/** What SeisIO.jl 1.2.1 takes for the TA.C26K day with its own LZ4. */
const SEISIO_BYTES = 5_625_193;
const DIRTY_DAYS = 90;
const least = async (count: number, work: () => Promise<{ seconds: number }>) => {
  const all = [];
  while (all.length < count) all.push((await work()).seconds);
  return Math.min(...all);
};

/** The same files under as many other network codes. */
function multiplied(archive: string, keys: string[], times: number) {
  const folder = scratch(MEMORY);
  return Array.from({ length: times }, (_, copy) => {
    const path = join(folder, `${copy}`);
    mkdirSync(path);
    keys.forEach((key, index) => linkSync(join(archive, "sds", key), join(path, `${index}`)));
    return { path, rename: { "XX.*.*.*": `N${copy}.*.*.*` } };
  });
}

async function dirtyDays(archive: string, key: string) {
  const [clean] = (await readContents(readFileSync(join(archive, "sds", key)), { file: key })).channels;
  const { x } = clean;
  const fragments = (count) =>
    Array.from({ length: count }, (_, index) => ({
      startUs: FIRST_US + (index * DAY_US) / count,
      samples: x.subarray((index * x.length) / count, ((index + 1) * x.length) / count - 20),
    }));
  const kinds = {
    clean: clean.segments,
    "500 gaps": fragments(500),
    "20,000 fragments": fragments(20_000),
    "12 hours of zeros": [{ startUs: FIRST_US, samples: x.slice().fill(0, x.length / 4, (3 * x.length) / 4) }],
    Float64: [{ startUs: FIRST_US, samples: Float64Array.from(x, (value) => value + 0.1) }],
  };
  const rows = {};
  for (const [kind, segments] of Object.entries(kinds)) {
    const folder = scratch(MEMORY);
    write(
      join(folder, "sds", sdsKey(clean.id, dayOf(FIRST_US))),
      encodeMseed([clean.with({ segments })], { recordLength: 512 }),
    );
    const files = multiplied(folder, await openStore(join(folder, "sds")).keys(""), DIRTY_DAYS);
    rows[kind] = {};
    const xml = readFileSync(join(archive, "stations.xml"), "utf8");
    const metadata = files.map((_, copy) =>
      write(join(folder, `${copy}.xml`), xml.replace('Network code="XX"', `Network code="N${copy}"`)),
    );
    for (const [name, job] of Object.entries(jobsOn(archive))) {
      rows[kind][name] = await least(2, () =>
        steadyJob(
          { ...job, source: { files }, ...(name === "C" && { metadata }) },
          DIRTY_DAYS * OUTPUT_BYTES_PER_DAY[name],
        ),
      );
    }
  }
  console.log(`Dirty days: the time of ${DIRTY_DAYS} of them, start-up taken off, as a multiple of that of clean ones`);
  console.table(
    Object.fromEntries(
      Object.entries(rows).map(([kind, times]) => [
        kind,
        Object.fromEntries(
          Object.entries<number>(times).map(([name, seconds]) => [name, round(seconds / rows.clean[name], 2)]),
        ),
      ]),
    ),
  );
}

export async function run(): Promise<void> {
  const archive = realArchive(MEMORY, 2, 5);
  const keys = await openStore(join(archive, "sds")).keys("");
  const { steps } = jobsOn(archive).B;
  // The rate of 1 Hz keeps the output of 1,000 shards small.
  const job = (times: number) => ({
    source: { files: multiplied(archive, keys, times) },
    steps: [...steps, { resample: { rate: 1 } }],
  });
  const [hundred, thousand, alone] = [
    await steadyJob(job(10), 0),
    await steadyJob(job(100), 0),
    await steadyJob(job(100), 0, 1),
  ];
  const memoryAt = (share: number) => Math.round(thousand.samplesMb[Math.floor(share * thousand.samplesMb.length)] / 2);
  const fastJob = jobsOn(realArchive(MEMORY, 2, 1, 1000)).B;
  const peaksOf = async (own: object) => {
    const [one, two] = [await timeJob(scratch(MEMORY), own, "--threads", "1"), await timeJob(scratch(MEMORY), own)];
    return `${one.peakMb}, ${two.peakMb}`;
  };
  const counts = scratch();
  await timeSeisq([
    "run",
    jobFile(counts, { source: { files: corpusPath("real/days/2018.224.00.00.00.000.TA.C26K..BHZ.R.mseed") } }),
  ]);
  const startUpMs = async (...args: string[]) => 1000 * (await least(15, () => measure(process.execPath, args)));
  const bareMs = await startUpMs("-e", "");
  console.table({
    "two threads against one": round(alone.seconds / thousand.seconds),
    "1,000 shards against 100": round(thousand.seconds / hundred.seconds),
    "MB per thread after 30%, 60% and 95% of 1,000 shards": [0.3, 0.6, 0.95].map(memoryAt).join(", "),
    "MB of job C with one thread and with two": await peaksOf(jobsOn(archive).C),
    "MB of job B at 1,000 Hz with one thread and with two": await peaksOf(fastJob),
    "--version beyond bare Node (ms)": Math.round((await startUpMs(CLI, "--version")) - bareMs),
    "inspect beyond bare Node (ms)": Math.round(
      (await startUpMs(CLI, "inspect", corpusPath("real/hours/IU_ULN_00_LH1_2015-07-18T02.mseed"))) - bareMs,
    ),
    "size of counts against SeisIO.jl": round(
      (await openStore(join(counts, "out")).list("data/")).reduce((sum, { size }) => sum + size, 0) / SEISIO_BYTES,
    ),
  });
  await dirtyDays(archive, keys[0]);
  removeScratch();
}
