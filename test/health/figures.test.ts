import { highNoiseDb, lowNoiseDb } from "@seisq/core";
import { corpusPath, noCorpus, noPython, python } from "@seisq/test-support";
import { copyFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { at, dateOf, FAULTS, Network, noise, sensorEpoch, Z } from "./kit.js";

const qualityJob = (more = {}) => new Network({ alerts: undefined, products: ["quality"], ...more });

/** What ObsPy says of a day of one channel, under the names of the table's columns. */
const OBSPY_FIGURES = `
  import numpy as np, obspy
  from obspy.signal.quality_control import MSEEDMetadata
  def figures_of(file, day):
      start = obspy.UTCDateTime(day)
      meta = MSEEDMetadata([file], starttime=start, endtime=start + 86400, add_flags=True).meta
      counts = meta["miniseed_header_counts"]
      flags = {**counts["data_quality_flags"], **counts["activity_flags"], **counts["io_and_clock_flags"]}
      names = dict(amplifierSaturation="amplifier_saturation", digitizerClipping="digitizer_clipping", flaggedSpikes="spikes",
                   glitches="glitches", missingPaddedData="missing_padded_data", telemetrySyncError="telemetry_sync_error",
                   digitalFilterCharging="digital_filter_charging", suspectTimeTag="suspect_time_tag",
                   calibrationSignal="calibration_signal", clockLocked="clock_locked")
      timing = meta["miniseed_header_percentages"]["timing_quality_mean"]
      return dict(samples=int(meta["num_samples"]), min=float(meta["sample_min"]), max=float(meta["sample_max"]),
                  mean=float(meta["sample_mean"]), rms=float(meta["sample_rms"]), std=float(meta["sample_stdev"]),
                  coverage=meta["percent_availability"] / 100, records=int(meta["num_records"]),
                  timingQuality=None if timing is None else float(timing), **{ours: int(flags[theirs]) for ours, theirs in names.items()})
`;

/** Counts must be equal. The others are stored with fewer digits than a double has. */
function expectAgreement(row, expected: Record<string, number | null>) {
  const tolerances = {
    coverage: 2e-5,
    timingQuality: 5e-4,
    mean: 1e-6 * expected.rms,
    rms: 1e-6 * expected.rms,
    std: 1e-6 * expected.std,
  };
  for (const [name, value] of Object.entries(expected)) {
    const what = `${name} of ${row.id} on ${row.day}`;
    if (value === null || !(name in tolerances)) expect(row[name], what).toBe(value);
    else expect(Math.abs(row[name] - value), what).toBeLessThanOrEqual(tolerances[name]);
  }
}

test("the figures are of the samples as read, even when a step fails, and follow corrected metadata", async () => {
  const steps = [{ module: { path: "own.mjs" } }];
  const project = qualityJob({ store: true, steps, end: dateOf(1) }).write(
    "own.mjs",
    "export default () => { throw new Error('no'); };",
  );
  const channel = noise(Z, at(0), 86_400);
  channel.x.fill(7, 1000, 1600);
  project.days(channel).metadata(sensorEpoch(Z, 1e8, 1));
  expect(await project.run()).toMatchObject({ failed: 1, tables: { quality: { done: 1, failed: 0 } } });
  const [before] = await project.table("quality");
  expect(before).toMatchObject({ state: "complete", samples: 86_400, flatSeconds: 600, timingQuality: null });
  await project.metadata(sensorEpoch(Z, 1e9, 1)).run();
  const [after] = await project.table("quality");
  expect(after.std).toBe(before.std);
  expect(after.microseismDb).toBeCloseTo(before.microseismDb - 20, 1);
});

test("a lost account is restored with its figures, and no day is read again", async () => {
  const project = qualityJob().day("XX.S1..VHZ", 0, FAULTS.spiking);
  await project.run();
  const rows = await project.table("quality");
  expect([...rows]).toMatchObject([
    { spikes: 29, clippedSamples: 29, clippedSeconds: 290, timingQuality: 95, aboveHighNoise: null },
  ]);
  project.remove("out/tables/quality/account");
  expect((await project.run()).tables.quality.done).toBe(0);
  expect(await project.table("quality")).toEqual(rows);
});

describe.skipIf(noPython())("beside ObsPy", () => {
  test("Peterson's models are the same", async () => {
    const { periods, low, high } = await python(`
      from obspy.signal.spectral_estimation import get_nlnm, get_nhnm
      periods, low = get_nlnm()
      print(json.dumps(dict(periods=periods.tolist(), low=low.tolist(), high=get_nhnm()[1].tolist())))`);
    const errors = periods.flatMap((period, index) => [
      lowNoiseDb(period) - low[index],
      highNoiseDb(period) - high[index],
    ]);
    expect(Math.max(...errors.map(Math.abs))).toBeLessThan(0.01);
  });

  test("every flag and the timing quality are counted alike, on both sides of midnight", async () => {
    const project = qualityJob().days(noise(Z, at(0), 86_400));
    const file = project.path(project.sds(Z, 0));
    const expected = await python(
      `${OBSPY_FIGURES}
  trace = obspy.read(args["file"])[0]
  trace.stats.starttime += 43200
  trace.stats.mseed.blkt1001 = dict(timing_quality=100)
  trace.write(args["file"], "MSEED", reclen=512, byteorder=">")
  data = bytearray(open(args["file"], "rb").read())
  random = np.random.default_rng(1)
  for at in range(0, len(data), 512):
      data[at + 36:at + 39] = [int(random.integers(2)), 32 * int(random.integers(2)), int(random.integers(256) & random.integers(256))]
      data[at + 52] = int(random.integers(101))
  open(args["file"], "wb").write(data)
  print(json.dumps([figures_of(args["file"], day) for day in args["days"]]))`,
      { file, days: [dateOf(0), dateOf(1)] },
    );
    await project.run();
    const rows = await project.table("quality");
    expect([rows.length, Math.min(expected[0].glitches, expected[1].clockLocked) > 5]).toEqual([2, true]);
    for (const [day, row] of rows.entries()) expectAgreement(row, expected[day]);
  });

  describe.skipIf(noCorpus())("on real days", () => {
    const real = (file: string) => corpusPath(`real/days/${file}`);

    test("the figures agree with MSEEDMetadata", async () => {
      const days = [
        ["2018.224.00.00.00.000.TA.C26K..BHZ.R.mseed", "2018-08-12"],
        ["BKTHIS_LHZ00_2022002.ms", "2022-01-02"],
        ["CICCA__BHN___2022002.ms", "2022-01-02"],
        ["CIFOX2_LHZ___2022002.ms", "2022-01-02"],
        ["CIHEC__BHN___2022002.ms", "2022-01-02"],
        ["IUANMO.seed", "2010-01-01"],
      ].map(([file, day]) => [real(file), day]);
      const expected = await python(
        `${OBSPY_FIGURES}
  print(json.dumps([[obspy.read(file, headonly=True)[0].id, figures_of(file, day)] for file, day in args]))`,
        days,
      );
      const project = qualityJob();
      for (const [index, [file]] of days.entries()) copyFileSync(file, project.path("in", `${index}.mseed`));
      await project.run();
      const rows = await project.table("quality");
      for (const [index, [id, figures]] of expected.entries())
        expectAgreement(
          rows.find((row) => row.id === id && row.day === days[index][1]),
          figures,
        );
    });

    test.each([
      ["CICCA__BHN___2022002.ms", "CI.CCA.xml", "2022-01-02", "2022-01-03"],
      ["IUANMO.seed", "IU.ANMO.xml", "2010-01-01", "2010-01-02"],
    ])("the noise figures of %s agree with PPSD", async (file, metadata, start, end) => {
      const expected = await python(
        `
        import numpy as np, obspy
        from obspy.signal import PPSD
        from obspy.signal.spectral_estimation import get_nlnm, get_nhnm
        start = obspy.UTCDateTime(args["start"])
        trace = obspy.read(args["file"])[0].slice(start, start + 86400 - 1e-6, nearest_sample=False)
        ppsd = PPSD(trace.stats, obspy.read_inventory(args["metadata"]))
        ppsd.add(trace)
        periods, levels = ppsd.period_bin_centers, np.array(ppsd.psd_values)
        usable = (periods > 1.5 * 2 * trace.stats.delta) & (periods >= 0.1)
        model = lambda get: np.interp(np.log(periods), np.log(get()[0][::-1]), get()[1][::-1])
        def band(shortest, longest):
            inside = usable & (periods >= shortest) & (periods <= longest)
            return float(np.median(levels[:, inside].mean(axis=1))) if inside.any() else None
        print(json.dumps(dict(aboveHighNoise=float((levels > model(get_nhnm))[:, usable].mean()),
                              belowLowNoise=float((levels < model(get_nlnm))[:, usable].mean()),
                              shortPeriodDb=band(0.1, 1), microseismDb=band(4, 8), longPeriodDb=band(30, 100))))`,
        { file: real(file), metadata: real(metadata), start },
      );
      const id = file.startsWith("CI") ? "CI.CCA..BHN" : "IU.ANMO.00.LHZ";
      const project = qualityJob({
        source: { files: real(file) },
        metadata: real(metadata),
        channels: [id],
        start,
        end,
      });
      await project.run();
      const [row] = await project.table("quality");
      for (const [name, value] of Object.entries<number | null>(expected)) {
        if (value === null) expect(row[name], name).toBeNull();
        else expect(Math.abs(row[name] - value), name).toBeLessThan(name.endsWith("Db") ? 0.02 : 0.001);
      }
    });
  });
});
