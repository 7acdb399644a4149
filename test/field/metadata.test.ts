// Metadata that contradicts itself, or says little, gives the right result or none.
import { encodeSacpz, encodeSeis, encodeStationText, encodeStationXml, readContents } from "@seisq/formats";
import { checkEpoch, PZResp64, readMeta, removeResponse, SeisData } from "@seisq/seisq";
import { corpusPath, noCorpus, noPython, python, SCML, seisq, seisqJson, zipFile } from "@seisq/test-support";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import * as seed from "../../libs/formats/src/dataless/volume.fixture.js";
import { RESP } from "../../libs/formats/src/epochs/samples.fixture.js";
import {
  about,
  at,
  cosine,
  E,
  filesIn,
  fit,
  flatEpoch,
  N,
  noise,
  peakOf,
  Project,
  projectOf,
  removal,
  SAC,
  sacWith,
  saying,
  sensorEpoch,
  Z,
} from "./kit.js";

describe("a first stage whose unit is not that of the sensitivity", () => {
  const epoch = flatEpoch("M/S**2", 4e5, { inputUnits: "M/S" });
  const BOTH = /first stage takes M\/S\*\*2, but the sensitivity is stated per M\/S;/;

  test("counts in a job, which names both", async () => {
    const project = projectOf([removal("acceleration")], cosine(40_000), epoch);
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying(BOTH) });
    const stored = await project.joined();
    expect([stored.units, fit(stored)]).toEqual(["m/s2", { amplitude: about(0.1), phase: expect.closeTo(0, 3) }]);
  });

  test("is the unit of counts that are only unscaled", async () => {
    const project = projectOf(["unscale"], cosine(40_000), epoch);
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying(BOTH) });
    const stored = await project.joined();
    expect([stored.units, fit(stored).amplitude]).toEqual(["m/s2", about(0.1)]);
  });

  test("counts with its scale too", async () => {
    const project = projectOf(
      [removal("velocity")],
      cosine(1000),
      flatEpoch("nm/s", 2, { inputUnits: "m/s", sensitivity: 2e9 }),
    );
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying(/nm\/s.*m\/s/) });
    expect(fit(await project.joined()).amplitude).toEqual(about(5e-7));
  });

  test("is named by inspect, response and the library", async () => {
    const project = new Project().metadata(epoch);
    const file = project.path("stations.xml");
    expect(await project.command("inspect", file)).toMatchObject({ warnings: saying(BOTH) });
    expect((await seisq(["response", file, "--channel", Z, "--freqs", "1"])).stderr).toMatch(BOTH);
    const messages = [];
    const { channels } = await readMeta(file, { report: ({ message }) => messages.push(message) });
    expect([channels[0].units, messages]).toEqual(["m/s2", saying(BOTH)]);
    expect(checkEpoch(epoch)).toMatchObject([{ code: "units-conflict" }]);
  });

  test("is found in SeisComP XML and dataless SEED too, as are wrong stages in RESP", async () => {
    const scml = SCML.replace("<unit>M/S<", "<unit>M/S**2<");
    const resp = RESP.replace("6.0E+08", "6.0E+05");
    const blockettes = [
      seed.station("STA"),
      seed.channel("BHZ").replace("~001", "~004"),
      ...seed.response(seed.KINDS.radians),
    ];
    const dataless = seed.volume([blockettes], { dictionary: [seed.blockette(34, "004M/S**2~Acceleration~")] });
    const codesOf = async (text) =>
      checkEpoch((await readContents(Buffer.from(text), { file: "f" })).epochs[0]).map(({ code }) => code);
    expect(await Promise.all([scml, dataless, resp].map(codesOf))).toEqual([
      ["units-conflict"],
      ["units-conflict"],
      ["stages-disagree"],
    ]);
  });
});

describe("stages that contradict the sensitivity", () => {
  test.each([
    [2.1, false],
    [1 / 2.1, false],
    [1.9, true],
  ])("a factor of %d lets the span succeed: %s", async (factor, ok) => {
    const project = projectOf(
      [removal("velocity")],
      cosine(1000),
      flatEpoch("m/s", 1e6 * factor, { sensitivity: 1e6 }),
    );
    const summary = await project.run();
    expect(summary).toMatchObject({ ok, failed: ok ? 0 : 1 });
    expect(ok ? summary.warnings : summary.errors).toEqual(saying(`${factor.toPrecision(3)} times its stated`));
  });

  test.each([
    ["stages", 1e-4],
    ["sensitivity", 1e-3],
  ])("trust: %s settles it", async (trust, amplitude) => {
    const epoch = flatEpoch("m/s", 1e7, { sensitivity: 1e6 });
    const project = projectOf([removal("velocity", { trust })], cosine(1000), epoch);
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying("10.0 times") });
    expect(fit(await project.joined()).amplitude).toEqual(about(amplitude));
    expect(() => removeResponse(cosine(1000), { epoch, to: "velocity" })).toThrow("trust");
  });

  test("a channel that readMeta has filled from them fails too", async () => {
    const project = new Project().metadata(flatEpoch("m/s", 1e7, { sensitivity: 1e6 }));
    const into = await readMeta(project.path("stations.xml"), { into: new SeisData([cosine(1000)]), report: () => {} });
    expect(() => removeResponse(into)).toThrow(/10\.0 times.*trust: sensitivity/);
    expect(fit(removeResponse(into, { trust: "sensitivity" }).channels[0]).amplitude).toEqual(about(1e-3));
  });

  test("a channel's own poles and zeros need not be normalized", async () => {
    const channel = cosine(1000).with({
      gain: 1e6,
      units: "m/s",
      resp: new PZResp64({ a0: 10, p: [[-1, 0]], z: [[-1, 0]] }),
    });
    expect(fit(removeResponse(channel, { report: () => {} })).amplitude).toEqual(about(1e-4));
    const project = new Project({ steps: [removal("velocity")] });
    project.write("in/a.seis", Buffer.concat(encodeSeis([new SeisData([channel])])));
    expect(await project.run()).toMatchObject({ ok: true, done: 1 });
    expect(fit(await project.joined()).amplitude).toEqual(about(1e-4));
  });

  test("only the span of the wrong epoch fails", async () => {
    const wrong = { ...flatEpoch("m/s", 1e9, { sensitivity: 1e6 }), startUs: at(1) };
    const project = projectOf([removal("velocity")], cosine(1000), { ...flatEpoch("m/s", 1e6), endUs: at(1) }, wrong);
    expect(await project.days(noise(Z, at(1, 5000), 600, 20)).run()).toMatchObject({ done: 1, failed: 1 });
  });

  test("a first stage that takes volts from a seismometer fails", async () => {
    const project = projectOf([removal("velocity")], cosine(1000), flatEpoch("V", 1e6, { inputUnits: "m/s" }));
    expect(await project.run()).toMatchObject({ failed: 1, errors: saying(/first stage takes V.*per m\/s/) });
  });

  test.skipIf(noCorpus())("SL.KOGS fails, and at its stated sensitivity peaks at 0.276 m/s2", async () => {
    const [files, metadata] = ["data.mseed", "station.xml"].map((name) => corpusPath(`../cases/stages-wrong/${name}`));
    const steps = (more = {}) => ["detrend", removal("acceleration", { preFilter: [0.1, 0.2, 20, 30], ...more })];
    expect(await new Project({ source: { files }, metadata, steps: steps() }).run()).toMatchObject({ ok: false });
    const project = new Project({ source: { files }, metadata, steps: steps({ trust: "sensitivity" }) });
    await project.run();
    expect(peakOf((await project.joined("SL.KOGS..HNE")).x)).toBeCloseTo(0.276, 1.3);
  });
});

describe("what no instrument can have", () => {
  test.each([
    ["<Azimuth>90<", "<Azimuth>999.999<", "azimuth of 999.999"],
    ["<Dip>0<", "<Dip>-180<", "dip of -180"],
  ])("%s made %s is unknown, and that sensor is not rotated", async (right, wrong, text) => {
    const angles = { [Z]: [0, -90], "XX.ONE..BH1": [0, 0], "XX.ONE..BH2": [90, 0] };
    const epochs = Object.entries(angles).map(([id, [azimuth, dip]]) => ({ ...sensorEpoch(id, 1e9), azimuth, dip }));
    const project = new Project({ steps: ["rotate"], metadata: "s.xml" });
    project.write("s.xml", encodeStationXml(epochs).replace(right, wrong));
    project.days(...Object.keys(angles).map((id) => cosine(100, 2, id)));
    expect(await project.run()).toMatchObject({ ok: false, errors: saying(text) });
    expect([await project.stored(N), await project.stored(E)]).toEqual([[], []]);
  });

  test.each([
    [
      [
        [-0.037, 0.037],
        [-0.037, 0.037],
      ],
      "without its complex conjugate",
    ],
    [
      [
        [0.037, 0.037],
        [0.037, -0.037],
      ],
      "unstable pole",
    ],
  ])("the poles %j give a warning", async (poles, text) => {
    const epoch = flatEpoch(
      "m/s",
      1e9,
      {},
      {
        poles,
        zeros: [
          [0, 0],
          [0, 0],
        ],
      },
    );
    const project = projectOf([removal("velocity")], cosine(1000), epoch);
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying(text) });
    project.write("a.pz", encodeSacpz([epoch]));
    expect(await project.command("inspect", "a.pz")).toMatchObject({ warnings: saying(text) });
  });
});

describe("a water level", () => {
  const toDisplacement = [{ removeResponse: { to: "displacement" } }];

  test("names the band that it suppresses where the sensor is flat", async () => {
    // The response to displacement is greatest at 10 Hz, and 60 dB lower at 10 Hz / sqrt(1000) = 0.316 Hz.
    const project = projectOf(toDisplacement, cosine(40_000, 0.1), flatEpoch("m/s**2", 4e5));
    const band = /water level of 60 dB suppresses the frequencies below 0\.3[12] Hz/;
    expect(await project.run()).toMatchObject({ ok: true, warnings: saying(band) });
    const stored = await project.joined();
    expect(stored.notes).toEqual(saying(band));
    expect(fit(stored, 0.1).amplitude).toEqual(about(0.1 / (1e-3 * (2 * Math.PI * 10) ** 2)));
  });

  test("is not warned of where it only guards a seismometer's long periods", async () => {
    const project = projectOf([{ removeResponse: { to: "velocity" } }], cosine(1000), sensorEpoch(Z, 1e9));
    expect((await project.run()).warnings).not.toEqual(saying("water level"));
  });
});

describe.skipIf(noPython())("angles that no input states", () => {
  test.each([
    ["without a position", []],
    [
      "with a position",
      [
        [SAC.stla, "f32", 46.5],
        [SAC.stlo, "f32", 7.25],
      ],
    ],
  ])("are in no export, %s", async (_, position) => {
    const project = new Project();
    for (const code of "ZNE")
      project.write(`in/${code}.sac`, sacWith([1, 2, 3], [SAC.kcmpnm, `HH${code}`], ...position));
    await project.run();
    for (const format of ["sac", "mseed", "asdf", "geocsv"])
      await project.command("export", "out", "--format", format, "--out", format);
    await project.command("convert", "in", "--format", "sac", "--out", "sac/converted");
    const { headers, channels } = await python(
      `
      import glob, obspy, os, pyasdf
      os.chdir(args)
      headers = [[t.stats.sac.get("cmpaz"), t.stats.sac.get("cmpinc")] for t in obspy.read("sac/*.[sS][aA][cC]") + obspy.read("sac/converted/*")]
      inventories = [obspy.read_inventory(name) for name in glob.glob("*/stations.xml")]
      sets = [pyasdf.ASDFDataSet(name, mode="r") for name in glob.glob("asdf/*.h5")]
      inventories += [s.StationXML for data in sets for s in data.waveforms if "StationXML" in s.list()]
      print(json.dumps(dict(headers=headers, channels=[[c.azimuth, c.dip] for each in inventories for c in each[0][0]])))`,
      project.folder,
    );
    expect(headers).toEqual(Array(6).fill([null, null]));
    expect(channels).toEqual(Array(position.length ? 12 : channels.length).fill([null, null]));
    for (const name of filesIn(project.path("geocsv")).filter((each) => each.endsWith(".csv")))
      expect(readFileSync(project.path("geocsv", name), "utf8")).not.toMatch(/azimuth|dip/i);
  });
});

describe("metadata that says little", () => {
  test("day 999 of a far year is an open end", async () => {
    const text = RESP.replace("No Ending Time", "2599,999,00:00:00");
    const { epochs } = await readContents(Buffer.from(text), { file: "RESP" });
    expect(epochs.map(({ id, endUs }) => [id, endUs])).toEqual([["XX.STA..BHZ", undefined]]);
  });

  test.skipIf(noCorpus())("the RESP file of CN.YUK7 is read", async () => {
    expect((await seisqJson(["inspect", corpusPath("../cases/resp-day-999/YUK7.RESP")])).channels).toMatchObject([
      { id: "CN.YUK7..HHZ", start: "2012-05-10T01:31:00.000000Z", end: null },
    ]);
  });

  const BARE = "ZEROS 3\nPOLES 2\n-0.037 0.037\n-0.037 -0.037\nCONSTANT 1e9\n";

  test.each([
    ["SAC_PZs_XX_ONE_BHZ__2020.001.00.00.00.0000_2599.365.23.59.59.99999", "pz/*"],
    ["SAC_PZs_XX_ONE_BHZ", "pz"],
    ["SACPZ.XX.ONE.--.BHZ", "pz"],
    ["sensor.txt", [{ path: "pz/sensor.txt", id: Z }]],
    ["SACPZ.YY.TWO.--.HHN", { path: "pz", id: [N, Z] }],
  ])("poles and zeros in the file %s describe the channel with metadata: %j", async (name, metadata) => {
    const project = new Project({ metadata, steps: [removal("velocity")] })
      .days(cosine(10_000))
      .write(`pz/${name}`, BARE);
    expect(await project.run()).toMatchObject({ ok: true, done: 1 });
    expect(fit(await project.joined()).amplitude).toEqual(about(1e-5));
  });

  test("the dates in a file's name limit its epoch, and a file that names nothing is refused with the remedy", async () => {
    const project = new Project({ metadata: "pz", steps: [removal("velocity")] }).days(cosine(10_000));
    project.write("pz/SAC_PZs_XX_ONE_BHZ__2020.001.00.00.00.0000_2020.365.23.59.59.99999", BARE);
    expect(await project.run()).toMatchObject({ done: 0, failed: 1 });
    await expect(project.write("sensor.txt", BARE).run({}, { metadata: "sensor.txt" })).rejects.toThrow(
      "id: NET.STA.LOC.CHA",
    );
  });

  test.each([
    ["StationXML", encodeStationXml],
    ["station text", encodeStationText],
  ])("%s of stations alone places event windows, but removes no response", async (_, encode) => {
    const events = { catalog: "events.csv", window: { anchor: "P", before: 5, after: 25 } };
    const project = new Project({ metadata: "stations", events }).days(cosine(1000));
    project.write("stations", encode([sensorEpoch(Z, 1e9)], { level: "station" }));
    project.write("events.csv", "id,time,lat,lon,depth,mag\na,2021-12-30T00:01:00,47,-121,10,4\n");
    expect(await project.run()).toMatchObject({ ok: true, done: 1 });
    const [key] = await project.keys();
    const { channels } = await readContents(readFileSync(project.path("out", key)), { file: key });
    expect(channels).toMatchObject([{ sampleCount: 600, loc: { lat: 46.5, lon: -121.25, az: NaN } }]);
    expect(await project.run({}, { output: "other", steps: [removal("velocity")] })).toMatchObject({ failed: 1 });
  });
});

describe("SeisComP XML", () => {
  test.each([
    ["inventory.xml", SCML],
    ["inventory.zip", zipFile({ README: "Our network", "2020/inventory.xml": SCML })],
  ])("in %s is a job's metadata", async (name, content) => {
    const id = "XX.STA..BHZ";
    const project = new Project({ metadata: name, steps: [removal("velocity")] }).days(cosine(6000, 0.5, id));
    expect(await project.write(name, content).run()).toMatchObject({ ok: true, warnings: [] });
    // The FIR filter at 40 Hz passes 0.75 cos(π f / 40) + 0.25 cos(3π f / 40).
    const passed = 0.75 * Math.cos(Math.PI / 80) + 0.25 * Math.cos((3 * Math.PI) / 80);
    expect(fit(await project.joined(id), 0.5).amplitude).toEqual(about(1e-5 / passed));
  });

  test("a stream whose filter is missing keeps its sensitivity, and the damage is named", async () => {
    const { epochs, findings } = await readContents(Buffer.from(SCML.replace('"FIR/1"', '"FIR/2"')), { file: "f" });
    expect(epochs[0].response).toMatchObject({ sensitivity: 6e8, stages: [] });
    expect(findings).toMatchObject([{ kind: "damaged", message: expect.stringMatching(/f, line \d+.*"FIR\/1"/) }]);
  });
});
