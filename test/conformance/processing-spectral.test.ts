import { readFileSync } from "node:fs";
import { join } from "node:path";
import { joinSegments, parseTime, PZResp64, SeisChannel } from "@seisq/core";
import {
  envelopeChannel,
  hourlyPsd,
  removeRespChannel,
  removeResponseChannel,
  resampleChannel,
  rotateToRt,
  rotateToZne,
  translateRespChannel,
} from "@seisq/dsp";
import { readContents } from "@seisq/formats";
import { corpusBytes, corpusJson, corpusPath, noCorpus, noPython, python, tempFolder } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const { signals, groups } = corpusJson("processing/cases.json", { groups: {} });
const casesOf = (name) => groups[name]?.cases ?? [];
const channelOf = (x, fields = {}) => new SeisChannel({ fs: 1, x: Float64Array.from(x), ...fields });
const read = (file) => readContents(corpusBytes(file), { file });

function errorOfPeak(actual, expected) {
  expect(actual.length).toBe(expected.length);
  let [error, peak] = [0, 0];
  for (let index = 0; index < actual.length; index++) {
    error = Math.max(error, Math.abs(actual[index] - expected[index]));
    peak = Math.max(peak, Math.abs(expected[index]));
  }
  return error / peak;
}

async function epochOf(metadata, id, timeUs) {
  const { epochs } = await read(metadata);
  return epochs.find((epoch) => epoch.id === id && epoch.startUs <= timeUs && !(epoch.endUs <= timeUs));
}

describe.skipIf(noCorpus())("the processing cases", () => {
  test.each(casesOf("resample"))("resample from $input.fs to $input.newFs Hz", ({ input, expected }) => {
    const tonesOf = ({ tones, start, n }, fs) =>
      Float64Array.from({ length: n }, (_, index) =>
        tones.reduce(
          (sum, { hz, amplitude, phase }) =>
            sum + amplitude * Math.sin(2 * Math.PI * hz * (start + index / fs) + phase),
          0,
        ),
      );
    const channel = channelOf(tonesOf(input, input.fs), { fs: input.fs, startUs: Math.round(input.start * 1e6) });
    const result = resampleChannel(channel, { rate: input.newFs });
    expect([result.startUs, result.sampleCount]).toEqual([Math.round(expected.start * 1e6), expected.n]);
    const skip = Math.ceil((26 * input.newFs) / Math.min(input.fs, input.newFs));
    const errors = tonesOf(expected, input.newFs).map((value, index) => Math.abs(value - result.x[index]));
    expect(Math.max(...errors.subarray(skip, -skip))).toBeLessThan(1e-3);
  });

  test.each(casesOf("envelope"))("envelope of $input.signal", ({ input, expected }) => {
    expect(errorOfPeak(envelopeChannel(channelOf(signals[input.signal])).x, expected)).toBeLessThan(1e-9);
  });

  test.each(casesOf("translateResponse"))("translation %#", ({ input: { signal, fs, from, to, wl }, expected }) => {
    const respOf = ({ a0, poles, zeros }) => new PZResp64({ a0, p: poles, z: zeros });
    const channel = channelOf(signals[signal], { fs, resp: respOf(from) });
    const result = to ? translateRespChannel(channel, { resp: respOf(to), wl }) : removeRespChannel(channel, { wl });
    expect(errorOfPeak(result.x, expected)).toBeLessThan(1e-6);
  });

  test.each(casesOf("removeFullResponse"))("full removal %# to $input.units", async ({ input, expected }) => {
    const result = removeResponseChannel(channelOf(signals[input.signal], { fs: input.fs }), {
      epoch: await epochOf(input.metadata, input.id, parseTime(input.start)),
      to: { m: "displacement", "m/s": "velocity", "m/s2": "acceleration" }[input.units],
      preFilter: input.preFilter ?? undefined,
      waterLevel: -20 * Math.log10(input.wl),
    });
    expect(result.units).toBe(input.units);
    expect(errorOfPeak(result.x, expected)).toBeLessThan(1e-4);
  });

  test.each(casesOf("rotateToZNE"))("rotation: $name", ({ input, expected }) => {
    const rotated = rotateToZne(
      input.map(({ x }) => channelOf(x)),
      { orientations: input },
    );
    [..."zne"].forEach((code, index) => expect(errorOfPeak(rotated[index].x, expected[code])).toBeLessThan(1e-9));
  });

  test.each(casesOf("rotateToRT"))("rotation by $input.backAzimuth degrees", ({ input, expected }) => {
    const rotated = rotateToRt([channelOf(input.n), channelOf(input.e)], input);
    [..."rt"].forEach((code, index) => expect(errorOfPeak(rotated[index].x, expected[code])).toBeLessThan(1e-9));
  });
});

describe.skipIf(noCorpus() || noPython())("real days, against ObsPy", () => {
  const C26K = { file: "2018.224.00.00.00.000.TA.C26K..BHZ.R.mseed", metadata: "TA.C26K.xml" };
  const CCA = { file: "CICCA__BHN___2022002.ms", metadata: "CI.CCA.xml" };
  const HEC = { file: "CIHEC__BHN___2022002.ms", metadata: "CI.HEC.xml" };
  const ANMO = { file: "IUANMO.seed", metadata: "IU.ANMO.xml" };
  const folder = corpusPath("real/days");

  async function load({ file, metadata }) {
    const [channel] = (await read(`real/days/${file}`)).channels;
    const epoch = await epochOf(`real/days/${metadata}`, channel.id, channel.startUs);
    return { channel: channel.with({ segments: joinSegments(channel.segments, channel.fs) }), epoch };
  }

  test("response removal is within 1e-3 of the peak, away from the ends", async () => {
    const days = [
      { ...C26K, to: "velocity", preFilter: [0.005, 0.01, 8, 9] },
      { ...CCA, to: "displacement", preFilter: [0.01, 0.02, 15, 18], length: 2 ** 20 },
      { ...HEC, to: "acceleration", preFilter: [0.02, 0.05, 18, 20], waterLevel: 40, length: 2 ** 19 },
      { ...HEC, to: "velocity", waterLevel: 60, length: 2 ** 19 },
      { ...ANMO, to: "velocity", preFilter: [0.005, 0.01, 0.2, 0.4] },
    ];
    const output = tempFolder();
    await python(
      `
      import obspy
      for index, day in enumerate(args["days"]):
          trace = obspy.read(args["folder"] + "/" + day["file"])[0]
          trace.data = trace.data[:day.get("length")]
          trace.remove_response(
              obspy.read_inventory(args["folder"] + "/" + day["metadata"]), pre_filt=day.get("preFilter"),
              output={"displacement": "DISP", "velocity": "VEL", "acceleration": "ACC"}[day["to"]],
              water_level=day.get("waterLevel"), zero_mean=False, taper=False)
          trace.data.astype("f4").tofile(f"{args['output']}/{index}")
      `,
      { days, folder, output },
    );
    for (const [index, day] of days.entries()) {
      const { channel, epoch } = await load(day);
      const input = new SeisChannel({ fs: channel.fs, x: channel.x.subarray(0, day.length) });
      const { x } = removeResponseChannel(input, { ...day, epoch });
      const expected = new Float32Array(new Uint8Array(readFileSync(join(output, String(index)))).buffer);
      const skip = Math.round(x.length / 10);
      const error = errorOfPeak(x.subarray(skip, -skip), expected.subarray(skip, -skip));
      expect(error, `${day.file} to ${day.to}`).toBeLessThan(1e-3);
    }
  }, 240_000);

  test("hourly spectral densities are within 0.01 dB of PPSD", async () => {
    const days = [CCA, ANMO];
    const expected = await python(
      `
      import obspy
      from obspy.signal import PPSD
      results = []
      for day in args["days"]:
          trace = obspy.read(args["folder"] + "/" + day["file"])[0]
          ppsd = PPSD(trace.stats, obspy.read_inventory(args["folder"] + "/" + day["metadata"]))
          ppsd.add(trace)
          results.append({"periods": ppsd.period_bin_centers.tolist(), "starts": [t.ns // 1000 for t in ppsd.times_processed],
                          "decibels": [psd.tolist() for psd in ppsd.psd_values]})
      print(json.dumps(results))
      `,
      { days, folder },
    );
    for (const [index, day] of days.entries()) {
      const { channel, epoch } = await load(day);
      const { periodsSeconds, startsUs, decibels } = hourlyPsd(channel, epoch.response);
      expect(errorOfPeak(periodsSeconds, expected[index].periods)).toBeLessThan(1e-12);
      expect(startsUs).toEqual(expected[index].starts);
      const errors = decibels.flatMap((row, at) =>
        [...row].map((level, band) => Math.abs(level - expected[index].decibels[at][band])),
      );
      expect(Math.max(...errors)).toBeLessThan(0.01);
    }
  }, 240_000);
});
