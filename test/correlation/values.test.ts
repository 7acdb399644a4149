// The values of correlations, stacks and changes of velocity, beside NumPy and SciPy, and what other programs read of them.
import { SeisChannel } from "@seisq/core";
import { CORPUS, noCorpus, noPython, PYTHON, python, seisqJson } from "@seisq/test-support";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import {
  A,
  at,
  B,
  C,
  channelOf,
  correlationsOf,
  DAY,
  distance,
  idOf,
  noiseDays,
  noiseNetwork,
  peakOf,
  placed,
  Project,
  records,
  SMALL,
  tableOf,
  whiteNoise,
  WINDOWS,
} from "./kit.js";

const READ_DAYS = `
import numpy as np, obspy
from scipy import fft, signal
def day(id, number=0):
    return obspy.read(args["folder"] + "/in/*/*/*/*/" + id + ".D.*").sort()[number].data.astype(float)
`;

test("a delay of 60 samples peaks at +60, and a channel with itself gives 1 at lag 0", async () => {
  const samples = whiteNoise(DAY + 60, 1);
  const project = new Project({ store: false, correlate: { auto: true } }).days(
    channelOf(A, 0, samples.subarray(60), 1),
    channelOf(B, 0, samples.subarray(0, DAY), 1),
  );
  expect(await project.run()).toMatchObject({ ok: true, correlations: { done: 3, stacks: 3 } });
  const [auto, cross] = await correlationsOf(project, { first: A });
  expect([
    cross.second,
    cross.windows,
    cross.maxLagSeconds,
    cross.samples.indexOf(peakOf(cross.samples)) - 200,
  ]).toEqual([B, 189, 200, 60]);
  expect(auto.samples[200]).toBeCloseTo(1, 6);
  const [turned] = await correlationsOf(project, { first: B, second: A });
  expect([turned.first, turned.samples]).toEqual([B, cross.samples.toReversed()]);
});

describe.skipIf(noPython())("beside NumPy and SciPy", () => {
  test("without whitening a day equals the direct sums, for each normalisation and with gaps and rejection", async () => {
    const common = whiteNoise(DAY / 10 + 3, 9);
    const first = whiteNoise(DAY / 10, 1)
      .map((value, index) => value + common[index + 3] + 5e6 + index)
      .fill(5e6 + 60_000, 5000, 5001);
    const second = whiteNoise(DAY / 10, 2).map((value, index) => (value + common[index]) * (index < 2000 ? 4 : 1));
    const methods = [
      {},
      { normalize: "one-bit" },
      { normalize: "clip" },
      { normalize: "running-mean", runningMeanSeconds: 200 },
      { rejectAbove: 10 },
    ];
    const outputs = methods.map((method, index) => ({
      output: `out${index}`,
      store: false,
      correlate: { ...SMALL, ...method },
    }));
    const project = new Project({ output: undefined, outputs }).days(channelOf(A, 0, first));
    const whole = channelOf(B, 0, second);
    project.write(
      project.sds(B, 0),
      records([
        whole.cut({ startUs: at(0), endUs: at(0, 70_000) }),
        whole.cut({ startUs: at(0, 70_010), endUs: at(1) }),
      ]),
    );
    await project.run();
    const expected = await python(
      `
      import numpy as np
      from scipy import signal
      first, second = np.array(args["first"]), np.array(args["second"])
      def prepared(x, how):
          x = signal.detrend(x)
          if how == "one-bit": x = np.sign(x)
          if how == "clip": x = x.clip(-3 * x.std(), 3 * x.std())
          if how == "running-mean": x = x / (np.convolve(abs(x), np.ones(21), "same") / np.convolve(np.ones(len(x)), np.ones(21), "same"))
          x = x * signal.windows.tukey(len(x), 0.08)
          return x / np.linalg.norm(x)
      def day(method):
          starts = [start for start in range(0, 8640 - 1080 + 1, 540) if not start <= 7000 < start + 1080]
          if "rejectAbove" in method:
              starts = [s for s in starts if all(abs(signal.detrend(x[s:s + 1080])).max() < 10 * x.std() for x in (first, second))]
          windows = [[prepared(x[s:s + 1080], method.get("normalize")) for x in (first, second)] for s in starts]
          return [len(starts), np.mean([np.correlate(b, a, "full")[1079 - 20:1079 + 21] for a, b in windows], axis=0).tolist()]
      print(json.dumps([day(method) for method in args["methods"]]))`,
      { first: [...first], second: [...second], methods },
    );
    expect(expected.map(([windows]) => windows)).toEqual([13, 13, 13, 13, 11]);
    for (const [index, [windows, values]] of expected.entries()) {
      project.job.output = outputs[index].output;
      const [found] = await correlationsOf(project, { stack: "1d" });
      expect([found.windows, found.state]).toEqual([windows, "partial"]);
      expect(distance(found.samples, values) / peakOf(values)).toBeLessThan(1e-5);
    }
    expect((await tableOf(project, "correlations"))[0].reason).toMatch(
      /S0..LHZ: 2 windows with a peak.*S1..LHZ: 2 windows with a gap/,
    );
  });

  test.skipIf(noCorpus())("with whitening, real days equal those of the plain script of the benchmark", async () => {
    const project = new Project({
      source: { files: "real/sds" },
      store: false,
      correlate: { normalize: "one-bit", whiten: { low: 0.1, high: 1 } },
    });
    const peer = (name: string, ...args: string[]) =>
      execFileSync(PYTHON, [join(CORPUS, "..", "bench", name), ...args], { cwd: project.folder });
    peer("make_archive.py", "real", "3", "1", "20");
    peer("correlate.py", "plain", "real/sds", "plain", "1");
    await project.run();
    const expected = await python(
      `import numpy; print(json.dumps(numpy.load(args)["stacks"].tolist()))`,
      project.path("plain/2022-01-01.npz"),
    );
    const found = await correlationsOf(project, { stack: "1d" });
    expect(found).toHaveLength(3);
    for (const [index, { samples }] of found.entries())
      expect(distance(samples, expected[index]) / peakOf(expected[index])).toBeLessThan(1e-4);
  });

  test("nine rotated components equal the correlations of rotated samples, also of a sensor that is turned", async () => {
    const components = ["ZZ", "ZR", "ZT", "RZ", "RR", "RT", "TZ", "TR", "TT"];
    const sensors = [
      { latitude: 46, longitude: -121, angles: { Z: [0, -90], N: [0, 0], E: [90, 0] } },
      { latitude: 47.5, longitude: -117, angles: { Z: [0, 90], 1: [25, 0], 2: [115, 0] } },
    ];
    const methods = [{}, { normalize: "one-bit", whiten: { low: 0.005, high: 0.03 } }];
    const outputs = methods.map((method, index) => ({
      output: `out${index}`,
      store: false,
      correlate: { ...SMALL, components, ...method },
    }));
    const project = new Project({ output: undefined, outputs });
    const common = whiteNoise(DAY / 10 + 9, 77);
    const epochs = sensors.flatMap(({ angles, ...place }, station) =>
      Object.entries(angles).map(([letter, [azimuth, dip]], index) => {
        project.days(
          channelOf(
            idOf(station, letter),
            0,
            whiteNoise(DAY / 10, 10 * station + index).map(
              (value, at) => value + (index + 1) * common[at + 3 * station + index],
            ),
          ),
        );
        return placed(idOf(station, letter), station, 0.1, { ...place, azimuth, dip });
      }),
    );
    expect(await project.metadata(...epochs).run()).toMatchObject({ ok: true, correlations: { done: 18 } });
    const expected = await python(
      `${READ_DAYS}
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.rotate import rotate2zne, rotate_ne_rt
a, b = args["sensors"]
metres, azimuth, back = gps2dist_azimuth(a["latitude"], a["longitude"], b["latitude"], b["longitude"])
def zrt(station, sensor, back_azimuth):
    z, n, e = rotate2zne(*[part for letter, angles in sensor["angles"].items() for part in (day(f"XX.S{station}..LH{letter}"), *angles)])
    return np.array([z, *rotate_ne_rt(n, e, back_azimuth)])
def spectra(x, whitens):
    x = signal.detrend(np.lib.stride_tricks.sliding_window_view(x, 1080, axis=1)[:, ::540])
    if whitens: x = x / np.linalg.norm(x, axis=0)
    x = fft.rfft(x * signal.windows.tukey(1080, 0.08), 1125)
    if whitens:
        hz = fft.rfftfreq(1125, 10)
        outside = np.maximum((0.005 - hz) / 0.001, (hz - 0.03) / 0.006).clip(0, 1)
        x = x / np.linalg.norm(x, axis=0) * np.cos(np.pi / 2 * outside) ** 2
    return x / np.sqrt((fft.irfft(x, 1125) ** 2).sum(axis=2).mean(axis=0))[:, None]
def nine(whitens):
    first, second = spectra(zrt(0, a, (azimuth + 180) % 360), whitens), spectra(zrt(1, b, back), whitens)
    return {p + q: np.roll(fft.irfft((first[i].conj() * second[j]).mean(axis=0), 1125), 20)[:41].tolist() for i, p in enumerate("ZRT") for j, q in enumerate("ZRT")}
print(json.dumps({"path": [metres / 1000, azimuth, back], "values": [nine(False), nine(True)]}))`,
      { folder: project.folder, sensors },
    );
    for (const [index, { output }] of outputs.entries()) {
      project.job.output = output;
      const found = await correlationsOf(project);
      expect(found).toHaveLength(9);
      for (const { first, second, samples, distanceKm, azimuth, backAzimuth } of found) {
        expect(distance(samples, expected.values[index][first.at(-1) + second.at(-1)])).toBeLessThan(2e-6);
        expect(distance([distanceKm, azimuth, backAzimuth], expected.path)).toBeLessThan(1e-4);
      }
    }
  });

  test("stacks are the means of their days by windows, and phase-weighted ones follow SciPy's analytic signal", async () => {
    const days = 20;
    const correlate = (stackMethod) => ({ ...SMALL, stacks: ["all", "10d"], stackMethod });
    const project = noiseNetwork(2, days, {}, { output: undefined, store: undefined, correlate: undefined });
    project.job.outputs = ["linear", "pws"].map((output) => ({ output, store: false, correlate: correlate(output) }));
    project.write(project.sds(A, 3), records(noiseDays(A, 3, 0.5, 7))).remove(project.sds(B, 12));
    await project.run();
    project.job.output = "linear";
    const daily = await correlationsOf(project, { stack: "1d" });
    const expected = await python(
      `
      import numpy as np
      from scipy import signal
      def stacks(days):
          x, weights = np.array([day["samples"] for day in days]), [day["windows"] for day in days]
          linear = np.average(x, axis=0, weights=weights)
          agreement = abs(np.average(np.exp(1j * np.angle(signal.hilbert(x))), axis=0, weights=weights)) ** 2
          return {"windows": sum(weights), "linear": linear.tolist(), "pws": (linear * agreement).tolist()}
      print(json.dumps([stacks(args)] + [stacks([day for day in args if last - 10 < day["number"] <= last]) for last in range(20)]))`,
      daily.map(({ day, windows, samples }) => ({
        number: (Date.parse(day) * 1000 - at(0)) / 86_400e6,
        windows,
        samples: [...samples],
      })),
    );
    expect(expected[0].windows).toBe(18 * WINDOWS + 7);
    for (const method of ["linear", "pws"]) {
      project.job.output = method;
      const found = [...(await correlationsOf(project)), ...(await correlationsOf(project, { stack: "10d" }))];
      expect(found.map(({ windows }) => windows)).toEqual(expected.map(({ windows }) => windows));
      for (const [index, { samples }] of found.entries())
        expect(distance(samples, expected[index][method]) / peakOf(expected[index][method])).toBeLessThan(2e-6);
    }
  });

  test("ObsPy and pyasdf read the exports, and SAC has the first sensor as its event", async () => {
    const project = noiseNetwork(3, 2, { stacks: ["all", "2d"] });
    await project.run();
    for (const format of ["sac", "mseed", "asdf"])
      expect(await project.command("export", "out", "--format", format, "--out", format)).toMatchObject({
        status: 0,
        written: 3,
      });
    await project.command("export", "out", "--format", "sac", "--out", "sac", "--stack", "2d", "--start", "2021-12-31");
    expect([readdirSync(project.path("sac/all/all")), readdirSync(project.path("sac/2d"))]).toEqual([
      [`${A}_${B}.sac`, `${A}_${C}.sac`, `${B}_${C}.sac`],
      ["2021-12-31"],
    ]);
    const read = await python(
      `
      import obspy, pyasdf
      from obspy.geodetics import gps2dist_azimuth
      name = args["folder"] + "/%s/all/all/" + args["name"]
      sac, mseed = obspy.read(name % "sac" + ".sac")[0], obspy.read(name % "mseed" + ".mseed")[0]
      dataset = pyasdf.ASDFDataSet(name % "asdf" + ".h5", mode="r")
      asdf = dataset.waveforms.XX_S2.processed[0]
      header = sac.stats.sac
      print(json.dumps({
          "traces": [[trace.id, str(trace.stats.starttime), trace.data.tolist()] for trace in (sac, mseed, asdf)],
          "header": [header.kevnm, *(float(header[key]) for key in ("b", "e", "user0", "evla", "evlo", "az", "baz"))],
          "km": [float(header.dist), gps2dist_azimuth(45, -120, 45.2, -120)[0] / 1000],
      }))`,
      { folder: project.folder, name: `${A}_${C}` },
    );
    const [{ samples }] = await correlationsOf(project, { first: A, second: C });
    expect(read.traces).toEqual(Array(3).fill([C, "2021-12-30T23:56:40.000000Z", [...samples]]));
    expect(read.header).toEqual([A, -200, 200, 2 * WINDOWS, 45, -120, 0, 180]);
    expect(read.km[0]).toBeCloseTo(read.km[1], 4);
  });

  test("planted changes of velocity from 0.05% to 1% are recovered within a tenth, by both methods", async () => {
    const changes = [0, 0.05, -0.05, 0.2, -0.5, 1, -1];
    const dvv = (method) => ({ method, lagSeconds: [20, 80], reference: ["2021-12-30", "2021-12-31"] });
    const outputs = ["stretching", "mwcs"].map((output) => ({
      output,
      store: false,
      correlate: { maxLagSeconds: 100, whiten: { low: 0.1, high: 1, smoothHz: 0.05 }, dvv: dvv(output) },
    }));
    const project = new Project({ output: undefined, outputs });
    // The second sensor records the first one's noise through scattered arrivals, which all come earlier if the velocity rises.
    await python(
      `
      import numpy as np, obspy
      random = np.random.default_rng(1)
      times = np.concatenate([random.uniform(5, 95, 60), -random.uniform(5, 95, 60)])
      sizes = random.normal(size=120) * np.exp(-abs(times) / 80)
      hz = np.fft.rfftfreq(4 * 86400, 1 / 4)
      for day, percent in enumerate(args["changes"]):
          source = np.fft.rfft(random.normal(size=4 * 86400))
          coarse = np.linspace(0, 2, 2 ** 16)
          path = np.exp(-2j * np.pi * np.outer(coarse, times / (1 + percent / 100))) @ sizes
          path = np.interp(hz, coarse, path.real) + 1j * np.interp(hz, coarse, path.imag)
          for station, spectrum in enumerate([source, source * path]):
              data = 1000 * (np.fft.irfft(spectrum) + 0.3 * random.normal(size=4 * 86400))
              header = {"network": "XX", "station": f"S{station}", "channel": "MHZ", "sampling_rate": 4, "starttime": obspy.UTCDateTime(2021, 12, 30) + 86400 * day}
              obspy.Trace(data.astype(np.int32), header).write(f"{args['folder']}/in/{station}.{day}", "MSEED")
      print(1)`,
      { folder: project.folder, changes },
    );
    expect(await project.run()).toMatchObject({ ok: true, correlations: { dvv: 2 * changes.length } });
    for (const { output } of outputs) {
      const [same, ...rows] = await seisqJson(["report", project.path(output), "--table", "dvv"]);
      expect(same).toMatchObject({
        first: "XX.S0..MHZ",
        second: "XX.S1..MHZ",
        day: "2021-12-30",
        dvvPercent: expect.closeTo(0, 3),
        coherence: expect.closeTo(1, 4),
      });
      expect(rows).toHaveLength(changes.length - 1);
      for (const [index, { dvvPercent, errorPercent, coherence }] of rows.entries()) {
        expect(Math.abs(dvvPercent / changes[index + 1] - 1), `${output}, ${changes[index + 1]}%`).toBeLessThan(0.1);
        expect([errorPercent > 0, errorPercent < 0.02, coherence > 0.9]).toEqual([true, true, true]);
      }
    }
  });
});

test("a dead, gappy, filled or NaN-filled channel costs its own windows, and no stack has a NaN", async () => {
  const project = noiseNetwork(
    6,
    1,
    { normalize: "one-bit" },
    { steps: [{ ungap: { maxGapSeconds: 1000 } }, { filter: { type: "lowpass", high: 0.02 } }] },
  );
  const spoil = (station: number, change: (x: Float32Array) => Float32Array) =>
    project.days(channelOf(idOf(station), 0, change(whiteNoise(DAY / 10, station + 1))));
  spoil(1, (x) => x.fill(7));
  spoil(2, (x) => x.fill(NaN, 1100, 1101));
  spoil(3, (x) => x.fill(-3, 6480));
  const { segments, ...fields } = noiseDays(idOf(4), 0, 1, 5);
  const [{ samples }] = segments;
  const gappy = new SeisChannel({
    ...fields,
    segments: [
      { startUs: at(0), samples: samples.subarray(0, 100) },
      { startUs: at(0, 1050), samples: samples.subarray(105) },
    ],
  });
  await project.write(project.sds(idOf(4), 0), records(gappy)).run();
  const rows = (await tableOf(project, "correlations")).filter(({ first }) => first === A);
  expect(rows.map(({ state, windows, reason }) => [state, windows, reason])).toEqual([
    ["absent", 0, `${B}: 15 windows with a flat line`],
    ["partial", 13, expect.stringContaining(`${C}: 2 windows with a gap, or samples that were not measured`)],
    ["partial", 12, `${idOf(3)}: 3 windows with a flat line`],
    ["partial", 14, expect.stringContaining(`${idOf(4)}: 1 window with a gap`)],
    ["complete", 15, ""],
  ]);
  const stacks = await correlationsOf(project);
  expect([stacks.length, stacks.every(({ samples: own }) => own.every(Number.isFinite))]).toEqual([10, true]);
});

test("the demo's wave moves out with distance, and its velocity drops by 0.3% after a week", async () => {
  const project = new Project({ output: "noise" });
  await seisqJson(["demo", project.folder]);
  const stacks = await correlationsOf(project);
  expect(stacks).toHaveLength(15);
  for (const { samples, rateHz, maxLagSeconds, distanceKm } of stacks)
    expect(Math.abs(Math.abs(samples.indexOf(peakOf(samples)) / rateHz - maxLagSeconds) - distanceKm / 3)).toBeLessThan(
      0.6,
    );
  const rows = await tableOf(project, "dvv");
  const meanOf = (own) => own.reduce((sum, { dvvPercent }) => sum + dvvPercent, 0) / own.length;
  expect([
    meanOf(rows.filter(({ day }) => day < "2024-03-08")),
    meanOf(rows.filter(({ day }) => day >= "2024-03-08")),
  ]).toEqual([expect.closeTo(0, 1.5), expect.closeTo(-0.3, 1.5)]);
});
