import { Archive, EPOCH_KEY, recordProvenance, type DayFile, type NewRow } from "@seisq/archive";
import { successionOf } from "@seisq/build";
import { withArena } from "@seisq/kernels";
import { exportOn, runTask, type ExportOptions } from "@seisq/rules";
import { channelFieldsOf, DAY_US, dayOf, parseTime, SeisChannel, type ChannelEpoch } from "@seisq/core";
import { noiseCounts, tempFolder } from "@seisq/test-support";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

/** The midnight that ends 2021, which test data runs across. */
export const MIDNIGHT_US = parseTime("2022-01-01");
export const FIRST_DAY = dayOf(MIDNIGHT_US - DAY_US);

export const POLES: [number, number][] = [
  [-0.037, 0.037],
  [-0.037, -0.037],
];

/** A velocity sensor whose response is gain · s² / Π(s − pole), which is within 1e-8 of the gain at 1 Hz. */
export function sensorEpoch(id: string, gain: number, rateHz = 20): ChannelEpoch {
  const zeros: [number, number][] = [
    [0, 0],
    [0, 0],
  ];
  const filter = { kind: "poles-zeros", domain: "rad/s", a0: 1, a0FrequencyHz: 1, poles: POLES, zeros } as const;
  const units = { inputUnits: "m/s", outputUnits: "count" };
  return {
    ...{ id, rateHz, latitude: 46.5, longitude: -121.25, elevationM: 900, depthM: 2, azimuth: 0, dip: -90 },
    response: {
      ...{ sensitivity: gain, sensitivityFrequencyHz: 1, ...units },
      stages: [{ ...units, filter, gain, gainFrequencyHz: 1 }],
    },
  };
}

export interface Piece {
  readonly id: string;
  /** From {@link MIDNIGHT_US}. */
  readonly seconds: number;
  readonly samples: Float32Array | Float64Array;
  readonly fs?: number;
  readonly gain?: number;
}

export const piece = (id: string, seconds: number, length: number, more: Partial<Piece> = {}): Piece => ({
  id,
  seconds,
  samples: noiseCounts(length, Math.abs(Math.round(seconds)) + length),
  ...more,
});

export function channelOf({ id, seconds, samples, fs = 20, gain }: Piece): SeisChannel {
  const fields = gain === undefined ? {} : channelFieldsOf(sensorEpoch(id, gain, fs));
  return new SeisChannel({ id, fs, ...fields, x: samples, startUs: MIDNIGHT_US + Math.round(seconds * 1e6) });
}

export async function emptyArchive(location = join(tempFolder(), "archive")): Promise<Archive> {
  const archive = new Archive(location);
  await archive.setRecipe({ steps: [] });
  return archive;
}

/** Commits pieces of one channel and day, as a run would. */
export async function commit(archive: Archive, ...pieces: Piece[]) {
  const channels = pieces.map(channelOf);
  const epochs: string[] = [];
  for (const [index, { id, gain, fs }] of pieces.entries()) {
    if (gain === undefined) continue;
    epochs.push(await archive.epochs.put(sensorEpoch(id, gain, fs)));
    channels[index]!.misc.set(EPOCH_KEY, epochs.at(-1)!);
  }
  const { id, startUs } = channels[0]!;
  const day = dayOf(startUs);
  const fingerprint = createHash("sha256").update(JSON.stringify(pieces)).digest("hex").slice(0, 16);
  const outcome = { state: "partial", coverage: 0.01, reason: "" } as const;
  const made = { version: "0.1.0", steps: [], inputs: ["card/1.mseed"], epochs: [], covered: {} };
  recordProvenance(channels[0]!.misc, { ...made, fingerprint, outcome });
  const held = (await archive.days.generations(id)).get(day) ?? [];
  const file = await archive.commitDay(channels, fingerprint, successionOf(held, (held[0]?.generation ?? 0) + 1));
  await record(archive, { id, day, ...outcome, fingerprint, epochs });
  return file;
}

/** Removes days as --prune would. */
export async function prune(archive: Archive, ...files: DayFile[]): Promise<void> {
  for (const { id, day, key, fingerprint } of files) {
    await record(archive, { id, day, state: "absent", coverage: 0, reason: "", removed: fingerprint });
    await archive.store.delete(key);
  }
}

export async function record(archive: Archive, row: NewRow): Promise<void> {
  const writer = archive.days.account.writer();
  writer.dateAfter((await archive.account()).writtenMs);
  await writer.record(row);
  await writer.close();
}

/** The visible files under a folder. */
export const filesIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => !/(^|\/)\./.test(name) && statSync(join(folder, name)).isFile())
    .sort();

/** A digest of each visible file, without the date on which StationXML was made. */
export function contentsOf(folder: string): Record<string, string> {
  const digest = (name: string): string =>
    createHash("sha256")
      .update(readFileSync(join(folder, name), "latin1").replace(/<Created>.*<\/Created>/, ""))
      .digest("hex");
  return Object.fromEntries(filesIn(folder).map((name) => [name, digest(name)]));
}

/** Samples by id, each as [time in µs, value], in order of time. */
export function timedSamples(channels: readonly SeisChannel[]): Record<string, [number, number][]> {
  const byId: Record<string, [number, number][]> = {};
  for (const { id, fs, segments } of channels) {
    for (const { startUs, samples } of segments)
      samples.forEach((value, index) => (byId[id] ??= []).push([startUs + Math.round((index * 1e6) / fs), value]));
  }
  for (const samples of Object.values(byId)) samples.sort((a, b) => a[0] - b[0]);
  return byId;
}

/** Python: `timed(stream)` is like {@link timedSamples}, and `load(path)` reads a file or folder of any format. */
export const PYTHON_READERS = `
import glob, os, obspy, pyasdf
def timed(stream):
    found = {}
    for trace in stream:
        start = round(trace.stats.starttime.ns / 1000)
        found.setdefault(trace.id, []).extend(
            [start + round(index * 1e6 / trace.stats.sampling_rate), float(value)] for index, value in enumerate(trace.data))
    return {id: sorted(samples) for id, samples in found.items()}
def load(path):
    stream, inventory = obspy.Stream(), obspy.Inventory()
    for name in sorted(glob.glob(path + "/**", recursive=True)) if os.path.isdir(path) else [path]:
        if name.endswith(".xml"):
            inventory += obspy.read_inventory(name)
        elif name.endswith(".h5"):
            with pyasdf.ASDFDataSet(name, mode="r") as data:
                for station in data.waveforms:
                    stream += station.raw_recording
                    if "StationXML" in station.list(): inventory += station.StationXML
        elif os.path.isfile(name):
            stream += obspy.read(name)
    return stream, inventory
`;

const runInArena = (task) => (task.kind === "export" ? withArena(() => runTask(task)) : runTask(task));

/**
 * Exports with the tasks run in this thread, where a test can watch and disturb the store. They use the kernels' memory
 * as in a pool's thread, unless several exports are to run at once.
 */
export const exportArchive = (archive: Archive, { overlaps, ...options }: ExportOptions & { overlaps?: boolean }) =>
  exportOn(
    { threads: 1, capacity: 1, submit: overlaps ? runTask : runInArena, close: async () => {} },
    archive,
    options,
  );
