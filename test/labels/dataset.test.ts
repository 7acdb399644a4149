// The options and the columns of a SeisBench dataset.
import { noPython, python, seisqJson } from "@seisq/test-support";
import { expect, test } from "vitest";
import {
  after,
  at,
  DATASET,
  E,
  EPOCHS,
  labelOf,
  N,
  noise,
  ORIGIN_US,
  pickedProject,
  RATE_HZ,
  rowsOf,
  sensorEpoch,
  sensorProject,
  signal,
  WINDOW,
  Z,
} from "./kit.js";

const labelsOf = (row: Record<string, string>) =>
  Object.keys(row).filter((name) => name.endsWith("_arrival_sample") && row[name]);

test("no prediction is a label with picksOnly, in any export, or with labels: picks", async () => {
  const project = pickedProject([{ seconds: 21 }]);
  await project.run();
  expect(labelsOf(rowsOf(project)[0])).toEqual(["trace_p_arrival_sample", "trace_s_arrival_sample"]);
  await project.run({}, { export: { ...DATASET, labels: "picks" } });
  expect(labelsOf(rowsOf(project)[0])).toEqual(["trace_p_arrival_sample"]);
  expect(rowsOf(project)[0]).toMatchObject({
    trace_s_status: "",
    path_s_travel_s: "",
    trace_s_predicted_sample: expect.stringMatching(/^\d+$/),
  });

  await project.run({}, { events: { catalog: "quakes.xml", window: WINDOW, picksOnly: true } });
  await seisqJson(["export", project.path("out"), "--format", "seisbench", "--out", project.path("again")]);
  for (const folder of ["set", "again"])
    expect(labelsOf(rowsOf(project, folder)[0])).toEqual(["trace_p_arrival_sample"]);
});

test("each pick has its weight, uncertainty, onset and polarity", async () => {
  const more = "<onset>emergent</onset><polarity>negative</polarity>";
  const project = pickedProject([
    { seconds: 21, phase: "Pg", used: 0.75, more },
    { seconds: 35, phase: "S", used: 0, more: "<onset>impulsive</onset>" },
  ]);
  await project.run();
  const [row] = rowsOf(project);
  expect(
    ["p", "Pg", "s"].map((phase) =>
      ["weight", "uncertainty_s", "onset", "polarity"].map((name) => row[`trace_${phase}_${name}`]),
    ),
  ).toEqual([
    ["0.75", "0.05", "emergent", "negative"],
    ["0.75", "0.05", "emergent", "negative"],
    ["0", "0.05", "impulsive", ""],
  ]);
  expect(row.trace_polarity).toBe("negative");
});

test("jitter moves each window by an amount of its own event and station, and the labels stay true", async () => {
  const other = "XX.TWO..BHZ";
  const events = Array.from({ length: 20 }, (_, index) =>
    ["ONE", "TWO"].map(
      (station) => `e${index},${after(100 * index)},45.5,-121.25,10,${station},P,${after(100 * index + 21)}\n`,
    ),
  );
  const table = (rows: string[][]) =>
    `event_id,origin_time,lat,lon,depth,station,phase,pick_time\n${rows.flat().join("")}`;
  const project = sensorProject({ catalog: "quakes.csv", window: { ...WINDOW, jitter: 4 } })
    .metadata(...EPOCHS, sensorEpoch(other, 1))
    .days(noise(other, at(1), 4000, RATE_HZ));
  await project.write("quakes.csv", table(events)).run();
  const rows = rowsOf(project);
  const shifts = rows.map((row) => Number(row.trace_p_arrival_sample) / RATE_HZ - WINDOW.before);
  expect(rows.map((row) => [labelOf(row), row.trace_npts])).toEqual(Array(40).fill([21, "1200"]));
  expect(
    [Math.min(...shifts), Math.max(...shifts)].map((shift) => Math.sign(shift) * Math.ceil(Math.abs(shift) / 2)),
  ).toEqual([-2, 2]);
  expect(new Set(shifts).size).toBeGreaterThan(30);
  expect(rows.filter((row) => row.station_code === "ONE").map((row) => row.trace_completeness)).toEqual(
    Array(20).fill("1"),
  );
  expect(await project.write("quakes.csv", table(events.slice(5).reverse())).run()).toMatchObject({
    unchanged: 15,
    done: 0,
  });
});

/** A sine about 5,000 counts, which is `gain` times as large from the pick on. */
const wave = (id: string, gain: number) =>
  signal(
    id,
    at(1),
    4000,
    RATE_HZ,
    (seconds) => 5000 + Math.sin(2 * Math.PI * seconds) * 16 * (at(0, seconds) >= ORIGIN_US + 21e6 ? gain : 1),
  );

test("the signal-to-noise ratio of each component is that of the amplitudes, in decibels", async () => {
  const project = pickedProject([{ seconds: 21 }]).days(
    wave(Z, 100),
    wave(N, 10),
    signal(E, at(1), 4000, RATE_HZ, () => 3),
  );
  await project.run();
  expect(rowsOf(project)).toMatchObject([{ trace_Z_snr_db: "40", trace_N_snr_db: "20", trace_E_snr_db: "" }]);
});

function gappyProject(exported: object) {
  const whole = wave(Z, 1);
  const segments = [
    { startUs: 0, endUs: ORIGIN_US + 40e6 },
    { startUs: ORIGIN_US + 58e6, endUs: Infinity },
  ].flatMap((span) => whole.cut(span).segments);
  return pickedProject([{ seconds: 21 }], {}, exported).days(whole.with({ segments }));
}

test("minCompleteness leaves out a gappy row and says so, even if a step has filled the gap", async () => {
  const project = gappyProject({ minCompleteness: 0.9 });
  await project.run();
  expect(rowsOf(project)).toMatchObject([{ trace_completeness: "0.9", trace_Z_completeness: "0.7" }]);
  for (const steps of [[], ["ungap"]]) {
    const { warnings } = await project.run(
      { replaceRecipe: true },
      { steps, export: { ...DATASET, minCompleteness: 0.95 } },
    );
    expect([warnings.at(-1), rowsOf(project)]).toEqual([
      "event a: XX.ONE..BH is not in the dataset: its completeness of 0.9 is below 0.95",
      [],
    ]);
  }
  await expect(project.run({}, { export: { format: "sac", to: "sac", fill: "mean" } })).rejects.toThrow(
    /goes with the format seisbench/,
  );
});

test.skipIf(noPython()).each([
  ["zero", 0],
  ["mean", 5000],
])("with fill: %s, h5py finds %d in a gap", async (fill, value) => {
  const project = gappyProject({ fill });
  await project.run();
  const found = await python(
    `
    import h5py
    z = h5py.File(args)["data/bucket0"][0, 0]
    print(json.dumps([round(float(each), 2) for each in [z[580:940].min(), z[580:940].max(), z[:580].max()]]))`,
    project.path("set/waveforms.hdf5"),
  );
  expect(found).toEqual([value, value, 5016]);
});
