import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { EQLoc, EQMag, EventChannel, EventTraceData, GeoLoc, PhaseCat, SeisEvent, SeisHdr, SeisPha } from "@seisq/core";
import { SeisBenchWriter } from "@seisq/formats";
import { noPython, python, tempFolder } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const ORIGIN_US = Date.UTC(2020, 0, 1, 23, 59, 59, 500) * 1000;

/** A channel of a one-second window at 10 Hz from the origin. Each run is an offset in seconds and its samples. */
function channel(id, runs, { fs = 10, phases = {}, seconds = 1, Type = Float32Array } = {}) {
  return new EventChannel({
    id,
    fs,
    dist: 1,
    loc: new GeoLoc({ lat: 1, lon: 2, el: 3, az: id.endsWith("1") ? 30 : 0, inc: id.endsWith("Z") ? 0 : 90 }),
    segments: runs.map(([offset, values]) => ({
      startUs: ORIGIN_US + Math.round(offset * 1e6),
      samples: Type.from(values),
    })),
    pha: new PhaseCat(Object.entries(phases).map(([name, tt]) => [name, new SeisPha({ tt })])),
    misc: new Map([["seisq.window", Float64Array.of(ORIGIN_US, ORIGIN_US + seconds * 1e6)]]),
  });
}

const ramp = (from, length = 10) => Array.from({ length }, (_, index) => from + index);
const zeros = (length) => Array(length).fill(0);
const event = (src, channels, hdr = {}) =>
  new SeisEvent({
    hdr: new SeisHdr({
      src,
      ot: ORIGIN_US,
      loc: new EQLoc({ dep: 5 }),
      mag: new EQMag({ val: Math.fround(2.3) }),
      ...hdr,
    }),
    data: new EventTraceData(channels),
  });

async function write(events, options = {}, folder = tempFolder()) {
  const writer = await SeisBenchWriter.open(folder, options);
  const added = events.map((each) => writer.add(each));
  return { folder, added, summary: await writer.close() };
}

/** Reads a dataset by the rules of SeisBench's documentation. */
const readBack = (folder) =>
  python(
    `
    import csv, os, h5py, numpy
    os.chdir(args)
    rows, formats = [], []
    for chunk in open("chunks").read().split() if os.path.exists("chunks") else [""]:
        with h5py.File(f"waveforms{chunk}.hdf5") as f:
            assert sorted(f) == ["data", "data_format"]
            values = {key: value[()] for key, value in f["data_format"].items()}
            formats.append({k: v.decode() if isinstance(v, bytes) else float(v) for k, v in values.items()})
            for row in csv.DictReader(open(f"metadata{chunk}.csv", newline="")):
                assert None not in row and None not in row.values()
                block, where = row["trace_name"].split("$")
                rows.append(dict(row, chunk=chunk, block=block, x=f["data"][block][eval(f"numpy.s_[{where}]")].tolist()))
    print(json.dumps(dict(rows=rows, formats=formats)))`,
    folder,
  );

describe.skipIf(noPython())("h5py reads", () => {
  test("rows of one shape in ZNE order, with labels, gaps and missing components declared", async () => {
    const phases = { Pg: 0.36, "P predicted": 0.2, "S predicted": 0.81 };
    const { folder, added, summary } = await write([
      event(
        "=cmd|x",
        [
          channel("XX.B..HH2", [
            [0, ramp(1, 3)],
            [0.6, [7, NaN, 9, 10]],
          ]),
          channel("XX.B..HH1", [[0, ramp(1)]], { phases: { S: 7 } }),
          channel("XX.A.00.HHE", [[0.07, ramp(21)]], { phases: { PmP: 0.5, Sn: 0.77 } }),
          channel("XX.A.00.HHZ", [[0.27, ramp(3, 8)]], { phases }),
          channel("XX.A.00.HHN", [[0.08, ramp(11)]]),
          channel("XX.C..BHZ", [[0, ramp(1, 20)]], { fs: 20 }),
          channel("XX.D..HHZ", [[0, ramp(1, 20)]], { seconds: 2 }),
          channel("XX.E..HDF", [[0, ramp(1)]]),
          channel("XX.F..HHZ", [[0, ramp(2 ** 30 + 1)]], { Type: Float64Array, phases: { "P predicted": 0.2 } }),
        ],
        { misc: new Map([["place", '@here,\n"there"']]) },
      ),
    ]);
    expect(summary).toEqual({ rows: 3, rejected: 3, files: ["waveforms.hdf5", "metadata.csv"] });
    expect(added[0].rejected.map(({ id, reason }) => `${id}: ${reason}`)).toEqual([
      expect.stringMatching(/^XX.E..HDF: its component/),
      expect.stringMatching(/^XX.C..BH: .* 20 Hz .* 10 Hz/),
      expect.stringMatching(/^XX.D..HH: .* 20 samples/),
    ]);
    const { rows, formats } = await readBack(folder);
    expect(formats).toEqual([{ dimension_order: "CW", component_order: "ZNE", sampling_rate: 10, unit: "counts" }]);
    expect(rows).toMatchObject([
      {
        x: [[0, 0, ...ramp(3, 8)], ramp(11), ramp(21)],
        trace_start_time: "2020-01-01T23:59:59.570000Z",
        trace_p_arrival_sample: "3",
        trace_p_status: "picked",
        trace_p_predicted_sample: "1",
        trace_s_arrival_sample: "7",
        trace_Pg_arrival_sample: "3",
        trace_PmP_arrival_sample: "4",
        trace_Z_completeness: "0.8",
        trace_max_shift_s: "0.01",
        source_id: "'=cmd|x",
        source_region: `'@here,\n"there"`,
        source_magnitude: "2.3",
        station_location_code: "00",
      },
      {
        x: [zeros(10), ramp(1), [1, 2, 3, 0, 0, 0, 7, 0, 9, 10]],
        trace_components: "_12",
        trace_missing_components: "Z",
        trace_completeness: String(16 / 30),
        trace_N_azimuth_deg: "30",
        trace_s_arrival_sample: "",
        path_s_travel_s: "7",
        split: rows[0].split,
      },
      { x: [ramp(2 ** 30 + 1), zeros(10), zeros(10)], trace_p_arrival_sample: "2", trace_p_status: "predicted" },
    ]);
  });

  test("chunks of rotated traces, with noise in its event's split and no block shared by splits", async () => {
    const events = ramp(0, 1500).flatMap((index) => [
      event(`e${index}`, [channel("XX.A..HHR", [[0, ramp(index)]], { phases: index === 1499 ? { pP: 0.5 } : {} })]),
      event(`n${index}`, [channel("XX.A..HHZ", [[0, ramp(index)]])], {
        typ: "noise",
        misc: new Map([["seisq.event", `e${index}`]]),
      }),
    ]);
    const { folder } = await write(events, { chunkBytes: 2000 * 120, seed: 7 });
    const { rows, formats } = await readBack(folder);
    expect(formats.map((format) => format.component_order)).toEqual(["ZRT", "ZRT"]);
    expect(rows.map(({ x }) => x[0][9] + x[1][9])).toEqual(ramp(0, 3000).map((row) => (row >> 1) + 9));
    expect(new Set(rows.map((row) => row.trace_name)).size).toBe(3000);
    expect(new Set(rows.map((row) => row.block + row.split)).size).toBe(new Set(rows.map((row) => row.block)).size);
    expect(rows[1]).toMatchObject({ trace_category: "noise", source_id: "", trace_precedes_source_id: "e0" });
    expect([rows[0], rows[2998]].map((row) => row.trace_pP_arrival_sample)).toEqual(["", "5"]);
    const splits = await python(
      `
      from hashlib import sha256
      point = lambda i: int(sha256(f"7\\ne{i}".encode()).hexdigest()[:8], 16) / 2**32
      print(json.dumps(["train" if point(i // 2) < 0.8 else "test" if point(i // 2) < 0.9 else "dev" for i in range(3000)]))`,
    );
    expect(rows.map((row) => row.split)).toEqual(splits);
  });

  test("a dataset without rows", async () => {
    expect((await readBack((await write([])).folder)).rows).toEqual([]);
  });
});

test("a dataset is replaced only by a whole one, and other files stay", async () => {
  const events = ["a", "b"].map((id) => event(id, [channel("XX.A..HHZ", [[0, ramp(1)]])]));
  const { folder } = await write(events, { chunkBytes: 1 });
  writeFileSync(join(folder, "metadata_mine.csv"), "");
  const before = readdirSync(folder);
  const writer = await SeisBenchWriter.open(folder);
  writer.add(events[0]);
  expect(readdirSync(folder).filter((name) => !name.startsWith("."))).toEqual(before);
  writer.abort();
  expect(readdirSync(folder)).toEqual(before);
  expect(() => writer.add(events[0])).toThrow(/closed/);
  await write(events, {}, folder);
  expect(readdirSync(folder)).toEqual(["metadata.csv", "metadata_mine.csv", "waveforms.hdf5"]);
  expect(readFileSync(join(folder, "metadata.csv"), "utf8").trim().split("\n")).toHaveLength(3);
});

test("a table from elsewhere is neither replaced nor taken for a chunk", async () => {
  const events = [event("a", [channel("XX.A..HHZ", [[0, ramp(1)]])])];
  const folder = tempFolder();
  for (const name of ["metadata.csv", "metadata_2019.csv"]) writeFileSync(join(folder, name), "station,owner\n");
  await expect(write(events, {}, folder)).rejects.toThrow(/metadata.csv was not written by seisq/);
  rmSync(join(folder, "metadata.csv"));
  for (const each of [[], events, events]) await write(each, {}, folder);
  expect(readdirSync(folder)).toEqual(["metadata.csv", "metadata_2019.csv", "waveforms.hdf5"]);
});

test("samples that do not fit their row are reported", async () => {
  const { added } = await write([event("a", [channel("XX.A..HHZ", [[0, ramp(1, 11)]], { seconds: 1.05 })])]);
  expect(added[0].findings).toMatchObject([{ kind: "dropped", count: 1 }]);
});
