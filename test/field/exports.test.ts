// Windows across midnight in SAC, and the layouts that NoisePy reads.
import { readContents } from "@seisq/formats";
import { noPython, python } from "@seisq/test-support";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { at, filesIn, N, noise, Project, records, sensorEpoch, timed, Z } from "./kit.js";

/** The channel of each SAC file in a folder. */
const tracesIn = (folder: string) =>
  Promise.all(
    filesIn(folder)
      .filter((name) => /\.sac$/i.test(name))
      .map(async (file) => (await readContents(readFileSync(`${folder}/${file}`), { file })).channels[0]),
  );
const spansIn = async (folder: string) =>
  (await tracesIn(folder)).map(({ startUs, sampleCount }) => [startUs, sampleCount]);

describe("a window that is continuous across midnight is one SAC file", () => {
  const window = noise(Z, at(1, -100), 300);
  const EXPORT = { export: { format: "sac", to: "sac" } };

  test("from convert, from export and from a job", async () => {
    const project = new Project(EXPORT).days(window);
    await project.run();
    await project.command("convert", "in", "--format", "sac", "--out", "converted");
    await project.command("export", "out", "--format", "sac", "--out", "exported");
    for (const folder of ["sac", "converted", "exported"]) {
      const traces = await tracesIn(project.path(folder));
      expect([traces.length, timed(traces)], folder).toEqual([1, timed([window])]);
    }
  });

  test("when it is cut from whole days, which themselves stay days", async () => {
    const project = new Project(EXPORT).days(noise(Z, at(0), 2 * 86_400));
    await project.run();
    expect(await spansIn(project.path("sac"))).toEqual([
      [at(0), 86_400],
      [at(1), 86_400],
    ]);
    await project.command(
      "export",
      "out",
      "--format",
      "sac",
      "--out",
      "cut",
      "--start",
      "2021-12-30T23:59",
      "--end",
      "2021-12-31T00:02",
    );
    expect(await spansIn(project.path("cut"))).toEqual([[at(1, -60), 180]]);
  });

  test("but not across a gap", async () => {
    const project = new Project(EXPORT).days(noise(Z, at(1, -100), 100), noise(Z, at(1, 1), 100));
    await project.run();
    expect(await spansIn(project.path("sac"))).toEqual([
      [at(1, -100), 100],
      [at(1, 1), 100],
    ]);
  });

  test("and a job's export follows when either day changes", async () => {
    const project = new Project(EXPORT).days(window.cut({ startUs: at(0), endUs: at(1) }));
    const after = async (settings = {}) => (await project.run(settings), spansIn(project.path("sac")));
    expect(await after()).toEqual([[at(1, -100), 100]]);
    project.write(project.sds(Z, 1), records(window.cut({ startUs: at(1), endUs: at(1, 50) })));
    expect(await after()).toEqual([[at(1, -100), 150]]);
    project.write(project.sds(Z, 1), records(window.cut({ startUs: at(1), endUs: at(2) })));
    expect(await after()).toEqual([[at(1, -100), 300]]);
    expect((await project.run()).exported).toMatchObject({ written: 0, removed: 0 });
    project.remove(project.sds(Z, 0));
    expect(await after({ prune: true })).toEqual([[at(1), 200]]);
    project.days(window);
    expect(await after()).toEqual([[at(1, -100), 300]]);
    project.remove(project.sds(Z, 1));
    expect(await after({ prune: true })).toEqual([[at(1, -100), 100]]);
  });
});

test.each([
  ["a folder", "copy", 1],
  ["one file", "copy.mseed", 3],
])("--redo writes a job's export to %s again, as a corrected reader may give other samples", async (_, to, written) => {
  const project = new Project({ export: { format: "mseed", to } });
  await project.days(noise(Z, at(0), 10), noise(Z, at(2), 10), noise(N, at(0), 10)).run();
  const { exported } = await project.runCommand("--redo", "--channels", Z, "--end", "2021-12-31");
  expect(exported).toMatchObject({ written, unchanged: 3 - written, failed: 0 });
  expect((await project.run()).exported).toMatchObject({ written: 0, unchanged: 3 });
});

describe.skipIf(noPython())("the layouts for NoisePy", () => {
  const OTHER = "XX.TWO.10.BHZ";
  const channels = [noise(Z, at(1, -10), 20, 20), noise(N, at(1), 10, 20, 2), noise(OTHER, at(1), 10, 20, 3)];
  const sumOn = (index: number, day: number) =>
    channels[index].cut({ startUs: at(day), endUs: at(day + 1) }).x.reduce((sum, value) => sum + value, 0);

  /** The job's export, which must have the same files as that of the command. */
  async function exported(format: string, layout: string) {
    const project = new Project({ export: { format, layout, to: "kept" } }).days(...channels);
    project.metadata(...channels.map(({ id }, index) => sensorEpoch(id, 1e9 * (index + 1))));
    expect(await project.run()).toMatchObject({ ok: true });
    await project.command("export", "out", "--format", format, "--layout", layout, "--out", "once");
    expect(filesIn(project.path("once"))).toEqual(filesIn(project.path("kept")));
    return project.path("kept");
  }

  test("scedc has the codes in fixed columns, and one StationXML for each station", async () => {
    const folder = await exported("mseed", "scedc");
    expect(filesIn(folder)).toEqual([
      "2021/2021_364/XXONE__BHZ___2021364.ms",
      "2021/2021_365/XXONE__BHN___2021365.ms",
      "2021/2021_365/XXONE__BHZ___2021365.ms",
      "2021/2021_365/XXTWO__BHZ10_2021365.ms",
      "FDSNstationXML/XX_ONE.xml",
      "FDSNstationXML/XX_TWO.xml",
    ]);
    const found = await python(
      `
      import glob, obspy
      found = []
      for trace in [obspy.read(name)[0] for name in sorted(glob.glob(args + "/*/*/*.ms"))]:
          inventory = obspy.read_inventory(f"{args}/FDSNstationXML/{trace.stats.network}_{trace.stats.station}.xml")
          response = inventory.get_response(trace.id, trace.stats.starttime)
          found.append([trace.id, float(trace.data.sum()), response.instrument_sensitivity.value, len(inventory[0])])
      print(json.dumps(found))`,
      folder,
    );
    expect(found).toEqual([
      [Z, sumOn(0, 0), 1e9, 1],
      [N, sumOn(1, 1), 2e9, 1],
      [Z, sumOn(0, 1), 1e9, 1],
      [OTHER, sumOn(2, 1), 3e9, 1],
    ]);
  });

  test("noisepy names each ASDF file after its span, and each trace after its channel and location", async () => {
    const folder = await exported("asdf", "noisepy");
    expect(filesIn(folder)).toEqual([
      "2021_12_30_00_00_00T2021_12_31_00_00_00.h5",
      "2021_12_31_00_00_00T2022_01_01_00_00_00.h5",
    ]);
    const found = await python(
      `
      import pyasdf
      data = pyasdf.ASDFDataSet(args, mode="r")
      stations = data.waveforms
      print(json.dumps([[name, tag, float(stations[name][tag][0].data.sum()), stations[name]["StationXML"][0][0].latitude]
                        for name in stations.list() for tag in stations[name].get_waveform_tags()]))`,
      `${folder}/${filesIn(folder)[1]}`,
    );
    expect(found).toEqual([
      ["XX.ONE", "bhn_00", sumOn(1, 1), 46.5],
      ["XX.ONE", "bhz_00", sumOn(0, 1), 46.5],
      ["XX.TWO", "bhz_10", sumOn(2, 1), 46.5],
    ]);
  });

  test("a layout goes with one format only", async () => {
    const project = new Project({ export: { format: "sac", layout: "scedc", to: "x" } });
    await expect(project.run()).rejects.toThrow("goes with the format mseed");
  });
});
