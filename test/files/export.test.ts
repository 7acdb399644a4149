import { type Archive, describedEpochs } from "@seisq/archive";
import { DAY_US } from "@seisq/core";
import { decodeSeis, readContents } from "@seisq/formats";
import { noPython, python, seisq, seisqJson, tempFolder } from "@seisq/test-support";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import {
  channelOf,
  commit,
  emptyArchive,
  exportArchive,
  filesIn,
  FIRST_DAY,
  MIDNIGHT_US,
  piece,
  POLES,
  PYTHON_READERS,
  record,
  timedSamples,
} from "./fixtures.js";

const [Z, N, BARE] = ["XX.ONE..BHZ", "XX.ONE..BHN", "YY.TWO.00.HHZ"];

/** Z runs across new year and then changes its gain without a gap, N has floats and a gap, and BARE no metadata. */
const DAYS = [
  [piece(Z, -29.987654, 600, { gain: 1e9 })],
  [piece(Z, 0.012346, 400, { gain: 1e9 }), piece(Z, 20.012346, 400, { gain: 4e9 })],
  [
    piece(N, 5, 100, { gain: 2e9, samples: Float32Array.from({ length: 100 }, (_, index) => Math.sin(index)) }),
    piece(N, 60, 1, { gain: 2e9 }),
  ],
  [piece(BARE, -10, 1000, { fs: 100 })],
];
const EXPECTED = timedSamples(DAYS.flat().map(channelOf));

let archive: Archive;
beforeAll(async () => {
  archive = await emptyArchive();
  for (const day of DAYS) await commit(archive, ...day);
});

const exportArgs = (from: Archive, format: string, out: string) =>
  ["export", from.store.location, "--format", format, "--out", out] as string[];

async function samplesIn(paths: string[]) {
  const channels = [];
  for (const file of paths) channels.push(...(await readContents(readFileSync(file), { file })).channels);
  return timedSamples(channels);
}

describe.skipIf(noPython())("as ObsPy and pyasdf read it", () => {
  test("an export has the archive's samples, times, ids and responses", async () => {
    const folder = tempFolder();
    const targets = { sds: "sds", mseeds: "mseed", "one.mseed": "mseed", sacs: "sac", h5s: "asdf", "one.h5": "asdf" };
    for (const [out, format] of Object.entries(targets))
      expect(await seisqJson(exportArgs(archive, format, join(folder, out)))).toMatchObject({
        written: 4,
        warnings: [],
      });

    const found = await python(
      `${PYTHON_READERS}
import numpy
from obspy.clients.filesystem.sds import Client
from obspy.io.stationxml.core import validate_stationxml
os.chdir(args["folder"])
midnight = obspy.UTCDateTime(2022, 1, 1)
found = {}
for out in args["targets"]:
    stream, inventory = load(out)
    if out == "one.mseed": inventory = obspy.read_inventory("one.stations.xml")
    if out == "sds": stream = Client("sds").get_waveforms("*", "*", "*", "*", midnight - 100, midnight + 100)
    def gains(id, seconds):
        channels = inventory.select(*id.split("."), time=midnight + seconds).get_contents()["channels"]
        value = inventory.get_response(id, midnight + seconds).get_evalresp_response_for_frequencies([0.01], "VEL")[0]
        s = 2j * numpy.pi * 0.01
        shape = s * s / numpy.prod([s - complex(*pole) for pole in args["poles"]])
        return [len(channels), round((value / shape).real / 1e9, 5)]
    found[out] = {
        "samples": timed(stream),
        "gains": [gains("${Z}", seconds) for seconds in (-29.987654, 19.962346, 20.012346, 39.962346)] + [gains("${N}", 60)],
        "place": inventory.get_coordinates("${Z}", midnight + 1),
        "described": sorted(set(inventory.get_contents()["channels"]))}
print(json.dumps([found, validate_stationxml("sds/stations.xml")[0]]))`,
      { folder, targets: Object.keys(targets), poles: POLES },
    );
    expect(found[1]).toBe(true);
    for (const out of Object.keys(targets)) {
      expect(found[0][out], out).toEqual({
        samples: EXPECTED,
        gains: [1, 1, 4, 4, 2].map((gain) => [1, gain]),
        place: { latitude: 46.5, longitude: -121.25, elevation: 900, local_depth: 2 },
        described: [N, Z],
      });
    }
  });
});

test.each([
  ["mseed3", "one.mseed3"],
  ["seis", "one.seis"],
  ["geocsv", "one.csv"],
])("%s keeps every sample, in a folder and as %s", async (format, name) => {
  const [folder, file] = [tempFolder(), join(tempFolder(), name)];
  for (const to of [folder, file]) await exportArchive(archive, { format, to });
  const days = filesIn(folder).filter((each) => each !== "stations.xml");
  expect(days).toHaveLength(4);
  expect(await samplesIn(days.map((each) => join(folder, each)))).toEqual(EXPECTED);
  expect(await samplesIn([file])).toEqual(EXPECTED);
  expect(readdirSync(join(file, "..")).sort()).toEqual([name, "one.stations.xml"].sort());
});

test("one native file has each channel whole, without the archive's bookkeeping", async () => {
  const file = join(tempFolder(), "z.seis");
  await exportArchive(archive, { format: "seis", to: file, channels: [Z] });
  const [data, ...more] = decodeSeis(readFileSync(file), { file }).objects;
  expect(more).toEqual([]);
  expect(data.channels.map(({ gain, segments, misc }) => [gain, segments.length, misc.size])).toEqual([
    [1e9, 1, 0],
    [4e9, 1, 0],
  ]);
});

test("a span includes the sample at its start, and not that at its end", async () => {
  const out = join(tempFolder(), "cut.sac");
  const span = ["--start", "2021-12-31T23:59:59.912346", "--end", "2022-01-01T00:00:00.112346"];
  await seisqJson([...exportArgs(archive, "sac", out), "--channels", "*.*.*.BHZ", ...span]);
  expect(await samplesIn([out])).toEqual({ [Z]: EXPECTED[Z].slice(598, 602) });
});

test("several traces are refused for one SAC file, and nothing is left behind", async () => {
  const folder = tempFolder();
  const { status, stderr } = await seisq([...exportArgs(archive, "sac", join(folder, "n.sac")), "--channels", N]);
  expect([status, readdirSync(folder)]).toEqual([2, []]);
  expect(stderr).toContain("has a gap or overlap at 2022-01-01T00:01:00");
});

test("what a format cannot hold is reported, and costs only its own shard", async () => {
  const odd = await emptyArchive();
  await commit(odd, piece("XX.TOOLONG..BHZ", 0, 10));
  await commit(odd, piece(Z, 0, 2, { samples: Float64Array.of(2 ** 24 + 1, 0.1) }));
  for (const out of [tempFolder(), join(tempFolder(), "one.mseed")]) {
    const result = await seisqJson(exportArgs(odd, "mseed", out), { status: 1 });
    expect(result).toMatchObject({ written: 1, failed: 1, errors: [expect.stringContaining("use miniSEED 3")] });
  }
  const { warnings } = await seisqJson(exportArgs(odd, "sac", tempFolder()));
  expect(warnings).toEqual([expect.stringContaining("2 samples from 2022-01-01")]);
});

test("a damaged file fails alone, and failed redos and orphans are flagged", async () => {
  const troubled = await emptyArchive();
  const { key } = await commit(troubled, piece(BARE, 0, 5000));
  const bytes = readFileSync(join(troubled.store.location, key));
  bytes[bytes.length - 200] ^= 1;
  writeFileSync(join(troubled.store.location, key), bytes);
  for (const [id, state] of [
    [N, "failed"],
    [Z, "orphaned"],
  ] as const) {
    const { day } = await commit(troubled, piece(id, 0, 10));
    await record(troubled, { id, day, state, coverage: 0, reason: "the card is lost" });
  }
  const out = tempFolder();
  expect(await seisqJson(exportArgs(troubled, "mseed", out), { status: 1 })).toMatchObject({
    flagged: 2,
    errors: [expect.stringMatching(/YY.TWO.00.HHZ 2022-01-01.*checksum/)],
    // Shards are written by several tasks, which may end in any order.
    warnings: expect.arrayContaining([
      expect.stringMatching(/BHN 2022-01-01.*redo failed: the card/),
      expect.stringContaining("orphaned"),
    ]),
  });
  expect(filesIn(out)).toEqual([`${N}.2022.001.mseed`, `${Z}.2022.001.mseed`]);
});

test("a second export adds to the folder's metadata, and a stations.xml from elsewhere stays", async () => {
  const to = tempFolder();
  writeFileSync(join(to, "stations.xml"), "mine");
  await exportArchive(archive, { format: "sds", to, channels: [Z] });
  const { metadata } = await exportArchive(archive, { format: "sds", to, channels: [N] });
  expect(readFileSync(join(to, "stations.xml"), "utf8")).toBe("mine");
  const { epochs } = await readContents(readFileSync(metadata!), { file: metadata! });
  expect(epochs.map(({ id }) => id).sort()).toEqual([N, Z, Z]);
});

test("a folder named like a file is a folder, and the archive's own folders are refused", async () => {
  const to = join(tempFolder(), "days.mseed");
  mkdirSync(to);
  await exportArchive(archive, { format: "mseed", to, channels: [BARE] });
  expect(filesIn(to)).toEqual([`${BARE}.2021.365.mseed`]);
  const raw = join(archive.store.location, "raw");
  await expect(exportArchive(archive, { format: "sds", to: raw })).rejects.toThrow("part of the archive");
  expect(existsSync(raw)).toBe(false);
});

test("days with the same epoch become one epoch, and only the headers at its ends are read", async () => {
  const long = await emptyArchive();
  const gains = [...Array(12).fill(1e9), ...Array(9).fill(2e9), ...Array(9).fill(1e9)];
  for (const [day, gain] of gains.entries()) {
    await commit(long, piece(Z, (day - 1) * 86_400, 20, { gain }));
    await commit(long, piece(BARE, (day - 1) * 86_400, 20, { fs: day < 17 ? 20 : 40 }));
  }
  const header = vi.spyOn(long, "header");
  const days = async (id: string) =>
    (await describedEpochs(long, { channels: [id] })).map(({ startUs, endUs, rateHz, response }) => [
      startUs! / DAY_US - FIRST_DAY,
      (endUs! - 1e6) / DAY_US - FIRST_DAY,
      response?.sensitivity ?? rateHz,
    ]);
  expect(await days(Z)).toEqual([
    [0, 11, 1e9],
    [12, 20, 2e9],
    [21, 29, 1e9],
  ]);
  expect(header).toHaveBeenCalledTimes(6);
  expect(await days(BARE)).toEqual([
    [0, 16, 20],
    [17, 29, 40],
  ]);
  const span = { startUs: MIDNIGHT_US, endUs: MIDNIGHT_US + DAY_US };
  expect(await describedEpochs(long, { span })).toMatchObject([{ id: Z }, { id: BARE }]);
});
