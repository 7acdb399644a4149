// What each stage costs on one 100 Hz day, beside copying the same bytes.
import { Archive } from "@seisq/archive";
import {
  detrendChannel,
  filterChannel,
  mergeChannels,
  removeResponseChannel,
  resampleChannel,
  sampleStats,
  taperChannel,
} from "@seisq/dsp";
import { decodeRecords, readContents, scanRecords } from "@seisq/formats";
import { allocate, copyInto, withArena } from "@seisq/kernels";
import { openStore } from "@seisq/store";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { MEMORY, realArchive, removeScratch, round, scratch } from "./kit.js";

const ROUNDS = 7;

export async function run(): Promise<void> {
  const folder = realArchive(MEMORY, 1, 1);
  const [store, output] = [openStore(join(folder, "sds")), new Archive(scratch(MEMORY))];
  const [[key], { epochs }] = [
    await store.keys(""),
    await readContents(readFileSync(join(folder, "stations.xml")), { file: "" }),
  ];
  const best: Record<string, { ms: number; bytes: number }> = {};
  async function stage<T>(name: string, bytes: number, work: () => T | Promise<T>): Promise<T> {
    const startMs = performance.now();
    const result = await work();
    best[name] = { ms: Math.min(best[name]?.ms ?? Infinity, performance.now() - startMs), bytes };
    return result;
  }
  const commit = (name, channel) =>
    stage(name, 4 * channel.sampleCount, () =>
      output.commitDay([channel.with()], "0", { generation: 1, replaces: [] }),
    );
  const DAY_BYTES = 4 * 8_640_000;
  const reuse = true;
  for (let count = 0; count < ROUNDS; count++) {
    for (const job of ["B", "C"]) {
      await withArena(async () => {
        const { size } = await store.head(key);
        const { bytes } = await stage("read the file", size, () =>
          store.get(key, { into: (length) => allocate(Uint8Array, length) }),
        );
        const index = await stage("scan and hash records", size, () => scanRecords(bytes, { file: key }));
        const { channels } = await stage("decode Steim-2", DAY_BYTES, () => decodeRecords(bytes, index, { file: key }));
        const [day] = await stage("merge, statistics", DAY_BYTES, () =>
          mergeChannels(channels).filter(({ segments }) => sampleStats(segments)),
        );
        const copy = allocate(Float32Array, day.sampleCount);
        await stage("copy", DAY_BYTES, () => copyInto(copy, day.x));
        // Compressing overwrites the samples.
        await commit("compress, write counts", day.with({ segments: [{ ...day.segments[0], samples: copy }] }));
        const tapered = await stage("detrend, taper", DAY_BYTES, () =>
          taperChannel(detrendChannel(day, { reuse }), { maxSeconds: 60, reuse }),
        );
        if (job === "B")
          return commit(
            "compress, write filtered",
            await stage("band-pass", DAY_BYTES, () => filterChannel(tapered, { reuse })),
          );
        const slow = await stage("resample to 20 Hz", DAY_BYTES, () => resampleChannel(tapered, { rate: 20, reuse }));
        const options = { epoch: epochs[0], to: "velocity", preFilter: [0.005, 0.01, 8, 9], reuse } as const;
        return commit(
          "compress, write 20 Hz",
          await stage("remove the response", DAY_BYTES / 5, () => removeResponseChannel(slow, options)),
        );
      });
    }
  }
  const { copy, ...stages } = best;
  console.log(`One 100 Hz day on one core: the least of at least ${ROUNDS} times`);
  console.table(
    Object.fromEntries(
      Object.entries(stages).map(([name, { ms, bytes }]) => [
        name,
        { ms: round(ms, 2), MB: round(bytes / 1e6, 2), "copying them (ms)": round((copy.ms * bytes) / DAY_BYTES, 2) },
      ]),
    ),
  );
  removeScratch();
}
